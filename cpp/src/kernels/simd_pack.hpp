// One register of doubles. Internal linkage keeps the instruction sets apart.
#pragma once

#include <cstddef>

#if OGL_LANES >= 4
#include <immintrin.h>
#endif

#define OGL_INLINE __attribute__((always_inline))
#define OGL_UNROLL _Pragma("GCC unroll 8")

namespace ogl {
namespace {

using Size = std::ptrdiff_t;
constexpr Size kLanes = OGL_LANES;
using Pack = double __attribute__((vector_size(8 * OGL_LANES)));

inline Pack load(const double* p) {
  Pack v;
  __builtin_memcpy(&v, p, sizeof v);
  return v;
}

inline Pack load(const float* p) {
#if OGL_LANES == 8
  return _mm512_maskz_cvtps_pd(0xFF, _mm256_loadu_ps(p));
#elif OGL_LANES == 4
  return _mm256_cvtps_pd(_mm_loadu_ps(p));
#else
  Pack v;
  for (Size l = 0; l < kLanes; ++l) v[l] = p[l];
  return v;
#endif
}

inline void store(double* p, Pack v) { __builtin_memcpy(p, &v, sizeof v); }

inline double total(Pack v) {
#if OGL_LANES == 8
  const auto half =
      __builtin_shufflevector(v, v, 0, 1, 2, 3) + __builtin_shufflevector(v, v, 4, 5, 6, 7);
  return (half[0] + half[2]) + (half[1] + half[3]);
#else
  double sum = v[0];
  for (Size l = 1; l < kLanes; ++l) sum += v[l];
  return sum;
#endif
}

}  // namespace
}  // namespace ogl
