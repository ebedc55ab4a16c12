// One unknown for each sample.
//
// C is singular, so it is written S (I - U U') S with S diagonal. The inverse of C^-1 + M is then
// S (T - T U G^-1 U' T) S, where T = (I + S M S)^-1 and G = I - U' U + U' T U.
#include "ogl/design/dense.hpp"
#include "ogl/kernels/cholesky.hpp"
#include "ogl/solver/inner_solver.hpp"
#include "ogl/solver/multipliers/ridge_system.hpp"
#include "ogl/solver/multipliers/sample_covariance.hpp"

namespace ogl {
namespace {

constexpr Index kMostSamples = 6000;   // bounds the memory of the factor
constexpr double kRenewedShare = 0.5;  // of the columns, that a `factor` adds again
constexpr double kRidge = 1e-15;       // of G, whose entries are at most 1

class SampleSystem final : public RidgeSystem {
 public:
  SampleSystem(const Subproblem& set, const DistinctColumns& distinct)
      : set_(set), distinct_(distinct) {}

  void factor(Ids used, const Vector& variances, const Curvature& curvature) override {
    const Index samples = set_.design().rows();
    if (!covariance_.update(set_, distinct_, used, variances) && set_.loss().quadratic()) return;
    factor_.resize(samples);
    std::ranges::copy(covariance_.panels(), factor_.row(0));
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

  Vector variances() const override { return covariance_.variances(); }

  // With r = S p and b = S^-1 (residual + C fit), p = T (b + U z) where G z = U' (b - T b).
  Vector solve(const Vector& fit, const Vector& residual) override {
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

  Matrix form(const Directions& directions) override {
    if (scale_.size() == 0) return factor_.inverse_form(directions.fits);
    const Index rank = low_rank_.cols(), count = directions.fits.cols();
    Matrix both(scale_.size(), rank + count);
    both << low_rank_, scale_.asDiagonal() * directions.fits;
    Matrix whole = factor_.inverse_form(both);
    if (rank == 0) return whole;
    return whole.bottomRightCorner(count, count) -
           small_.inverse_form(whole.topRightCorner(rank, count));
  }

 private:
  const Subproblem& set_;
  const DistinctColumns& distinct_;
  SampleCovariance covariance_;
  Cholesky factor_;
  Vector scale_;     // S; empty if the loss is quadratic, as the columns are then projected already
  Matrix low_rank_;  // U
  Cholesky small_;   // G
};

}  // namespace

std::unique_ptr<RidgeSystem> sample_system(const Subproblem& set, const DistinctColumns& distinct) {
  return std::make_unique<SampleSystem>(set, distinct);
}

double sample_system_cost(const Subproblem& set, Index used, Index directions) {
  if (set.design().rows() > kMostSamples) return std::numeric_limits<double>::infinity();
  const Index rank = set.loss().quadratic() ? 0 : set.problem().null.curvature.rank();
  const auto n = static_cast<double>(set.design().rows());
  const auto border = static_cast<double>(directions + 2 * rank);
  return (n * n * (n / 3 + border + kRenewedShare * static_cast<double>(used)) +
          square(border) * n) /
         2 / kBlockedSpeed;
}

}  // namespace ogl
