// Four stand-ins for the Hessian's block on the free features. All solve in place, on vectors that
// hold one entry per free feature.
#pragma once

#include "ogl/kernels/cholesky.hpp"
#include "ogl/solver/newton/huber.hpp"
#include "ogl/solver/newton/sketch.hpp"

namespace ogl {

// A ridge, relative to the diagonal of X'X, that keeps the step finite when columns are dependent.
inline constexpr double kRidge = 1e-11;

// Factors the block itself, with the loss's part taken from the set's `gram`, which must hold
// `free`. `l2` is the ridge term's weight, times lambda.
void factor_block(const Subproblem& set, const Huber& huber, Ids free, double l2,
                  const Vector& ridge, Cholesky& factor);

// The Hessian within each block of linked features, with the loss's part from the surrogate.
class BlockJacobi {
 public:
  BlockJacobi(const Surrogate& surrogate, const Huber& huber, Ids free, double l2,
              const Vector& ridge);
  void solve(Vector& x);

 private:
  Lists blocks_;  // numbers among the free features
  std::vector<Cholesky> factors_;
};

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

// The penalty's part exactly, and the loss's from a sketch: D - V V' + F'F, with one column of V
// for each group that bends. Woodbury's identity leaves one system on the rows of F and one on the
// groups.
class Woodbury {
 public:
  // Of the constructor.
  static double cost(Index rank, Index groups, Index features);

  // `loss_diagonal` has one entry per free feature.
  Woodbury(const Huber& huber, Ids free, const Sketch& sketch, double l2,
           const Vector& loss_diagonal);
  void solve(Vector& x);

 private:
  // F and V are kept with each feature scaled by this, which makes D the identity.
  Vector scale_;
  Matrix factor_;
  Lists members_;  // V: where its entries are, and...
  std::vector<double> entries_;
  Matrix images_;  // F V
  Cholesky rows_, groups_;
};

}  // namespace ogl
