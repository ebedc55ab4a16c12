#include "ogl/screening/correlations.hpp"

#include "ogl/kernels/kernels.hpp"

namespace ogl {
namespace {

constexpr std::size_t kAnchors = 3;

// Least squares by Gram-Schmidt, leaving out any vector that adds next to nothing.
Vector best_combination(Matrix vectors, const Vector& target) {
  const Index count = vectors.cols();
  Matrix recipe = Matrix::Identity(count, count);
  Vector coef = Vector::Zero(count);
  for (Index k = 0; k < count; ++k) {
    const double before = vectors.col(k).norm();
    for (Index i = 0; i < k; ++i) {
      const double overlap = vectors.col(i).dot(vectors.col(k));
      vectors.col(k) -= overlap * vectors.col(i);
      recipe.col(k) -= overlap * recipe.col(i);
    }
    const double after = vectors.col(k).norm();
    const double factor = after > 1e-4 * before ? 1 / after : 0;
    vectors.col(k) *= factor;
    recipe.col(k) *= factor;
    coef += vectors.col(k).dot(target) * recipe.col(k);
  }
  return coef;
}

}  // namespace

Correlations::Correlations(const Problem& problem)
    : values(problem.null_correlation), slack(Vector::Zero(values.size())), problem_(problem) {}

bool Correlations::estimate(const Vector& residual, double limit) {
  Matrix residuals(residual.size(), length(anchors_) + 1);
  Pointers known;
  for (const Anchor& anchor : anchors_) {
    residuals.col(length(known)) = anchor.residual;
    known.push_back(anchor.correlation.data());
  }
  residuals.col(length(known)) = problem_.null.residual;
  known.push_back(problem_.null_correlation.data());
  const Vector coef = best_combination(residuals, residual);
  const double rounding = 1e-9 * coef.cwiseAbs().dot(residuals.colwise().norm());
  const double distance = (residual - residuals * coef).norm() + rounding;
  if (!(distance <= limit)) return false;
  values.setZero();
  kernels().f64.combine(known.data(), coef.data(), coef.size(), values.size(), values.data());
  slack = distance * problem_.norms;
  return true;
}

void Correlations::compute(const Vector& residual) {
  if (anchors_.size() == kAnchors) anchors_.pop_back();
  anchors_.push_front({residual, problem_.correlate(residual)});
  values = anchors_.front().correlation;
  slack.setZero();
}

void Correlations::correct(Ids features, const Vector& exact) {
  for (Index k = 0; k < exact.size(); ++k) {
    values[features[k]] = exact[k];
    slack[features[k]] = 0;
  }
}

}  // namespace ogl
