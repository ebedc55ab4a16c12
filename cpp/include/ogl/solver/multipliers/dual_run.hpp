// Newton's method on the multipliers, at one lambda.
//
// For given multipliers the penalty is a ridge penalty (ridge_form.hpp), so the best coefficients
// take one linear system. What is left is a convex function of the multipliers. Newton's method
// minimises it, and solves for the residual as it goes.
#pragma once

#include "ogl/solver/multipliers/trials.hpp"

namespace ogl {

// Improves the set's iterate, and returns whether it reached the goal.
bool solve_by_multipliers(Subproblem& set, const DistinctColumns& distinct, RidgeForm& form,
                          Trials& trials, const Goal& goal);

}  // namespace ogl
