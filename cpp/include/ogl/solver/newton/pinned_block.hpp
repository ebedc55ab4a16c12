// Solves with the Hessian's block on the pinned features.
//
// There the penalty outweighs the loss by the stiffness, so X plays no part. The block is diagonal
// but for the zero groups whose gradient has reached the edge of its ball, and its condition number
// is about the number of groups per feature: a few steps of conjugate gradients do.
#pragma once

#include "ogl/solver/newton/huber.hpp"

namespace ogl {

class PinnedBlock {
 public:
  explicit PinnedBlock(const Huber& huber);

  // Reads `rhs` and writes `x` on the pinned features only.
  void solve(const Vector& rhs, Vector& x) const;

 private:
  Vector times(const Vector& v) const;

  const Huber& huber_;
  IdList pinned_, coupled_;  // coupled: the pinned features of such groups
  // On `coupled_`, scaled to a unit diagonal, the block is I - sum_k v_k v_k'.
  Vector scale_;
  Lists supports_;
  std::vector<double> entries_;
};

}  // namespace ogl
