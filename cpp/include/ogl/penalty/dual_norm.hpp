// The dual norm of the penalty, which has no closed form. At X'y it is lambda_max.
#pragma once

#include "ogl/penalty/penalty.hpp"

namespace ogl {

struct Bracket {
  double lower = 0, upper = 0;
};

// Narrows the bracket to a relative width of 1e-11, or as far as a bounded effort takes it. Once
// `point` is known to lie below the norm, a width of 1e-3 will do.
Bracket dual_norm(const Penalty& penalty, const Vector& correlation,
                  double point = std::numeric_limits<double>::infinity());

}  // namespace ogl
