#include "ogl/solver/multipliers/trials.hpp"

namespace ogl {

// Under a barrier, what the anchor has of the zero groups gives their multipliers.
Vector first_guess(const Subproblem& set) {
  Vector guess = set.penalty().constrained(set.iterate.anchor);
  if (set.penalty().overlapping) return guess;
  return (set.iterate.beta.array() != 0).select(guess, 0);
}

Trial Trials::evaluate(Vector eta, Vector residual) {
  Trial trial = begin(std::move(eta), std::move(residual));
  complete(trial);
  return trial;
}

}  // namespace ogl
