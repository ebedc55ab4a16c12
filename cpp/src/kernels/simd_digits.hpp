// Products of long vectors of two-bit codes in integers, which takes AVX2.
//
// A double is written as six digits of a byte each, on a scale that it shares with its neighbours.
// An instruction then does 32 products, where it would do four of doubles. The sums are exact, so
// 48 bits leave about the error that a long sum of doubles gathers by rounding.
#pragma once

#include <cstdint>

#include "simd_pack.hpp"

namespace ogl {
namespace {

#if OGL_LANES >= 4

using Bytes = __m256i;
constexpr Size kDigits = 6;
constexpr Size kRun = 128;        // samples whose codes fill a register
constexpr Size kRunsInSlab = 16;  // more would overflow a sum of 16 bits
constexpr Size kSlab = kRunsInSlab * kRun;
constexpr Size kLeastDigitVectors = 80;  // of a sum: fewer do not pay for reading its digits
// Adding this to a double below 2^46 leaves that number, plus 128 in each digit, in its low bytes.
constexpr double kToDigits = 0x1p52 + 0x808080808080;

inline Bytes load_bytes(const std::uint8_t* p) {
  return _mm256_loadu_si256(reinterpret_cast<const Bytes*>(p));
}

// Adds numbers of 16 bits. Left to itself, the compiler would reorder the sums and spill them.
inline Bytes add_now(Bytes sum, Bytes term) {
  sum = _mm256_add_epi16(sum, term);
  __asm__("" : "+x"(sum));
  return sum;
}

// The worth of the lowest digit for these numbers: a power of two, or 0 if they are not all finite
// or are too near the ends of the range.
inline double digit_unit(const double* values, Size count) {
  constexpr std::uint32_t kLowest = 100, kHighest = 2000;  // exponents, as they are stored
  std::uint32_t top = 0;
  std::uint64_t any = 0;
  for (Size i = 0; i < count; ++i) {
    std::uint64_t bits = 0;
    __builtin_memcpy(&bits, values + i, sizeof bits);
    const auto exponent = static_cast<std::uint32_t>(bits >> 52) & 2047;
    top = exponent > top ? exponent : top;
    any |= bits << 1;
  }
  if (any == 0) return 1;
  return kLowest < top && top < kHighest ? __builtin_ldexp(1, static_cast<int>(top) - 1022 - 46)
                                         : 0;
}

// Transposes the two squares of 16 bytes that lie side by side.
inline void transpose_bytes(Bytes (&rows)[16]) {
  OGL_UNROLL for (int stage = 0; stage < 4; ++stage) {
    Bytes next[16];
    OGL_UNROLL for (Size i = 0; i < 8; ++i) {
      next[2 * i] = _mm256_unpacklo_epi8(rows[i], rows[i + 8]);
      next[2 * i + 1] = _mm256_unpackhi_epi8(rows[i], rows[i + 8]);
    }
    __builtin_memcpy(rows, next, sizeof next);
  }
}

// Up to a slab of samples, as signed digits in the order in which a register holds their codes.
class SampleDigits {
 public:
  SampleDigits(const double* r, Size runs, double unit) : runs_(runs), unit_(unit) {
    for (Size run = 0; run < runs; ++run, r += kRun) {
      for (Size place = 0; place < 4; place += 2) {
        Bytes rows[16];
        for (Size byte = 0; byte < 16; ++byte) {
          const double* low = r + 4 * byte + place;
          const __m256d numbers = _mm256_loadu2_m128d(low + kRun / 2, low) * (1 / unit);
          rows[byte] = _mm256_castpd_si256(numbers + kToDigits) ^ _mm256_set1_epi8(-128);
        }
        transpose_bytes(rows);
        for (Size d = 0; d < kDigits; ++d) {
          digits_[run][place][d] = rows[d];
          digits_[run][place + 1][d] = rows[8 + d];
        }
      }
    }
  }

