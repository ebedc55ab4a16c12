// X D X', kept from one set of variances D to the next.
//
// Forming it is the dearest part of a step. But along a path most variances grow by nearly the same
// factor, so the matrix is scaled by that, and only the columns that depart from it are added
// again.
#pragma once

#include "ogl/solver/multipliers/distinct_columns.hpp"

namespace ogl {

class SampleCovariance {
 public:
  // The distinct columns `used` have these `variances`, and the others none. Afterwards each of its
  // own is close to that. Returns whether the matrix has changed.
  bool update(const Subproblem& set, const DistinctColumns& distinct, Ids used,
              const Vector& variances);
  // Its own, for those columns.
  const Vector& variances() const { return used_; }
  // In Cholesky's layout.
  const Vector& panels() const { return panels_; }

 private:
  Vector panels_;
  IdList features_;  // of the problem, whose columns it holds with...
  Vector held_;      // ...these variances
  Vector used_;      // the same, in the order of the last `update`
  IdList places_;    // each feature's place among those, or -1
};

}  // namespace ogl
