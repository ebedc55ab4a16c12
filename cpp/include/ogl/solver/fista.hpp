// The proximal-gradient solver: FISTA with backtracking and gradient restarts.
#pragma once

#include "ogl/solver/smooth.hpp"

namespace ogl {

// Improves the working set's iterate, and returns whether it reached the goal. `lipschitz` is the
// inverse step length: 0 at first, and carried from call to call.
bool fista(WorkingSet& set, Smooth& smooth, const Goal& goal, double& lipschitz);

}  // namespace ogl
