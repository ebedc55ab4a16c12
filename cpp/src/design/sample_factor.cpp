#include "ogl/design/sample_factor.hpp"

#include "ogl/design/dense.hpp"

namespace ogl {

void SampleFactor::factor(const Curvature& curvature, Index samples) {
  constexpr double kRidge = 1e-15;  // of G, whose entries are at most 1
  scale_ = curvature.weights.cwiseSqrt();
  factor_.scale_and_add_identity(scale_);
  factor_.factor(Vector::Constant(samples, 0.5));  // every pivot is at least 1, but for rounding
  low_rank_ = scale_.size() > 0 && curvature.rank() > 0 ? curvature.factor() : Matrix(samples, 0);
  if (low_rank_.cols() == 0) return;
  low_rank_.array().colwise() /= scale_.array().max(kTiny);
  const IdList all = first_ids(low_rank_.cols());
  Matrix small = factor_.inverse_form(low_rank_) - symmetric_gram(as_design(low_rank_), all, {});
  small.diagonal().array() += 1;
  small_.factor(small, all, Vector::Constant(small.rows(), kRidge));
}

// With r = S p and b = S^-1 (residual + C fit), p = T (b + U z) where G z = U' (b - T b).
Vector SampleFactor::solve(const Vector& fit, const Vector& residual) const {
  if (scale_.size() == 0) {
    Vector r = fit + residual;
    factor_.solve(r);
    return r;
  }
  const Vector scaled = scale_.cwiseProduct(fit);
  const Vector b = residual.cwiseQuotient(scale_.cwiseMax(kTiny)) + scaled -
                   low_rank_ * (low_rank_.transpose() * scaled);
  Vector p = b;
  factor_.solve(p);
  if (low_rank_.cols() > 0) {
    Vector z = low_rank_.transpose() * (b - p);
    small_.solve(z);
    p = b + low_rank_ * z;
    factor_.solve(p);
  }
  return scale_.cwiseProduct(p);
}

Matrix SampleFactor::form(const Matrix& fits) {
  if (scale_.size() == 0) return factor_.inverse_form(fits);
  const Index rank = low_rank_.cols(), count = fits.cols();
  Matrix both(scale_.size(), rank + count);
  both << low_rank_, scale_.asDiagonal() * fits;
  Matrix whole = factor_.inverse_form(both);
  if (rank == 0) return whole;
  return whole.bottomRightCorner(count, count) -
         small_.inverse_form(whole.topRightCorner(rank, count));
}

}  // namespace ogl
