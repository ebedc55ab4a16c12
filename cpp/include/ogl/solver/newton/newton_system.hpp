// The Newton step: conjugate gradients on the free features, with the pinned ones eliminated.
#pragma once

#include <optional>

#include "ogl/solver/inner_solver.hpp"
#include "ogl/solver/newton/pinned_block.hpp"
#include "ogl/solver/newton/preconditioners.hpp"
#include "ogl/solver/smooth.hpp"

namespace ogl {

struct Step {
  Vector direction;
  Vector image;  // of its free part; the pinned part is too small for the loss to notice
};

// Lives as long as the path, and learns which preconditioner is the cheapest on this problem.
class NewtonSystem {
 public:
  Step solve(Subproblem& set, const Smooth& smooth, const Huber& huber, const Vector& gradient);
  // Of one step, if every feature were free.
  double cost(const Subproblem& set) const;
  // Keeps only its experience.
  void forget();

 private:
  struct Solve;
  void factor(Subproblem& set, const Smooth& smooth, const Huber& huber, const Solve& solve);
  double woodbury_cost(const Subproblem& set, Index groups, Index features, double product) const;
  bool solve_by_woodbury(const Subproblem& set, Solve& solve, Index groups, double product,
                         double budget);

  // Guesses, until there is experience.
  static constexpr double kUsualJacobiSteps = 20, kUsualWoodburySteps = 4;

  Cholesky factor_;
  double jacobi_steps_ = kUsualJacobiSteps;  // what RadialJacobi has lately needed
  double staleness_ = 0;  // the work lost to a Gram matrix made with an older curvature

  Sketch sketch_;
  std::optional<Woodbury> woodbury_;
  IdList woodbury_features_;
  double woodbury_steps_ = kUsualWoodburySteps;
  double sketch_age_ = 0, woodbury_age_ = 0;  // the work that newer ones might have saved
};

}  // namespace ogl
