// Guesses the next solution of a path from the last two.
#pragma once

#include "ogl/solver/subproblem.hpp"

namespace ogl {

class Trend {
 public:
  explicit Trend(Index features) : earlier_(Vector::Zero(features)) {}

  // The iterate is the solution at `from`. Moves its anchor on towards `to`, along the line from
  // the solution of the previous call.
  void extrapolate(Subproblem& set, double from, double to);

 private:
  Vector earlier_;  // per feature
  IdList support_;
  double earlier_lambda_ = 0;
};

}  // namespace ogl
