// The solvers of a subproblem. None is trusted: the certificate checks what they leave.
#pragma once

#include <memory>

#include "ogl/solver/subproblem.hpp"

namespace ogl {

// A matrix-vector product waits on memory. The multiply-adds of a matrix-matrix product are this
// much faster.
inline constexpr double kBlockedSpeed = 5;

// When an inner solver stops: at an estimated gap, or when the shared iterations run out.
struct Goal {
  double lambda;
  double gap;
  Index& iterations;  // left; counted down
};

// Lives as long as the path, and may carry what it learns from one call to the next.
class InnerSolver {
 public:
  InnerSolver() = default;
  virtual ~InnerSolver() = default;
  InnerSolver(const InnerSolver&) = delete;
  InnerSolver& operator=(const InnerSolver&) = delete;

  // Improves the subproblem's iterate, and returns whether it reached the goal.
  virtual bool solve(Subproblem& set, const Goal& goal) = 0;
  // About the work of a call, in the multiply-adds of a matrix-vector product; infinite if the
  // solver does not apply.
  virtual double cost(const Subproblem& set) const = 0;
  // Called when a solution that reached its goal could not be certified.
  virtual void sharpen() {}
};

// The proximal-gradient solver: FISTA with backtracking and gradient restarts.
std::unique_ptr<InnerSolver> fista_solver(bool allow_gram);
// A primal-dual Newton method on the rounded penalty of newton/huber.hpp.
std::unique_ptr<InnerSolver> newton_solver(double tol);

// Newton's method on one multiplier per group, in the space of the samples. It gives up at once
// unless the terms of the penalty are disjoint.
std::unique_ptr<InnerSolver> multiplier_solver();
// Whichever of the last two an operation count favours, call by call.
std::unique_ptr<InnerSolver> cheapest_solver(double tol);

}  // namespace ogl
