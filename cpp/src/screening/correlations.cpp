#include "ogl/screening/correlations.hpp"

#include <array>

#include "ogl/kernels/kernels.hpp"

namespace ogl {
namespace {

constexpr std::size_t kAnchors = 3;  // more would save passes, but each costs a vector to combine
constexpr double kLeastNovelty = 1e-4;  // an anchor nearer the others would amplify rounding
constexpr double kMargin = 1e-9;        // added to the distance for rounding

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
    const double factor = after > kLeastNovelty * before ? 1 / after : 0;
    vectors.col(k) *= factor;
    recipe.col(k) *= factor;
    coef += vectors.col(k).dot(target) * recipe.col(k);
  }
  return coef;
}

}  // namespace

Correlations::Correlations(const Problem& problem)
    : problem_(problem), values_(problem.null_correlation) {}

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
  const double rounding = kMargin * coef.cwiseAbs().dot(residuals.colwise().norm());
  const double distance = (residual - residuals * coef).norm() + rounding;
  if (!(distance <= limit)) return false;
  known_ = std::move(known);
  coef_ = coef;
  distance_ = distance;
  exact_.clear();
  return true;
}

void Correlations::return_to_null() {
  values_ = problem_.null_correlation;
  distance_ = 0;
}

void Correlations::refresh(Index first, Index count) {
  std::array<const double*, kAnchors + 1> parts{};
  for (Index k = 0; k < coef_.size(); ++k) parts[k] = known_[k] + first;
  values_.segment(first, count).setZero();
  kernels().f64.combine(parts.data(), coef_.data(), coef_.size(), count, &values_[first]);
}

void Correlations::compute(const Vector& residual) {
  if (anchors_.size() == kAnchors) anchors_.pop_back();
  anchors_.push_front({residual, problem_.correlate(residual)});
  known_ = {anchors_.front().correlation.data()};
  coef_ = Vector::Ones(1);
  distance_ = 0;
  exact_.clear();
}

void Correlations::correct(Ids features, const Vector& exact) {
  for (Index k = 0; k < exact.size(); ++k) values_[features[k]] = exact[k];
  const auto added = exact_.insert(exact_.end(), features.begin(), features.end());
  if (!std::ranges::is_sorted(features)) std::sort(added, exact_.end());
  std::inplace_merge(exact_.begin(), added, exact_.end());
}

void Correlations::widen(Index first, double radius, double factor,
                         Eigen::Ref<Vector> bounds) const {
  const double slack = factor * distance_;
  if (radius + slack == 0) return;
  bounds += (radius + slack) * problem_.norms.segment(first, bounds.size());
  if (slack == 0) return;
  for (const Id j : within(exact_, first, bounds.size()))
    bounds[j - first] -= slack * problem_.norms[j];
}

}  // namespace ogl
