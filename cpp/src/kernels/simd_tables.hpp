// Products with long vectors of two-bit codes. Each vector gets a table from a byte to its four
// values, so that decoding is one load. Below AVX-512 that beats decoding in registers.
#pragma once

#include <cstdint>

#include "simd_pack.hpp"

namespace ogl {
namespace {

#if OGL_LANES <= 4

constexpr Size kTabled = 4;          // vectors at once: the common rows of their tables stay in L1
constexpr Size kLeastTabled = 4096;  // samples that pay for a table
constexpr Size kQuad = 4 / kLanes;   // registers to four values

// Four vectors side by side, in steps of 32 samples.
class Tables {
 public:
  explicit Tables(const double* values) {
    for (Size p = 0; p < kTabled; ++p, values += 4) {
      Pack low[16][kQuad], high[16][kQuad];
      for (Size half = 0; half < 16; ++half) {
        const double parts[] = {0, 0, values[half % 4], values[half / 4], 0, 0};
        for (Size q = 0; q < kQuad; ++q) {
          low[half][q] = load(parts + 2 + q * kLanes);
          high[half][q] = load(parts + q * kLanes);
        }
      }
      for (Size byte = 0; byte < 256; ++byte) {
        for (Size q = 0; q < kQuad; ++q)
          store(rows_[p] + 4 * byte + q * kLanes, low[byte % 16][q] + high[byte / 16][q]);
      }
    }
  }

  // Calls visit(first sample, which register of eight samples, each vector's values) on the whole
  // steps within n samples.
  template <class Visit>
  void walk(const std::uint8_t* const* codes, Size n, const Visit& visit) const {
    for (Size at = 0; at + 8 <= n / 4; at += 8) {
      std::uint64_t words[kTabled];
      OGL_UNROLL for (Size p = 0; p < kTabled; ++p) __builtin_memcpy(&words[p], codes[p] + at, 8);
      OGL_UNROLL for (Size k = 0; k < 8; ++k) {
        OGL_UNROLL for (Size q = 0; q < kQuad; ++q) {
          Pack found[kTabled];
          OGL_UNROLL for (Size p = 0; p < kTabled; ++p) found[p] =
              load(row(p, words[p], k) + q * kLanes);
          visit(4 * (at + k) + q * kLanes, (k * kQuad + q) % 2, found);
        }
      }
    }
  }

 private:
  // One rotation takes byte k to 32 times its value.
  const double* row(Size p, std::uint64_t word, Size k) const {
    const Size turn = (8 * k + 59) % 64;
    const std::uint64_t offset = (word >> turn | word << (64 - turn)) & 0x1FE0;
    return reinterpret_cast<const double*>(reinterpret_cast<const char*>(rows_[p]) + offset);
  }

  alignas(64) double rows_[kTabled][4 * 256];
};

inline void dot_by_tables(const std::uint8_t* const* codes, const double* values, const double* r,
                          Size n, double* out) {
  Pack sums[kTabled][2] = {};
  Tables(values).walk(codes, n, [&](Size first, Size turn, const Pack* found) OGL_INLINE {
    const Pack part = load(r + first);
    OGL_UNROLL for (Size p = 0; p < kTabled; ++p) sums[p][turn] += found[p] * part;
  });
  for (Size p = 0; p < kTabled; ++p) out[p] += total(sums[p][0] + sums[p][1]);
}

inline void add_by_tables(const std::uint8_t* const* codes, const double* values, Size n,
                          double* out) {
  Tables(values).walk(codes, n, [&](Size first, Size, const Pack* found) OGL_INLINE {
    store(out + first, load(out + first) + found[0] + found[1] + (found[2] + found[3]));
  });
}

#endif

}  // namespace
}  // namespace ogl
