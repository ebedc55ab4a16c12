// The ridge system of linked columns, with the blocks of their Gram matrix in place of the whole.
//
// It never touches a sample. A fit is here the coefficients of the distinct columns, each times its
// column's norm, and a residual is their correlations, each over that norm. So X is the identity,
// and the curvature C is the blocks.
#pragma once

#include "ogl/design/view.hpp"
#include "ogl/kernels/cholesky.hpp"
#include "ogl/solver/multipliers/ridge_system.hpp"

namespace ogl {

// Lives as long as the path.
class BlockSystem final : public RidgeSystem {
 public:
  // The view must outlive it. The groups are `local` if each is a run of columns.
  BlockSystem(const View& view, bool local) : view_(view), local_(local) {}

  // Follows the set's distinct columns. The blocks are scaled to the loss's mean `curvature`.
  void arrange(const Subproblem& set, const DistinctColumns& distinct, double curvature);
  const Vector& norms() const { return norms_; }
  Vector bend(const Vector& fit) const { return curvature_ * times(cosines_, fit); }

  // The curvature is always that of `arrange`.
  void factor(Ids used, const Vector& variances, const Curvature& /*curvature*/) override;
  Vector solve(const Vector& fit, const Vector& residual) override;
  Matrix form(const Directions& directions) override;
  Entries sparse_form(const Directions& directions) override;

 private:
  template <class Add>
  void form_by_blocks(const Directions& directions, const Add& add) const;
  Vector times(const std::vector<Matrix>& blocks, const Vector& v) const;

  const View& view_;
  bool local_;
  IdList sources_;  // of the columns, ascending
  Lists blocks_;    // of distinct columns, in that order
  Vector norms_, variances_;
  double curvature_ = 1;
  // For each block: the cosines between its columns, and its part of (C^-1 + D)^-1.
  std::vector<Matrix> cosines_, inverses_;
};

}  // namespace ogl
