// Products with vectors of two-bit codes, decoded in registers; and the decoding of dosages.
#pragma once

#include <cstdint>

#include "ogl/kernels/kernels.hpp"
#include "simd_digits.hpp"
#include "simd_tables.hpp"

namespace ogl {
namespace {

#if OGL_LANES == 8

// Each lane shifts its own code to the low bits, and a permutation looks the value up.
struct Decoder {
  using Part = Pack;
  using Word = std::uint32_t;  // the codes of two parts

  void set(const double* values) {
    table = _mm512_maskz_broadcast_f64x4(0xFF, _mm256_loadu_pd(values));
  }
  Part operator()(Word word, int half) const {
    const __m512i shifts = _mm512_setr_epi64(0, 2, 4, 6, 8, 10, 12, 14) + 16 * half;
    const __m512i index =
        _mm512_maskz_srlv_epi64(0xFF, _mm512_set1_epi32(static_cast<int>(word)), shifts);
    return _mm512_maskz_permutexvar_pd(0xFF, index, table);
  }
  static double sum(Part part) { return total(part); }

  Pack table;
};

#elif OGL_LANES == 4

// For each byte, the permutation of 32-bit halves that looks its four values up.
struct Permutations {
  constexpr Permutations() {
    for (int byte = 0; byte < 256; ++byte) {
      for (int k = 0; k < 8; ++k) halves[byte][k] = 2 * (byte >> (k / 2 * 2) & 3) + k % 2;
    }
  }
  alignas(32) std::int32_t halves[256][8] = {};
};
constexpr Permutations kPermutations;

struct Decoder {
  using Part = Pack;
  using Word = std::uint16_t;

  void set(const double* values) { table = _mm256_castpd_ps(load(values)); }
  Part operator()(Word word, int half) const {
    const void* order = kPermutations.halves[word >> (8 * half) & 255];
    return _mm256_castps_pd(
        _mm256_permutevar8x32_ps(table, _mm256_load_si256(static_cast<const __m256i*>(order))));
  }
  static double sum(Part part) { return total(part); }

  __m256 table;
};

#else

// Half a byte looks up two values at once.
struct Decoder {
#if OGL_LANES == 2
  using Part = Pack;
#else
  struct Part {
    double low, high;
    double operator[](int lane) const { return lane == 0 ? low : high; }
    Part operator+(Part other) const { return {low + other.low, high + other.high}; }
    Part operator*(Part other) const { return {low * other.low, high * other.high}; }
    void operator+=(Part other) { *this = *this + other; }
  };
#endif
  using Word = std::uint8_t;

  void set(const double* values) {
    for (int c = 0; c < 16; ++c) table[c] = Part{values[c % 4], values[c / 4]};
  }
  Part operator()(Word word, int half) const { return table[word >> (4 * half) & 15]; }
  static double sum(Part part) { return part[0] + part[1]; }

