// Compiled once per instruction set, with OGL_LANES doubles to a register.
//
// Nothing here may call an inline function of the standard library or of Eigen: the linker keeps
// one copy of each, and might hand the AVX-512 copy to a processor that cannot run it.
#include "ogl/kernels/kernels.hpp"
#include "simd_cholesky.hpp"
#include "simd_codes.hpp"
#include "simd_dense.hpp"

namespace ogl {

extern const Kernels OGL_TABLE;
const Kernels OGL_TABLE{
    OGL_NAME,
    {dots<double>, combine<double>, cross<double>, combine_each<double>, column_moments<double>,
     row_moments<double>},
    {dots<float>, combine<float>, cross<float>, combine_each<float>, column_moments<float>,
     row_moments<float>},
    code_dots,
    call_dots,
    code_sums,
    code_pairs,
    close_up_codes,
    dosage_values,
    factor_panels,
    solve_lower,
    solve_upper,
    divide_panels,
    add_panel_products,
};

}  // namespace ogl
