#include <array>
#include <cstdlib>
#include <cstring>

#include "ogl/kernels/kernels.hpp"

namespace ogl {

// Each is simd.cpp, compiled with its own flags.
extern const Kernels kernels_scalar, kernels_baseline, kernels_avx2, kernels_avx512;

const Kernels* const* supported_kernels() {
  static const auto tables = [] {
    std::array<const Kernels*, 5> found{&kernels_scalar, &kernels_baseline};
#ifdef OGL_X86
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
        __builtin_cpu_supports("bmi2")) {
      found[2] = &kernels_avx2;
      if (__builtin_cpu_supports("avx512f")) found[3] = &kernels_avx512;
    }
#endif
    return found;
  }();
  return tables.data();
}

const Kernels& kernels() {
  static const Kernels* const widest = [] {
    const Kernels* const* table = supported_kernels();
    const char* cap = std::getenv("OGL_EXT_KERNELS");
    while (table[1] != nullptr && (cap == nullptr || std::strcmp(cap, (*table)->name) != 0))
      ++table;
    return *table;
  }();
  return *widest;
}

}  // namespace ogl