  Part table[16];
};

#endif

// Calls visit(first sample, words) along A vectors at once, never reading beyond their ends.
template <int A, class Visit>
inline void for_each_word(const std::uint8_t* const* codes, Size n, const Visit& visit) {
  constexpr Size kBytes = sizeof(Decoder::Word);
  const Size bytes = (n + 3) / 4;
  Decoder::Word words[A];
  Size at = 0;
  for (; at + kBytes <= bytes; at += kBytes) {
    __builtin_prefetch(codes[0] + A * (4 * bytes + at));  // the vectors are usually adjacent
    OGL_UNROLL for (int p = 0; p < A; ++p) __builtin_memcpy(&words[p], codes[p] + at, kBytes);
    visit(4 * at, words);
  }
  if (at == bytes) return;
  OGL_UNROLL for (int p = 0; p < A; ++p) {
    words[p] = 0;
    for (Size b = at; b < bytes; ++b) words[p] |= codes[p][b] << (8 * (b - at));
  }
  visit(4 * at, words);
}

template <int A>
inline void dot_codes(const std::uint8_t* const* codes, const double* values, const double* r,
                      Size n, double* out) {
  Decoder decode[A];
  OGL_UNROLL for (Size p = 0; p < A; ++p) decode[p].set(values + 4 * p);
  Decoder::Part sums[A][2] = {};
  for_each_word<A>(codes, n, [&](Size first, const Decoder::Word* words) OGL_INLINE {
    OGL_UNROLL for (int h = 0; h < 2; ++h) {
      Decoder::Part part;
      __builtin_memcpy(&part, r + first + h * (sizeof part / 8), sizeof part);
      OGL_UNROLL for (int p = 0; p < A; ++p) sums[p][h] += decode[p](words[p], h) * part;
    }
  });
  OGL_UNROLL for (int p = 0; p < A; ++p) out[p] = Decoder::sum(sums[p][0] + sums[p][1]);
}

template <int A>
inline void add_codes(const std::uint8_t* const* codes, const double* values, Size n, double* out) {
  Decoder decode[A];
  OGL_UNROLL for (Size p = 0; p < A; ++p) decode[p].set(values + 4 * p);
  for_each_word<A>(codes, n, [&](Size first, const Decoder::Word* words) OGL_INLINE {
    OGL_UNROLL for (int h = 0; h < 2; ++h) {
      Decoder::Part part;
      double* place = out + first + h * (sizeof part / 8);
      __builtin_memcpy(&part, place, sizeof part);
      OGL_UNROLL for (int p = 0; p < A; ++p) part += decode[p](words[p], h);
      __builtin_memcpy(place, &part, sizeof part);
    }
  });
}

#if OGL_LANES <= 4
// Calls visit(first vector, its and the next three's codes, values, and what whole steps leave of
// the codes). The last vectors are made up to four by copies that are worth nothing.
template <class Visit>
inline void in_fours(const std::uint8_t* const* codes, const double* values, Size count, Size whole,
                     const Visit& visit) {
  for (Size k = 0; k < count; k += kTabled) {
    const std::uint8_t *own[kTabled], *tails[kTabled];
    double worth[4 * kTabled];
    for (Size p = 0; p < kTabled; ++p) {
      own[p] = codes[k + p < count ? k + p : k];
      tails[p] = own[p] + whole / 4;
      for (Size c = 4 * p; c < 4 * p + 4; ++c) worth[c] = k + p < count ? values[4 * k + c] : 0;
    }
    visit(k, own, worth, tails);
  }
}
#endif

inline void code_dots(const std::uint8_t* const* codes, const double* values, Size count,
                      const double* r, Size n, double* out) {
#if OGL_LANES <= 4
  if (n >= kLeastTabled) {
    const Size whole = n / 32 * 32;
    in_fours(codes, values, count, whole,
             [&](Size first, auto own, const double* worth, auto tails) {
               double found[kTabled];
               dot_codes<kTabled>(tails, worth, r + whole, n - whole, found);
               dot_by_tables(own, worth, r, whole, found);
               for (Size p = 0; p < kTabled && first + p < count; ++p) out[first + p] = found[p];
             });
    return;
  }
#endif
  Size k = 0;
  for (; k + 4 <= count; k += 4) dot_codes<4>(codes + k, values + 4 * k, r, n, out + k);
  for (; k < count; ++k) dot_codes<1>(codes + k, values + 4 * k, r, n, out + k);
}

// Some of the vectors of `call_dots`.
struct CallBatch {
  void add(const std::uint8_t* own, double fill, Size place) {
    codes[count] = own;
    const double by_code[] = {2, fill, 1, 0};
    __builtin_memcpy(values + 4 * count, by_code, sizeof by_code);
    fills[count] = fill;
    sums[count] = 0;
    places[count++] = place;
  }

  // The sums are so far those of the first `done` samples.
  void finish(const double* r, Size done, Size n, double* out) {
    double rest[kMostCallVectors];
    for (Size k = 0; k < count; ++k) codes[k] += done / 4;
    code_dots(codes, values, count, r + done, n - done, rest);
    for (Size k = 0; k < count; ++k) out[places[k]] = sums[k] + rest[k];
  }

