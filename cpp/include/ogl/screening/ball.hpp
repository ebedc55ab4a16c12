// Balls that hold the dual optimum at a new lambda, given any certificate from another.
// docs/method.md proves each.
#pragma once

#include "ogl/problem/problem.hpp"

namespace ogl {

// The centre is null_weight * (null residual) + residual_weight * (the certificate's residual), so
// that its correlations cost no pass over X. The radius includes a margin for rounding, and is
// infinite if the loss's curvature has no bound.
struct Ball {
  double null_weight = 0, residual_weight = 0, radius = 0;
};

// The paper's. The dual optimum is a projection of y / lambda, and projections do not expand; the
// previous optimum is within sqrt(2 gap) / lambda of the certificate's dual point. For a loss that
// is not quadratic, or with a ridge, this is the gap ball, which rests on the dual's strong
// concavity.
Ball paper_ball(const Problem& problem, const Certificate& previous, double lambda);

// EDPP, in a form that needs no exact solution: the optimum sees the segment from any feasible
// point to y / lambda at a right angle or more, and obeys theta' X beta <= Omega(beta) for any
// beta. Where the paper's is the gap ball, so is this.
Ball tight_ball(const Problem& problem, const Certificate& previous, double lambda);

}  // namespace ogl
