// The working set of a fit to summary statistics, and its two solvers. Neither is trusted.
//
// A column is a variant, or in the latent model one copy of it. The variants that the columns stand
// for are laid out block after block, and each column knows its variant's place there.
#pragma once

#include "ogl/penalty/penalty.hpp"
#include "ogl/summary/hessian.hpp"

namespace ogl {

struct Reduced {
  std::vector<HeldBlock> blocks;
  std::vector<Index> starts;  // of each block's variants, and then their number
  IdList places;              // by column
  Penalty penalty;            // on the columns

  Vector beta;         // by column: the start, and then the solution
  Vector correlation;  // by variant: minus the gradient of the loss and the ridge, at the start

  // Whether each column is a variant of its own, in its place, with nothing but an l1 term.
  bool is_lasso() const;
};

// A solver stops once a subgradient's squared norm is within `error`.
struct ReducedGoal {
  double lambda;
  double error;
  Index most_iterations;
};

// Both return the iterations that they took.
// Coordinate descent. In a fixed order it would crawl along a run of linked variants, so each sweep
// takes them in a new one.
Index descend_by_coordinates(Reduced& set, const ReducedGoal& goal);
// FISTA, with backtracking and restarts. It leaves the inverse of its step length for the next
// call.
Index descend_by_prox(Reduced& set, const ReducedGoal& goal, double& lipschitz);

}  // namespace ogl
