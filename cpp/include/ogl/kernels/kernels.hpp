// The vectorised inner loops, one table per instruction set. Every sum is accumulated in float64,
// or exactly.
#pragma once

#include <cstddef>
#include <cstdint>

namespace ogl {

// The scale of PLINK 2, on which whole copies are exact.
constexpr double kDosageUnit = 1.0 / 16384;
constexpr std::uint16_t kNoDosage = 65535;

constexpr std::ptrdiff_t kMostCallVectors = 256;  // in one use of `call_dots`

template <class T>
struct DenseKernels {
  using Size = std::ptrdiff_t;
  // out[k] = vectors[k] . r
  void (*dots)(const T* const* vectors, Size count, const double* r, Size n, double* out);
  // out += sum_k coef[k] * vectors[k]
  void (*combine)(const T* const* vectors, const double* coef, Size count, Size n, double* out);
  // out[i + k * stride] += a[i] . b[k]
  void (*cross)(const T* const* a, Size count_a, const double* const* b, Size count_b, Size n,
                double* out, Size stride);
  // For each output t, the vector at out + t * stride gains sum_k coefs[k * outputs + t] *
  // vectors[k].
  void (*combine_each)(const T* const* vectors, const double* coefs, Size count, Size outputs,
                       Size n, double* out, Size stride);
  // sums[0] = sum_i w[i] (x[i] - shift); sums[1] is the same sum of squares.
  void (*column_moments)(const T* x, double shift, const double* w, Size n, double* sums);
  // first[j] += w (x[j] - shift[j]); second[j] gains the same with the difference squared.
  void (*row_moments)(const T* x, const T* shift, double w, Size n, double* first, double* second);
};

struct Kernels {
  using Size = std::ptrdiff_t;
  const char* name;
  DenseKernels<double> f64;
  DenseKernels<float> f32;
  // out[k] = sum_i values[4 k + code(k, i)] * r[i], for two-bit codes that start at the low end of
  // each byte. `r` is padded with zeros to a multiple of 16. No sum depends on the other vectors.
  void (*code_dots)(const std::uint8_t* const* codes, const double* values, Size count,
                    const double* r, Size n, double* out);
  // The same, but faster, for the values 2, fills[k], 1 and 0. A fill of 0 is the fastest.
  void (*call_dots)(const std::uint8_t* const* codes, const double* fills, Size count,
                    const double* r, Size n, double* out);
  // out[i] += sum_k values[4 k + code(k, i)]. `out` is padded to a multiple of 16.
  void (*code_sums)(const std::uint8_t* const* codes, const double* values, Size count, Size n,
                    double* out);
  // counts[3 c + d] gains the samples at which `a` has the code c and `b` the code d, both below 3.
  // Each of the `words` of `chosen` is for 16 bytes: bit 2 i for sample i, and the next for i + 32.
  void (*code_pairs)(const std::uint8_t* a, const std::uint8_t* b, const std::uint64_t* chosen,
                     Size words, std::int64_t* counts);
  // Gathers the chosen codes of each of `count` words at its low end. `masks` has six rows of that
  // length: the chosen codes, and then for s < 5 those that move down by 2^s places in step s.
  void (*close_up_codes)(const std::uint8_t* codes, const std::uint64_t* masks, Size count,
                         std::uint64_t* out);
  // out[i] = dosage i, or `fill` where it is missing. The bytes need not be aligned.
  void (*dosage_values)(const std::uint8_t* bytes, double fill, Size n, double* out);
  // Cholesky on the panel layout of cholesky.hpp. Finishes the panels [row_begin, row_end) in the
  // block columns [begin, end); a pivot is never let below its entry of `floors`.
  void (*factor_panels)(double* panels, Size row_begin, Size row_end, Size begin, Size end,
                        const double* floors);
  // With the factor L, of `count` panels: x becomes L^-1 x, or L^-T x.
  void (*solve_lower)(const double* panels, Size count, double* x);
  void (*solve_upper)(const double* panels, Size count, double* x);
  // A becomes A L^-T. It has eight rows in each of its `a_count` panels, which follow one another.
  void (*divide_panels)(const double* panels, Size count, double* a, Size a_count);
  // A has eight rows in each of its `panels`, and `depth` columns. Adds sign A A' to the matrix
  // `out`, which is in that layout too, in its panels [begin, end).
  void (*add_panel_products)(const double* const* panels, Size begin, Size end, Size depth,
                             double sign, double* out);

  template <class T>
  const DenseKernels<T>& dense() const {
    if constexpr (sizeof(T) == sizeof(double)) {
      return f64;
    } else {
      return f32;
    }
  }
};

// The widest table that this processor runs, or the one that OGL_EXT_KERNELS names if it runs that.
const Kernels& kernels();

// Every table that this processor runs, the scalar one first, closed by a null pointer.
const Kernels* const* supported_kernels();

}  // namespace ogl
