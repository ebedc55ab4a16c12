// Products with vectors of two-bit codes, decoded in registers.
#pragma once

#include <cstdint>

#include "simd_pack.hpp"

namespace ogl {
namespace {

#if OGL_LANES == 8

// Each lane shifts its own code to the low bits, and a permutation looks the value up.
template <int A>
inline void code_tile(const std::uint8_t* const* codes, const double* values, const double* r,
                      Size n, double* out) {
  const __m512i shifts[2] = {_mm512_setr_epi64(0, 2, 4, 6, 8, 10, 12, 14),
                             _mm512_setr_epi64(16, 18, 20, 22, 24, 26, 28, 30)};
  Pack tables[A], sums[A][2] = {};
  OGL_UNROLL for (Size p = 0; p < A; ++p) {
    tables[p] = _mm512_maskz_broadcast_f64x4(0xFF, _mm256_loadu_pd(values + 4 * p));
  }
  const auto add_word = [&](int p, int word, const double* part) {
    OGL_UNROLL for (Size h = 0; h < 2; ++h) {
      const __m512i index = _mm512_maskz_srlv_epi64(0xFF, _mm512_set1_epi32(word), shifts[h]);
      sums[p][h] += _mm512_maskz_permutexvar_pd(0xFF, index, tables[p]) * load(part + 8 * h);
    }
  };
  const Size bytes = (n + 3) / 4;
  Size at = 0;
  for (; at + 4 <= bytes; at += 4) {
    OGL_UNROLL for (int p = 0; p < A; ++p) {
      int word;
      __builtin_memcpy(&word, codes[p] + at, 4);
      __builtin_prefetch(codes[p] + at + 2 * A * bytes);
      add_word(p, word, r + 4 * at);
    }
  }
  OGL_UNROLL for (int p = 0; p < A; ++p) {
    int word = 0;
    for (Size b = at; b < bytes; ++b) word |= codes[p][b] << (8 * (b - at));
    if (at < bytes) add_word(p, word, r + 4 * at);
    out[p] = total(sums[p][0] + sums[p][1]);
  }
}

#else

// Half a byte looks up two values at once.
template <int A>
inline void code_tile(const std::uint8_t* const* codes, const double* values, const double* r,
                      Size n, double* out) {
  using Pair = double __attribute__((vector_size(16)));
  Pair tables[A][16], sums[A][2] = {};
  for (int p = 0; p < A; ++p) {
    for (int c = 0; c < 16; ++c) tables[p][c] = Pair{values[4 * p + c % 4], values[4 * p + c / 4]};
  }
  for (Size at = 0; at < (n + 3) / 4; ++at) {
    Pair part[2];
    __builtin_memcpy(part, r + 4 * at, sizeof part);
    OGL_UNROLL for (int p = 0; p < A; ++p) {
      sums[p][0] += tables[p][codes[p][at] & 15] * part[0];
      sums[p][1] += tables[p][codes[p][at] >> 4] * part[1];
    }
  }
  for (int p = 0; p < A; ++p) {
    const Pair sum = sums[p][0] + sums[p][1];
    out[p] = sum[0] + sum[1];
  }
}

#endif

inline void code_dots(const std::uint8_t* const* codes, const double* values, Size count,
                      const double* r, Size n, double* out) {
  Size k = 0;
  for (; k + 4 <= count; k += 4) code_tile<4>(codes + k, values + 4 * k, r, n, out + k);
  for (; k < count; ++k) code_tile<1>(codes + k, values + 4 * k, r, n, out + k);
}

}  // namespace
}  // namespace ogl
