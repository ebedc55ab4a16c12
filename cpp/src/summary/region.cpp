// docs/method.md proves the two gaps.
#include "ogl/summary/region.hpp"

#include "ogl/kernels/parallel.hpp"
#include "ogl/penalty/dual_norm.hpp"

namespace ogl {
namespace {

// The certificate's step and the inner goal take the loss to have at least this curvature.
constexpr double kLeastCurvature = 0.01;
constexpr double kInnerShare = 0.7, kDualShare = 0.1;  // of the gap
constexpr Index kMostDualSweeps = 2000;
constexpr int kMostTightenings = 12;  // then the gap is reported as it is
// After a certificate fails, the inner goal is tightened by a factor in this range: the gap may
// fall only as its root. It is eased at each lambda, in case that is no longer needed.
constexpr double kMostTightening = 1e-4, kLeastTightening = 0.3, kEasing = 1.5;
constexpr double kLongestExtrapolation = 2;  // in units of the last step in lambda
constexpr double kGapRounding = 1e-15;       // of the terms that cancel in it

}  // namespace

Region::Region(const Summaries& summaries, const Penalty& penalty, IdList blocks, IdList columns,
               Ids places)
    : summaries_(summaries),
      blocks_(std::move(blocks)),
      columns_(std::move(columns)),
      penalty_(penalty.restricted(columns_)),
      capacities_(penalty_.capacities()),
      prox_(penalty_),
      beta_(Vector::Zero(length(columns_))) {
  for (const Id b : blocks_) {
    const Ids own = summaries.hessian.panel().blocks()[b];
    variants_.insert(variants_.end(), own.begin(), own.end());
    starts_.push_back(length(variants_));
    reduced_.blocks.emplace_back(summaries.hessian);
    held_variants_.close();
  }
  for (const Id column : columns_) places_.push_back(places[summaries.sources[column]]);
  marginal_ = pick(summaries.correlations, variants_);
}

double Region::lambda_max() {
  if (lambda_max_ < 0) lambda_max_ = dual_norm(penalty_, pick(marginal_, places_)).upper;
  return lambda_max_;
}

void Region::warm_start(Vector beta) {
  beta_ = penalty_.constrained(std::move(beta));
  lambda_ = earlier_lambda_ = 0;
}

Vector Region::by_variant(const Vector& by_column) const {
  Vector sums = Vector::Zero(length(variants_));
  for (Index k = 0; k < by_column.size(); ++k) sums[places_[k]] += by_column[k];
  return sums;
}

// Along the line through the last two solutions, as far as the signs stay.
void Region::extrapolate(double lambda) {
  Vector guess = beta_;
  if (earlier_lambda_ > lambda_ && lambda_ > lambda) {
    const double ratio = (lambda_ - lambda) / (earlier_lambda_ - lambda_);
    guess += std::min(ratio, kLongestExtrapolation) * (beta_ - earlier_beta_);
    guess = (guess.array() * beta_.array() > 0).select(guess, 0);
  }
  earlier_beta_ = std::exchange(beta_, guess);
  earlier_lambda_ = std::exchange(lambda_, lambda);
}

// The regions' aims add up to no more than tol / 2, which is tol of the null objective. But few
// variants explain much of a trait, and that alone would leave their coefficients rough. So a
// region also aims at tol of what it gains, or at least of what a usual variant would gain.
double Region::aim(double objective, double tol) const {
  const auto count = static_cast<double>(marginal_.size());
  const double gain = std::max(-objective, marginal_.squaredNorm() / count / 2);
  return tol *
         std::min(gain, count / static_cast<double>(summaries_.hessian.panel().variants()) / 2);
}

// The gap, less lambda Omega, given a `dual` on the columns that lambda Omega can take. It can then
// take anything that lies between zero and the dual of each of a variant's copies.
double Region::gap_by_convexity(double lambda, const Vector& variants, const Vector& dual) const {
  const double curvature = summaries_.hessian.least_eigenvalue() + lambda * penalty_.constraints.l2;
  if (curvature == 0) return std::numeric_limits<double>::infinity();
  Vector taken = correlation_ + curvature * variants;  // the best, were there no bound
  for (Index k = 0; k < dual.size(); ++k) {
    double& own = taken[places_[k]];
    const double least = penalty_.constraints.positive ? own : std::min(dual[k], 0.0);
    own = std::min(std::max(own, least), std::max(dual[k], 0.0));
  }
  return (correlation_ - taken).squaredNorm() / (2 * curvature) - taken.dot(variants);
}

SummarySolution Region::certify(double lambda, double tol) {
  const Panel& panel = summaries_.hessian.panel();
  const double ridge = lambda * penalty_.constraints.l2;
  const Vector variants = by_variant(beta_);
  correlation_ = marginal_ - ridge * variants;
  const Index count = length(blocks_);
  parallel_for(count, panel.people() * variants.size() / count, 1, [&](Index begin, Index end) {
    for (Index b = begin; b < end; ++b) {
      const Index size = starts_[b + 1] - starts_[b];
      correlation_.segment(starts_[b], size) -=
          summaries_.hessian.times(panel.blocks()[blocks_[b]], variants.segment(starts_[b], size));
    }
  });
  const double penalty = lambda * penalty_.value(beta_);
  const double explained = variants.dot(marginal_ + correlation_);
  const double objective = penalty - explained / 2;

  const double step = 1 / std::max(summaries_.hessian.least_eigenvalue() + ridge, kLeastCurvature);
  const Vector wanted = pick(correlation_, places_);
  // Below rounding the prox's own gap would stop it by chance, so it then takes all its sweeps.
  const double error = kDualShare * strictness_ * aim(objective, tol);
  const double tolerance =
      error > kGapRounding * penalty ? step * error : -std::numeric_limits<double>::infinity();
  prox_(penalty_.constrained(beta_ + step * wanted), step * lambda, tolerance, kMostDualSweeps,
        stepped_);
  Split split;
  prox_.split(split);

  const double scale = 1 + misfit(penalty_.constrained(wanted), lambda, split, capacities_);
  const double residual_squares = pick(summaries_.response_squares, blocks_).sum() - explained;
  const double by_scaling = std::max(residual_squares, 0.0) * square(1 - 1 / scale) / 2 -
                            variants.dot(correlation_) / scale;
  const double gap =
      penalty + std::min(by_scaling, gap_by_convexity(lambda, variants, lambda * split.total));
  return {objective, std::max(gap, 0.0) + kGapRounding * penalty};
}

// Adds the columns that are not zero, or would leave it. Returns whether any was new.
bool Region::widen() {
  Mask held(columns_.size(), 0);
  for (const Id k : held_columns_) held[k] = 1;
  const Index before = length(held_columns_);
  for (Id k = 0; k < length(columns_); ++k) {
    if (held[k] == 0 && (beta_[k] != 0 || stepped_[k] != 0)) held_columns_.push_back(k);
  }
  if (length(held_columns_) == before) return false;

  Mask missing(variants_.size(), 0);
  for (const Id k : held_columns_) missing[places_[k]] = 1;
  for (const Id place : held_variants_.items) missing[place] = 0;
  Lists widened, added;
  for (Index b = 0; b < length(blocks_); ++b) {
    widened.items.insert(widened.items.end(), held_variants_[b].begin(), held_variants_[b].end());
    for (auto place = static_cast<Id>(starts_[b]); place < starts_[b + 1]; ++place) {
      if (missing[place] == 0) continue;
      widened.items.push_back(place);
      added.items.push_back(variants_[place]);
    }
    widened.close();
    added.close();
  }
  held_variants_ = std::move(widened);
  const Index usual = length(held_variants_.items) / added.size() + 1;
  parallel_for(added.size(), summaries_.hessian.panel().people() * usual, 1,
               [&](Index begin, Index end) {
                 for (Index b = begin; b < end; ++b) reduced_.blocks[b].add(added[b]);
               });

  IdList held_place(variants_.size());
  for (Id k = 0; k < length(held_variants_.items); ++k) held_place[held_variants_.items[k]] = k;
  const auto place_of = [&](Id column) { return held_place[places_[column]]; };
  std::ranges::stable_sort(held_columns_, {}, place_of);
  reduced_.places.resize(held_columns_.size());
  std::ranges::transform(held_columns_, reduced_.places.begin(), place_of);
  reduced_.starts = held_variants_.starts;
  reduced_.penalty = penalty_.restricted(held_columns_);
  return true;
}

Index Region::solve_reduced(const ReducedGoal& goal) {
  if (held_columns_.empty()) return 0;
  reduced_.beta = pick(beta_, held_columns_);
  reduced_.correlation = pick(correlation_, held_variants_.items);
  const Index iterations = reduced_.is_lasso() ? descend_by_coordinates(reduced_, goal)
                                               : descend_by_prox(reduced_, goal, lipschitz_);
  beta_(held_columns_) = reduced_.beta;
  return iterations;
}

SummarySolution Region::solve(double lambda, double tol, Index max_iter) {
  if (lambda >= lambda_max()) {
    warm_start(Vector::Zero(beta_.size()));
    lambda_ = lambda_max_;
    return {};
  }
  extrapolate(lambda);
  strictness_ = std::min(kEasing * strictness_, 1.0);
  const double curvature = std::max(summaries_.hessian.least_eigenvalue(), kLeastCurvature);
  Index iterations = 0;
  for (int round = 0, tightenings = 0;; ++round) {
    SummarySolution found = certify(lambda, tol);
    found.iterations = iterations;
    const double wanted = aim(found.objective, tol);
    if (found.gap <= wanted || iterations >= max_iter || tightenings == kMostTightenings)
      return found;
    if (!widen() && round > 0) {
      ++tightenings;
      strictness_ *= std::clamp(square(wanted / found.gap), kMostTightening, kLeastTightening);
    }
    const double error = 2 * curvature * kInnerShare * strictness_ * wanted;
    iterations += solve_reduced({lambda, error, max_iter - iterations});
  }
}

}  // namespace ogl
