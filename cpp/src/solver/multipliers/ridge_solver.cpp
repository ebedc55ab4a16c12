#include "ogl/solver/multipliers/ridge_system.hpp"

namespace ogl {
namespace {

constexpr double kLeastVariance = 1e-6;            // a column's variance, times its scale
constexpr Index kMostFitEntries = Index{1} << 25;  // bounds the memory of the directions

}  // namespace

double RidgeSolver::cost(const Subproblem& set, Index used, Index directions) {
  if (directions * set.design().rows() > kMostFitEntries)
    return std::numeric_limits<double>::infinity();
  return std::min(sample_system_cost(set, used, directions),
                  feature_system_cost(set, used, directions));
}

RidgeSystem& RidgeSolver::choose(Subproblem& set, const DistinctColumns& distinct, Index used,
                                 Index directions) {
  if (set.shallow()) {
    if (!shallow_) shallow_ = shallow_system(set);
    return *shallow_;
  }
  if (feature_system_cost(set, used, directions) <= sample_system_cost(set, used, directions)) {
    if (!by_features_) by_features_ = feature_system(set, distinct);
    return *by_features_;
  }
  if (!by_samples_) by_samples_ = sample_system(set, distinct);
  return *by_samples_;
}

RidgeSystem& RidgeSolver::factor(Subproblem& set, const DistinctColumns& distinct,
                                 const Vector& slopes, const Vector& scales,
                                 const Curvature& curvature, Index directions) {
  const Vector variances = distinct.totals(slopes);
  IdList used = first_ids(distinct.size());
  std::erase_if(
      used, [&](Id k) { return !(variances[k] * scales[distinct.firsts()[k]] > kLeastVariance); });
  RidgeSystem& system = choose(set, distinct, length(used), directions);
  system.factor(used, pick(variances, used), curvature);
  const Vector taken = system.variances();
  variances_.setZero(taken.size() > 0 ? distinct.size() : 0);
  if (taken.size() > 0) variances_(used) = taken;
  return system;
}

}  // namespace ogl
