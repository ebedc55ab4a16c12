// The split comes free: each group takes the share d_j / eta_g of what the l1 term leaves of a
// correlation, and those shares add up to 1.
#include "ogl/solver/multipliers/solution.hpp"

#include "ogl/design/dense.hpp"

namespace ogl {
namespace {

// Each try at rounding reaches this much less far than the last.
constexpr double kRetreat = 30;
constexpr int kMostRoundings = 3;

// Under a barrier, a group is either zero or at its bound, but neither exactly. For each, how far
// it is from the first, over how far from the second.
Eigen::ArrayXd distances_from_zero(const RidgeForm& form, const Trial& trial, const Vector& loads) {
  return trial.eta.array() * form.group_scales().array() / (1 - loads.array()).max(kTiny);
}

Vector rounded(const RidgeForm& form, Vector beta, const Eigen::ArrayXd& distances, double reach) {
  for (Index g = 0; g < form.groups(); ++g) {
    for (const Id j : distances[g] < reach ? form.members(g) : Ids()) beta[j] = 0;
  }
  return beta;
}

// What the gap gains because the background's weights are not quite the residual.
double background_gap(const Subproblem& set, const LossPoint& point) {
  if (set.background() == nullptr) return 0;
  const Vector mismatch = point.residual - point.background.weights;
  return mismatch.dot(symmetric_times(*set.background(), mismatch)) / 2;
}

}  // namespace

double greatest_error(const RidgeForm& form, const Trial& trial, const Vector& loads) {
  const Eigen::ArrayXd distances = distances_from_zero(form, trial, loads);
  double most = std::max(loads.maxCoeff() - 1, 0.0);
  for (Index g = 0; g < form.groups(); ++g) {
    if (trial.eta[g] == 0 || trial.at.sizes[g] == 0 || (form.overlapping() && distances[g] < 1))
      continue;
    const double barrier_slack = form.barriers()[g] / trial.eta[g] / square(form.bounds()[g]);
    most = std::max(most, 1 - loads[g] - barrier_slack);
  }
  return most;
}

Outcome leave_solution(Subproblem& set, const RidgeForm& form, const Trial& trial,
                       const Vector& anchor, const Goal& goal) {
  Iterate& iterate = set.iterate;
  const auto agrees = [](double value, double own) {
    return own != 0 && (value > 0) == (own > 0) ? value : 0;
  };
  const Vector unrounded = anchor.binaryExpr(trial.at.beta, agrees);
  iterate.anchor = anchor;
  iterate.beta = unrounded;
  const Evaluation& exact = set.evaluate(iterate.anchor, &trial.residual);
  const Vector ridge = goal.lambda * set.ridge(iterate.anchor);
  const Vector correlation = exact.correlation - ridge;
  const Vector sizes = form.sizes(trial.eta, trial.at.variances, form.thresholded(correlation));
  const Vector loads = sizes.cwiseQuotient(form.bounds());
  const double excess = std::max(loads.maxCoeff() - 1, 0.0), share = excess / (1 + excess);
  iterate.split = {set.penalty().constrained(correlation) / goal.lambda,
                   (sizes.head(set.penalty().groups()) / goal.lambda).cwiseAbs2(), excess};

  const double scaling =
      set.loss().cost_of_scaling(share) * (exact.point.value + ridge.dot(iterate.anchor) / 2) +
      background_gap(set, exact.point);
  const auto gap_of = [&](const Vector& beta) {
    const double moved = beta == anchor ? 0 : set.apply(anchor - beta).squaredNorm();
    return std::abs(goal.lambda * set.penalty().value(beta) - (1 - share) * correlation.dot(beta)) +
           scaling + set.loss().unit() * moved / 2;
  };
  const Eigen::ArrayXd distances = distances_from_zero(form, trial, loads);
  const double gap = gap_of(unrounded);
  const bool reached =
      gap <= goal.gap && greatest_error(form, trial, loads) <= goal.most_error(set);
  if (!form.overlapping() || (distances >= 1).all())
    return reached ? Outcome::kReached : Outcome::kNotReached;

  // The groups that are next to zero become exactly zero, as far out as the gap can afford.
  double reach = 1;
  for (int attempt = 0; attempt < kMostRoundings; ++attempt, reach /= kRetreat) {
    iterate.beta = rounded(form, unrounded, distances, reach);
    if (!reached) return Outcome::kNotReached;
    const double cost = gap_of(iterate.beta);
    if (cost <= goal.gap) return Outcome::kReached;
    if (cost - gap < goal.gap / 2) return Outcome::kNotReached;
  }
  return Outcome::kBarrierTooHigh;
}

}  // namespace ogl
