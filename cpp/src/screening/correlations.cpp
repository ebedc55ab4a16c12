#include "ogl/screening/correlations.hpp"

#include <array>

#include "ogl/kernels/kernels.hpp"

namespace ogl {
namespace {

constexpr std::size_t kAnchors = 3;  // more would save passes, but each costs a vector to combine
constexpr double kLeastNovelty = 1e-4;  // an anchor nearer the others would amplify rounding
constexpr double kMargin = 1e-9;        // added to the distance for rounding
constexpr Index kShortColumn = 8;       // reading such a column costs no more than estimating it
constexpr Index kScatteredCost = 4;     // of a column read by itself, over one read in a pass
constexpr Index kFewKnown = 3;  // unless one column in so many is known, a plain pass is faster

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

Correlations::Correlations(const Problem& problem, Ids columns, const Vector& norms,
                           const Vector& null)
    : problem_(problem),
      columns_(columns),
      norms_(norms),
      null_(null),
      values_(null),
      exact_(columns.size(), 0) {}

bool Correlations::estimate(const Vector& residual, double limit) {
  if (limit == 0 || problem_.design.column_cost() <= kShortColumn) return false;
  Matrix residuals(residual.size(), length(anchors_) + 1);
  Pointers known;
  for (const Anchor& anchor : anchors_) {
    residuals.col(length(known)) = anchor.residual;
    known.push_back(anchor.correlation.data());
  }
  residuals.col(length(known)) = problem_.null.residual;
  known.push_back(null_.data());
  const Vector coef = best_combination(residuals, residual);
  const double rounding = kMargin * coef.cwiseAbs().dot(residuals.colwise().norm());
  const double distance = (residual - residuals * coef).norm() + rounding;
  if (!(distance <= limit)) return false;
  known_ = std::move(known);
  coef_ = coef;
  distance_ = distance;
  std::ranges::fill(exact_, 0);
  return true;
}

void Correlations::return_to_null() {
  values_ = null_;
  distance_ = 0;
}

void Correlations::refresh(Index first, Index count) {
  std::array<const double*, kAnchors + 1> parts{};
  for (Index k = 0; k < coef_.size(); ++k) parts[k] = known_[k] + first;
  values_.segment(first, count).setZero();
  kernels().f64.combine(parts.data(), coef_.data(), coef_.size(), count, &values_[first]);
}

Vector Correlations::pass(const Vector& residual, Ids known, const Vector& values) const {
  const auto pays = [&](Index count) {
    return problem_.design.linked() ? count > 0 : kFewKnown * count > length(columns_);
  };
  Mask skipped(pays(length(known)) ? columns_.size() : 0, 0);
  for (const Id k : skipped.empty() ? Ids() : known) skipped[k] = 1;
  if (!pays(std::ranges::count(skipped, 1))) return problem_.design.correlate(residual, columns_);
  IdList unknown, columns;
  for (Id k = 0; k < length(columns_); ++k) {
    if (skipped[k] != 0) continue;
    unknown.push_back(k);
    columns.push_back(columns_[k]);
  }
  Vector found(length(columns_));
  const Vector read = problem_.design.correlate(residual, columns);
  for (Index n = 0; n < read.size(); ++n) found[unknown[n]] = read[n];
  for (Index n = 0; n < values.size(); ++n) found[known[n]] = values[n];
  return found;
}

void Correlations::compute(const Vector& residual, Ids known, const Vector& values) {
  if (anchors_.size() == kAnchors) anchors_.pop_back();
  Vector found = pass(residual, known, values);
  for (Index k = 0; k < found.size(); ++k) found[k] = norms_[k] > 0 ? found[k] : 0;
  anchors_.push_front({residual, std::move(found)});
  known_ = {anchors_.front().correlation.data()};
  coef_ = Vector::Ones(1);
  distance_ = 0;
  scattered_ = 0;
}

void Correlations::correct(Id feature, double exact) {
  values_[feature] = exact;
  exact_[feature] = 1;
}

bool Correlations::read(const Vector& residual, Ids features) {
  if (features.empty()) return true;
  scattered_ += length(features);
  // A long column costs no more by itself than in a pass, but a pass also leaves a new anchor.
  const bool dear = problem_.design.linked() ? scattered_ + 2 * length(features) > length(columns_)
                                             : kScatteredCost * scattered_ > length(columns_);
  if (dear) return false;
  IdList columns(features.begin(), features.end());
  for (Id& k : columns) k = columns_[k];
  const Vector exact = problem_.design.correlate(residual, columns);
  for (Index k = 0; k < exact.size(); ++k) correct(features[k], exact[k]);
  return true;
}

void Correlations::widen(Index first, double radius, double factor,
                         Eigen::Ref<Vector> bounds) const {
  const double slack = factor * distance_;
  if (radius + slack == 0) return;
  bounds += (radius + slack) * norms_.segment(first, bounds.size());
  if (slack == 0) return;
  for_each_run(std::span(exact_).subspan(first, bounds.size()), 1, [&](Index begin, Index end) {
    for (Index k = begin; k < end; ++k) bounds[k] -= slack * norms_[first + k];
  });
}

}  // namespace ogl