  // With the copies of the first allele; a missing call has none. Meanwhile it fetches `next`.
  double dot(const std::uint8_t* codes, const std::uint8_t* next) const {
    const Bytes low_copies = _mm256_set1_epi32(0x00010002), nibble = _mm256_set1_epi8(15);
    const Bytes high_copies = _mm256_setr_epi64x(0x02020202, 0x01010101, 0x02020202, 0x01010101);
    Bytes sums[kDigits];
    OGL_UNROLL for (Size d = 0; d < kDigits; ++d) sums[d] = Bytes{};
    for (Size run = 0; run < runs_; ++run) {
      __builtin_prefetch(next + 32 * run);
      const Bytes all = load_bytes(codes + 32 * run);
      const Bytes halves[] = {all & nibble, _mm256_srli_epi16(all, 4) & nibble};
      OGL_UNROLL for (Size place = 0; place < 4; ++place) {
        const Bytes copies =
            _mm256_shuffle_epi8(place % 2 == 0 ? low_copies : high_copies, halves[place / 2]);
        OGL_UNROLL for (Size d = 0; d < kDigits; ++d) sums[d] =
            add_now(sums[d], _mm256_maddubs_epi16(copies, digits_[run][place][d]));
      }
    }
    __m256d sum = {};
    OGL_UNROLL for (Size d = kDigits - 2; d >= 0; d -= 2) {
      const Bytes both = _mm256_add_epi32(_mm256_madd_epi16(sums[d], _mm256_set1_epi16(1)),
                                          _mm256_madd_epi16(sums[d + 1], _mm256_set1_epi16(256)));
      sum = sum * 0x1p16 + _mm256_cvtepi32_pd(_mm_add_epi32(_mm256_castsi256_si128(both),
                                                            _mm256_extracti128_si256(both, 1)));
    }
    return unit_ * ((sum[0] + sum[2]) + (sum[1] + sum[3]));
  }

 private:
  Bytes digits_[kRunsInSlab][4][kDigits];  // by the place of a sample in its byte
  Size runs_;
  double unit_;
};

// Judged by the first slab. Beyond one call in a hundred, `sum_at_gaps` costs what digits save.
inline bool has_few_gaps(const std::uint8_t* codes) {
  Size gaps = 0;
  for (Size at = 0; at < kSlab / 4; at += 8) {
    std::uint64_t word = 0;
    __builtin_memcpy(&word, codes + at, sizeof word);
    gaps += __builtin_popcountll(word & ~(word >> 1) & 0x5555555555555555);
  }
  return 100 * gaps <= kSlab;
}

// The sum of r over the missing calls of up to a slab. Each round takes one from every word that
// has any left, since a branch for each word would be mispredicted.
inline double sum_at_gaps(const std::uint8_t* codes, Size runs, const double* r) {
  alignas(32) std::uint64_t words[4 * kRunsInSlab];
  std::uint64_t waiting = 0;
  for (Size run = 0; run < runs; ++run) {
    const Bytes all = load_bytes(codes + 32 * run);
    const Bytes gaps = _mm256_andnot_si256(_mm256_srli_epi16(all, 1), all) & _mm256_set1_epi8(0x55);
    __builtin_memcpy(words + 4 * run, &gaps, sizeof gaps);
    const Bytes any = _mm256_cmpgt_epi64(gaps, Bytes{});
    waiting |= static_cast<std::uint64_t>(_mm256_movemask_pd(_mm256_castsi256_pd(any)))
               << (4 * run);
  }
  double sum = 0;
  while (waiting != 0) {
    std::uint64_t left = waiting;
    for (waiting = 0; left != 0; left &= left - 1) {
      const Size w = __builtin_ctzll(left);
      sum += r[32 * w + __builtin_ctzll(words[w]) / 2];
      words[w] &= words[w] - 1;
      waiting |= static_cast<std::uint64_t>(words[w] != 0) << w;
    }
  }
  return sum;
}

// Adds to `out` what `call_dots` finds in the first samples, and returns how many those were.
inline Size dot_by_digits(const std::uint8_t* const* codes, const double* fills, Size count,
                          const double* r, Size n, double* out) {
  constexpr Size kAhead = 3;  // vectors
  Size at = 0;
  while (at + kRun <= n) {
    const Size runs = n - at < kSlab ? (n - at) / kRun : kRunsInSlab;
    const double unit = digit_unit(r + at, runs * kRun);
    if (unit == 0) break;
    const SampleDigits digits(r + at, runs, unit);
    for (Size k = 0; k < count; ++k) {
      out[k] += digits.dot(codes[k] + at / 4, codes[k + kAhead < count ? k + kAhead : k] + at / 4);
      if (fills[k] != 0) out[k] += fills[k] * sum_at_gaps(codes[k] + at / 4, runs, r + at);
    }
    at += runs * kRun;
  }
  return at;
}

// The sum of some vectors' values. Two codes together look up each digit of their two values' sum.
class ValueDigits {
 public:
  static constexpr Size kMostPairs = 255;  // more would overflow a sum of 16 bits

  ValueDigits(const std::uint8_t* const* codes, const double* values, Size pairs, double unit)
      : codes_(codes), pairs_(pairs), unit_(unit) {
    for (Size pair = 0; pair < pairs; ++pair, values += 8) {
      for (Size both = 0; both < 16; ++both) {
        const double sum = (values[both % 4] + values[4 + both / 4]) * (1 / unit) + kToDigits;
        std::uint8_t digits[8];
        __builtin_memcpy(digits, &sum, sizeof sum);
        for (Size d = 0; d < kDigits; ++d) tables_[pair][d][both] = digits[d];
      }
    }
  }

