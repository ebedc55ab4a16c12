// A dense part b under the sparse one: L(X (beta + b)) + ||b||^2 / (2 tau) + lambda Omega(beta).
//
// With b minimised out, that is a problem of the usual kind, on the samples that have any weight.
// For the squared loss it is the same loss on data whitened by I + tau X X'. Any other loss is
// wrapped, `with_background`.
#pragma once

#include "ogl/design/view.hpp"
#include "ogl/design/whitened.hpp"
#include "ogl/loss/loss.hpp"
#include "ogl/problem/preparation.hpp"

namespace ogl {

// X X' on the samples that have any weight, for X as it is penalised and without its basis.
Matrix kinship(const Design& raw, const Preparation& prepared);

// Minus twice the restricted log likelihood of a residual whose covariance is in proportion to
// I + ratio * kinship, less a constant. Both are free of the basis, which leaves so many
// dimensions.
double restricted_deviance(const Eigen::Ref<const Matrix>& kinship, const Vector& residual,
                           double ratio, Index dimensions);

struct BackgroundOptions {
  double share = 0;  // of the variance; 0 for no background
  Matrix kinship;    // the basis is taken out of it, so it may be a part of that of more samples
};

class Background {
 public:
  // The view, which may repeat columns, and the preparation must outlive it.
  Background(const View& view, const Preparation& prepared, const std::string& loss,
             const Response& response, BackgroundOptions options);

  const Whitened& design() const { return design_; }
  const Loss& loss() const { return *loss_; }

  // The coefficients of the basis at a point where the loss has these.
  Vector in_basis(const Vector& own) const { return design_.whitened() ? in_basis_ : own; }
  // b on the scale of X, with a row for each of these weights.
  Matrix coefficients(const std::vector<const Vector*>& weights) const;

 private:
  const Design& raw_;
  const Preparation& prepared_;
  double variance_ = 0;  // tau
  Cholesky factor_;
  std::unique_ptr<Loss> loss_;
  Whitened design_;
  Vector in_basis_;
};

}  // namespace ogl
