// A Newton step that keeps the unknowns from going below zero.
#pragma once

#include "ogl/types.hpp"

namespace ogl {

// The x >= 0 that minimises 1/2 d' hessian d - pull' d for d = x - start, by active sets. The
// Hessian may be singular. Every round descends, so a step that is cut short still does.
Vector bounded_step(const Matrix& hessian, const Vector& pull, const Vector& start);

}  // namespace ogl
