#include "ogl/path/trend.hpp"

namespace ogl {
namespace {

constexpr Index kHighestDegree = 4;  // a higher one would mostly amplify the solutions' errors
constexpr double kFarthest = 2;      // times the last step; a longer one would overshoot
constexpr double kHelpful = 0.5;     // a term must have left at most this share of the miss
// The same for the line, under overlap. Where columns are nearly alike, a rough guess misleads
// Newton's method more than the last solution does.
constexpr double kSafe = 0.3;

// What a term grows by from `lambdas[0]`, on the nodes after it, to `to`, on the nodes from it.
double growth(const std::vector<double>& lambdas, Index degree, double to) {
  double factor = 1;
  for (Index k = 0; k < degree; ++k) factor *= (to - lambdas[k]) / (lambdas[0] - lambdas[k + 1]);
  return factor;
}

}  // namespace

// The new term of degree d + 1 is what the old polynomial of degree d missed.
void Trend::remember(const Subproblem& set, double lambda, const Vector& residual) {
  if (!lambdas_.empty() && !(lambda < lambdas_[0])) lambdas_.clear();
  const Index count = std::min(length(lambdas_), kHighestDegree + 1);
  Matrix terms(set.size(), count + 1);
  terms.col(0) = set.iterate.beta;
  IdList rows(set.features().begin(), set.features().end());
  for (Id& j : rows) j = places_[j];
  for (Index degree = 0; degree < count; ++degree) {
    const double factor = growth(lambdas_, degree, lambda);
    const auto old = terms_.col(degree);
    auto term = terms.col(degree + 1);
    term = terms.col(degree);
    for (Index k = 0; k < term.size(); ++k) term[k] -= rows[k] < 0 ? 0 : factor * old[rows[k]];
  }
  terms_.swap(terms);
  const bool guesses = set.loss().quadratic() || set.background() != nullptr;
  Matrix residuals(guesses ? set.loss().samples() : 0, count + 1);
  if (residuals.rows() > 0) residuals.col(0) = residual;
  for (Index degree = 0; degree < count; ++degree)
    residuals.col(degree + 1) =
        residuals.col(degree) - growth(lambdas_, degree, lambda) * residual_terms_.col(degree);
  residual_terms_.swap(residuals);
  lambdas_.resize(count);
  lambdas_.insert(lambdas_.begin(), lambda);
  for (const Id j : features_) places_[j] = -1;
  features_.assign(set.features().begin(), set.features().end());
  for (Id k = 0; k < set.size(); ++k) places_[features_[k]] = k;
}

// A line, and then each term that helped last time. None does where groups have just entered.
Index Trend::degree(const Subproblem& set) const {
  const Vector norms = pick(set.problem().norms, features_);
  const auto size = [&](Index degree) { return terms_.col(degree).cwiseProduct(norms).norm(); };
  if (!set.penalty().disjoint && terms_.cols() > 2 && size(2) > kSafe * size(1)) return 0;
  Index degree = 1;
  while (degree + 2 < terms_.cols() && size(degree + 2) < kHelpful * size(degree + 1)) ++degree;
  return degree;
}

void Trend::extrapolate(Subproblem& set, const Certificate& last, double to) {
  const double from = last.lambda;
  remember(set, from, last.residual);
  if (length(lambdas_) < 2 || !(to < from && growth(lambdas_, 1, to) < kFarthest)) return;
  const Vector& beta = set.iterate.beta;
  Vector guess = beta;
  set.iterate.guessed_residual = residual_terms_.col(0);
  for (Index d = degree(set); d > 0; --d) {
    const double factor = growth(lambdas_, d, to);
    guess += factor * terms_.col(d);
    set.iterate.guessed_residual += factor * residual_terms_.col(d);
  }
  for (Index k = 0; k < beta.size(); ++k) {
    if (beta[k] == 0) continue;
    // An l1 term would hold the feature at zero rather than let it change its sign.
    set.iterate.anchor[k] = set.penalty().l1[k] > 0 && guess[k] * beta[k] < 0 ? 0 : guess[k];
  }
}

}  // namespace ogl
