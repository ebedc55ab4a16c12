// The second-order solver: a primal-dual Newton method on the rounded penalty of huber.hpp.
#pragma once

#include "ogl/solver/newton/newton_system.hpp"

namespace ogl {

class Newton {
 public:
  explicit Newton(double tol);

  // Improves the working set's iterate, and returns whether it reached the goal.
  bool solve(WorkingSet& set, Smooth& smooth, const Goal& goal);

  // Rounds the penalty less from now on, unless it is at the limit that float64 sets.
  void sharpen();

 private:
  Vector warm_start(const Iterate& iterate, double lambda);

  NewtonSystem system_;
  double stiffness_;
  double last_softness_ = 0;  // lambda / stiffness: pinned features are in proportion to it
};

}  // namespace ogl