  // For up to a slab of samples, from `at`.
  void add(Size at, Size runs, double* out) const {
    Sums sums[kRunsInSlab][4] = {};
    for (Size first = 0; first < pairs_; first += kBatch) {
      const Size count = pairs_ - first < kBatch ? pairs_ - first : kBatch;
      Bytes mixed[kRunsInSlab][2][kBatch];  // each half of a byte has one code of either vector
      for (Size k = 0; k < count; ++k) {
        const std::uint8_t* const* two = codes_ + 2 * (first + k);
        for (Size run = 0; run < runs; ++run) {
          const Size byte = at / 4 + 32 * run;
          const Bytes a = load_bytes(two[0] + byte), b = load_bytes(two[1] + byte);
          const Bytes swapped = (_mm256_srli_epi16(a, 2) ^ b) & _mm256_set1_epi8(0x33);
          mixed[run][0][k] = a ^ _mm256_slli_epi16(swapped, 2);
          mixed[run][1][k] = b ^ swapped;
        }
      }
      Size next = 2 * (first + count);  // the following batch is fetched meanwhile
      for (Size run = 0; run < runs; ++run) {
        OGL_UNROLL for (Size place = 0; place < 4; ++place) {
          if (next < 2 * pairs_) fetch_slab(codes_[next++] + at / 4);
          look_up(mixed[run][place % 2], place < 2 ? 0 : 4, first, count, sums[run][place]);
        }
      }
    }
    for (Size run = 0; run < runs; ++run) {
      for (Size place = 0; place < 4; ++place)
        convert(sums[run][place], out + at + kRun * run + place);
    }
  }

 private:
  static constexpr Size kBatch = 2 * kRunsInSlab;  // pairs

  // Two neighbouring bytes are added as one number. The sum of the odd ones parts them again.
  struct Sums {
    Bytes both[kDigits], odd[kDigits];
  };

  static void fetch_slab(const std::uint8_t* codes) {
    for (Size line = 0; line <= kSlab / 4; line += 64) __builtin_prefetch(codes + line, 0, 2);
  }

  OGL_INLINE void look_up(const Bytes* mixed, int shift, Size first, Size count, Sums& sums) const {
    Bytes both[kDigits], odd[kDigits];
    OGL_UNROLL for (Size d = 0; d < kDigits; ++d) {
      both[d] = sums.both[d];
      odd[d] = sums.odd[d];
    }
    for (Size k = 0; k < count; ++k) {
      const Bytes index = _mm256_srli_epi16(mixed[k], shift) & _mm256_set1_epi8(15);
      OGL_UNROLL for (Size d = 0; d < kDigits; ++d) {
        const auto* table = reinterpret_cast<const __m128i*>(tables_[first + k][d]);
        const Bytes found = _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(*table), index);
        both[d] = add_now(both[d], found);
        odd[d] = add_now(odd[d], _mm256_srli_epi16(found, 8));
      }
    }
    OGL_UNROLL for (Size d = 0; d < kDigits; ++d) {
      sums.both[d] = both[d];
      sums.odd[d] = odd[d];
    }
  }

  // Adds to every fourth entry.
  void convert(const Sums& sums, double* out) const {
    const auto bias = static_cast<std::int16_t>(128 * pairs_);
    double found[2][16] = {};
    OGL_UNROLL for (Size d = kDigits - 1; d >= 0; --d) {
      const Bytes even = _mm256_sub_epi16(sums.both[d], _mm256_slli_epi16(sums.odd[d], 8));
      std::int16_t digits[2][16];
      const Bytes centred[] = {_mm256_sub_epi16(even, _mm256_set1_epi16(bias)),
                               _mm256_sub_epi16(sums.odd[d], _mm256_set1_epi16(bias))};
      __builtin_memcpy(digits, centred, sizeof digits);
      for (Size h = 0; h < 2; ++h) {
        _Pragma("GCC unroll 1") for (Size w = 0; w < 16; ++w) found[h][w] =
            256 * found[h][w] + digits[h][w];
      }
    }
    for (Size byte = 0; byte < 32; ++byte) out[4 * byte] += unit_ * found[byte % 2][byte / 2];
  }

  const std::uint8_t* const* codes_;
  Size pairs_;
  double unit_;
  alignas(16) std::uint8_t tables_[kMostPairs][kDigits][16];
};

#endif

}  // namespace
}  // namespace ogl
