// Two stand-ins for the Hessian's block on the free features. Both solve in place, on vectors that
// hold one entry per free feature.
#pragma once

#include "ogl/kernels/cholesky.hpp"
#include "ogl/solver/newton/huber.hpp"

namespace ogl {

// A ridge, relative to the diagonal of X'X, that keeps the step finite when columns are dependent.
inline constexpr double kRidge = 1e-11;

// Factors the block itself, with the loss's part taken from `gram`, which must hold `free`.
void factor_block(const Huber& huber, const GramCache& gram, Ids free, const Vector& ridge,
                  Cholesky& factor);

// The diagonal, corrected along beta_g: a small group is stiff in every direction but that one.
class RadialJacobi {
 public:
  // `loss_diagonal` has one entry per free feature.
  RadialJacobi(const Huber& huber, Ids free, const Vector& loss_diagonal);
  void solve(Vector& x) const;

 private:
  Vector beta_, diagonal_;
  Lists blocks_;  // free features that share their stiffest group
  Vector gains_;
};

}  // namespace ogl
