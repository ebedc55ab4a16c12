// One unknown for each sample. The covariance of a background simply adds to X D X'.
#include "ogl/design/sample_factor.hpp"
#include "ogl/solver/inner_solver.hpp"
#include "ogl/solver/multipliers/ridge_system.hpp"
#include "ogl/solver/multipliers/sample_covariance.hpp"

namespace ogl {
namespace {

constexpr Index kMostSamples =
    6000;  // bounds the memory of the factor; a background has one anyway
constexpr double kRenewedShare = 0.5;  // of the columns, that a `factor` adds again

class SampleSystem final : public RidgeSystem {
 public:
  SampleSystem(const Subproblem& set, const DistinctColumns& distinct)
      : set_(set), distinct_(distinct) {}

  void factor(Ids used, const Vector& variances, const Curvature& curvature) override {
    const Index samples = set_.design().rows();
    if (!covariance_.update(set_, distinct_, used, variances) && set_.loss().quadratic()) return;
    Cholesky& matrix = factor_.covariance();
    matrix.resize(samples);
    std::ranges::copy(covariance_.panels(), matrix.row(0));
    if (const Matrix* background = set_.background()) matrix.add(*background);
    factor_.factor(curvature, samples);
  }

  Vector variances() const override { return covariance_.variances(); }
  Vector solve(const Vector& fit, const Vector& residual) override {
    return factor_.solve(fit, residual);
  }
  Matrix form(const Directions& directions) override { return factor_.form(directions.fits); }

 private:
  const Subproblem& set_;
  const DistinctColumns& distinct_;
  SampleCovariance covariance_;
  SampleFactor factor_;
};

}  // namespace

std::unique_ptr<RidgeSystem> sample_system(const Subproblem& set, const DistinctColumns& distinct) {
  return std::make_unique<SampleSystem>(set, distinct);
}

double sample_system_cost(const Subproblem& set, Index used, Index directions) {
  if (set.design().rows() > kMostSamples && !set.problem().has_background())
    return std::numeric_limits<double>::infinity();
  const Index rank = set.loss().quadratic() ? 0 : set.problem().null.curvature.rank();
  const auto n = static_cast<double>(set.design().rows());
  const auto border = static_cast<double>(directions + 2 * rank);
  return (n * n * (n / 3 + border + kRenewedShare * static_cast<double>(used)) +
          square(border) * n) /
         2 / kBlockedSpeed;
}

}  // namespace ogl