  Size count = 0, places[kMostCallVectors];
  const std::uint8_t* codes[kMostCallVectors];
  double values[4 * kMostCallVectors], fills[kMostCallVectors], sums[kMostCallVectors];
};

inline void call_dots(const std::uint8_t* const* codes, const double* fills, Size count,
                      const double* r, Size n, double* out) {
  CallBatch plain;
#if OGL_LANES >= 4
  CallBatch by_digits;
  for (Size k = 0; k < count; ++k) {
    const bool suits = n >= kSlab && (fills[k] == 0 || has_few_gaps(codes[k]));
    (suits ? by_digits : plain).add(codes[k], fills[k], k);
  }
  if (by_digits.count > 0)
    by_digits.finish(
        r, dot_by_digits(by_digits.codes, by_digits.fills, by_digits.count, r, n, by_digits.sums),
        n, out);
#else
  for (Size k = 0; k < count; ++k) plain.add(codes[k], fills[k], k);
#endif
  plain.finish(r, 0, n, out);
}

#if OGL_LANES >= 4
// Adds the first vectors, and returns how many those were.
inline Size add_by_digits(const std::uint8_t* const* codes, const double* values, Size count,
                          Size n, double* out) {
  const Size whole = n / kRun * kRun;
  Size k = 0;
  while (count - k >= kLeastDigitVectors && n >= kSlab) {
    const Size batches = (count - k - 1) / (2 * ValueDigits::kMostPairs) + 1;
    const Size pairs = (count - k) / batches / 2;
    const double unit = 2 * digit_unit(values + 4 * k, 8 * pairs);  // for sums of two
    if (unit == 0) break;
    const ValueDigits digits(codes + k, values + 4 * k, pairs, unit);
    for (Size at = 0; at < whole; at += kSlab)
      digits.add(at, whole - at < kSlab ? (whole - at) / kRun : kRunsInSlab, out);
    for (const Size end = k + 2 * pairs; k < end; k += 2) {
      const std::uint8_t* rest[] = {codes[k] + whole / 4, codes[k + 1] + whole / 4};
      add_codes<2>(rest, values + 4 * k, n - whole, out + whole);
    }
  }
  return k;
}
#endif

inline void code_sums(const std::uint8_t* const* codes, const double* values, Size count, Size n,
                      double* out) {
#if OGL_LANES >= 4
  const Size done = add_by_digits(codes, values, count, n, out);
  codes += done;
  values += 4 * done;
  count -= done;
#endif
  Size k = 0;
#if OGL_LANES <= 4
  const Size whole = n / 32 * 32;
  if (n >= kLeastTabled) k = count % kTabled == 1 ? count - 1 : count;  // one alone gains nothing
  in_fours(codes, values, k, whole, [&](Size, auto own, const double* worth, auto tails) {
    add_by_tables(own, worth, whole, out);
    add_codes<kTabled>(tails, worth, n - whole, out + whole);
  });
#endif
  for (; k + 8 <= count; k += 8) add_codes<8>(codes + k, values + 4 * k, n, out);
  for (; k < count; ++k) add_codes<1>(codes + k, values + 4 * k, n, out);
}

// For each of the codes 0, 1 and 2, which of 64 samples have it.
struct Holders {
  Holders(const std::uint8_t* codes, std::uint64_t chosen) {
    constexpr std::uint64_t kEven = 0x5555555555555555;
    std::uint64_t words[2];
    __builtin_memcpy(words, codes, sizeof words);
    const std::uint64_t low = (words[0] & kEven) | (words[1] << 1 & ~kEven);
    const std::uint64_t high = (words[0] >> 1 & kEven) | (words[1] & ~kEven);
    of[0] = ~low & ~high & chosen;
    of[1] = low & ~high & chosen;
    of[2] = ~low & high & chosen;
  }
  std::uint64_t of[3];
};

inline void code_pairs(const std::uint8_t* a, const std::uint8_t* b, const std::uint64_t* chosen,
                       Size words, std::int64_t* __restrict counts) {
  for (Size at = 0; at < words; ++at) {
    const Holders left(a + 16 * at, chosen[at]), right(b + 16 * at, ~std::uint64_t{0});
    OGL_UNROLL for (int c = 0; c < 3; ++c) {
      OGL_UNROLL for (int d = 0; d < 3; ++d) counts[3 * c + d] +=
          __builtin_popcountll(left.of[c] & right.of[d]);
    }
  }
}

inline void close_up_codes(const std::uint8_t* __restrict codes,
                           const std::uint64_t* __restrict masks, Size count,
                           std::uint64_t* __restrict out) {
  for (Size k = 0; k < count; ++k) {
    std::uint64_t word = 0;
    __builtin_memcpy(&word, codes + 8 * k, sizeof word);
    word &= masks[k];
    OGL_UNROLL for (int step = 0; step < 5; ++step) {
      const std::uint64_t moved = word & masks[(step + 1) * count + k];
      word = (word ^ moved) | moved >> (2 << step);
    }
    out[k] = word;
  }
}

inline void dosage_values(const std::uint8_t* __restrict bytes, double fill, Size n,
                          double* __restrict out) {
  for (Size i = 0; i < n; ++i) {
    std::uint16_t code = 0;
    __builtin_memcpy(&code, bytes + 2 * i, 2);
    const int missing = code == kNoDosage;  // arithmetic is vectorised, and a branch would not be
    out[i] = (code & (missing - 1)) * kDosageUnit + missing * fill;
  }
}

}  // namespace
}  // namespace ogl
