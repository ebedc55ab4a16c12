// Products with dense vectors, several at a time so that they share their loads.
#pragma once

#include "simd_pack.hpp"

namespace ogl {
namespace {

// Ones in the last `count` lanes, and zeros before. With it, the entries beyond the last whole pack
// take one more pack, which overlaps the one before.
inline Pack last_lanes(Size count) {
  static constexpr double kSteps[] = {0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1, 1, 1};
  return load(kSteps + 8 - kLanes + count);
}

template <int A, int B, class T>
inline void add_tile(const T* const* a, const double* const* b, Size begin, Size end, double* out,
                     Size stride) {
  Pack sums[A][B] = {};
  Size i = begin;
  Pack right[B];
  const auto add = [&](Size at) OGL_INLINE {
    OGL_UNROLL for (int p = 0; p < A; ++p) {
      const Pack left = load(a[p] + at);
      OGL_UNROLL for (int q = 0; q < B; ++q) sums[p][q] += left * right[q];
    }
  };
  for (; i + kLanes <= end; i += kLanes) {
    OGL_UNROLL for (int q = 0; q < B; ++q) right[q] = load(b[q] + i);
    add(i);
  }
  if (i < end && end >= kLanes) {
    OGL_UNROLL for (int q = 0; q < B; ++q) right[q] =
        load(b[q] + end - kLanes) * last_lanes(end - i);
    add(end - kLanes);
    i = end;
  }
  OGL_UNROLL for (int q = 0; q < B; ++q) {
    OGL_UNROLL for (int p = 0; p < A; ++p) {
      double sum = total(sums[p][q]);
      for (Size t = i; t < end; ++t) sum += a[p][t] * b[q][t];
      out[p + q * stride] += sum;
    }
  }
}

template <class T>
void dots(const T* const* vectors, Size count, const double* r, Size n, double* out) {
  for (Size k = 0; k < count; ++k) out[k] = 0;
  Size k = 0;
  for (; k + 8 <= count; k += 8) add_tile<8, 1>(vectors + k, &r, 0, n, out + k, 0);
  for (; k + 4 <= count; k += 4) add_tile<4, 1>(vectors + k, &r, 0, n, out + k, 0);
  for (; k + 2 <= count; k += 2) add_tile<2, 1>(vectors + k, &r, 0, n, out + k, 0);
  if (k < count) add_tile<1, 1>(vectors + k, &r, 0, n, out + k, 0);
}

template <class T>
void cross(const T* const* a, Size count_a, const double* const* b, Size count_b, Size n,
           double* out, Size stride) {
  constexpr int kWide = kLanes == 8 ? 4 : 2;  // what the registers hold
  constexpr Size kSlab = 768;                 // rows of four vectors that stay in the L1 cache
  for (Size begin = 0; begin < n; begin += kSlab) {
    const Size end = begin + kSlab < n ? begin + kSlab : n;
    Size p = 0;
    for (; p + 4 <= count_a; p += 4) {
      Size q = 0;
      for (; q + kWide <= count_b && q + 3 != count_b; q += kWide) {
        add_tile<4, kWide>(a + p, b + q, begin, end, out + p + q * stride, stride);
      }
      if (q + 3 == count_b) {
        add_tile<4, 3>(a + p, b + q, begin, end, out + p + q * stride, stride);
        continue;
      }
      for (; q < count_b; ++q) add_tile<4, 1>(a + p, b + q, begin, end, out + p + q * stride, 0);
    }
    for (; p < count_a; ++p) {
      for (Size q = 0; q < count_b; ++q) {
        add_tile<1, 1>(a + p, b + q, begin, end, out + p + q * stride, 0);
      }
    }
  }
}

template <int A, class T>
inline void add_vectors(const T* const* vectors, const double* coef, Size n, double* out) {
  const T* x[A];
  double c[A];
  OGL_UNROLL for (int p = 0; p < A; ++p) {
    x[p] = vectors[p];
    c[p] = coef[p];
  }
  const auto sum_at = [&](Size at) OGL_INLINE {
    Pack sum = load(out + at);
    OGL_UNROLL for (int p = 0; p < A; ++p) sum += c[p] * load(x[p] + at);
    return sum;
  };
  if (n >= kLanes) {  // the last pack overlaps the one before, and gives it the same values
    const Pack last = sum_at(n - kLanes);
    for (Size i = 0; i + kLanes < n; i += kLanes) store(out + i, sum_at(i));
    return store(out + n - kLanes, last);
  }
  for (Size i = 0; i < n; ++i) {
    OGL_UNROLL for (int p = 0; p < A; ++p) out[i] += c[p] * x[p][i];
  }
}

template <class T>
void combine(const T* const* vectors, const double* coef, Size count, Size n, double* out) {
  Size k = 0;
  for (; k + 8 <= count; k += 8) add_vectors<8>(vectors + k, coef + k, n, out);
  for (; k + 4 <= count; k += 4) add_vectors<4>(vectors + k, coef + k, n, out);
  for (; k < count; ++k) add_vectors<1>(vectors + k, coef + k, n, out);
}

template <int A, int B, class T>
inline void add_to_each(const T* const* vectors, const double* coefs, Size outputs, Size n,
                        double* out, Size stride) {
  const T* x[A];
  double c[A][B];
  OGL_UNROLL for (int p = 0; p < A; ++p) {
    x[p] = vectors[p];
    OGL_UNROLL for (int q = 0; q < B; ++q) c[p][q] = coefs[p * outputs + q];
  }
  Size i = 0;
  for (; i + kLanes <= n; i += kLanes) {
    Pack sums[B];
    OGL_UNROLL for (int q = 0; q < B; ++q) sums[q] = load(out + q * stride + i);
    OGL_UNROLL for (int p = 0; p < A; ++p) {
      const Pack entries = load(x[p] + i);
      OGL_UNROLL for (int q = 0; q < B; ++q) sums[q] += c[p][q] * entries;
    }
    OGL_UNROLL for (int q = 0; q < B; ++q) store(out + q * stride + i, sums[q]);
  }
  for (; i < n; ++i) {
    for (int q = 0; q < B; ++q) {
      for (int p = 0; p < A; ++p) out[q * stride + i] += c[p][q] * x[p][i];
    }
  }
}

template <int A, class T>
inline void add_to_all(const T* const* vectors, const double* coefs, Size outputs, Size n,
                       double* out, Size stride) {
  Size t = 0;
  for (; t + 3 <= outputs && t + 4 != outputs; t += 3)
    add_to_each<A, 3>(vectors, coefs + t, outputs, n, out + t * stride, stride);
  for (; t + 2 <= outputs; t += 2)
    add_to_each<A, 2>(vectors, coefs + t, outputs, n, out + t * stride, stride);
  if (t < outputs) add_to_each<A, 1>(vectors, coefs + t, outputs, n, out + t * stride, stride);
}

template <class T>
void combine_each(const T* const* vectors, const double* coefs, Size count, Size outputs, Size n,
                  double* out, Size stride) {
  if (outputs == 1) return combine(vectors, coefs, count, n, out);
  Size k = 0;
  for (; k + 4 <= count; k += 4)
    add_to_all<4>(vectors + k, coefs + k * outputs, outputs, n, out, stride);
  for (; k < count; ++k) add_to_all<1>(vectors + k, coefs + k * outputs, outputs, n, out, stride);
}

template <class T>
void column_moments(const T* x, double shift, const double* w, Size n, double* sums) {
  Pack first[2] = {}, second[2] = {};
  Size i = 0;
  for (; i + 2 * kLanes <= n; i += 2 * kLanes) {
    __builtin_prefetch(reinterpret_cast<const char*>(x + i) + 2048);
    OGL_UNROLL for (int p = 0; p < 2; ++p) {
      const Pack centred = load(x + i + p * kLanes) - shift;
      const Pack weighted = centred * load(w + i + p * kLanes);
      first[p] += weighted;
      second[p] += weighted * centred;
    }
  }
  sums[0] = total(first[0] + first[1]);
  sums[1] = total(second[0] + second[1]);
  for (; i < n; ++i) {
    const double centred = x[i] - shift;
    sums[0] += w[i] * centred;
    sums[1] += w[i] * centred * centred;
  }
}

template <class T>
void row_moments(const T* x, const T* shift, double w, Size n, double* first, double* second) {
  Size j = 0;
  for (; j + kLanes <= n; j += kLanes) {
    const Pack centred = load(x + j) - load(shift + j);
    store(first + j, load(first + j) + w * centred);
    store(second + j, load(second + j) + w * centred * centred);
  }
  for (; j < n; ++j) {
    const double centred = static_cast<double>(x[j]) - shift[j];
    first[j] += w * centred;
    second[j] += w * centred * centred;
  }
}

}  // namespace
}  // namespace ogl
