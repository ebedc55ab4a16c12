#include "ogl/penalty/dual_norm.hpp"

#include "ogl/penalty/cover.hpp"

namespace ogl {
namespace {

constexpr double kNarrow = 1e-11, kWide = 1e-3;
constexpr double kMostWork = 3e8;  // features visited by balancing
constexpr Index kMostRounds = 400'000;
// Rounds between peelings double, up to a limit, while the lower bound closes less of the bracket.
constexpr double kGoodProgress = 0.25;
constexpr Index kLongestRun = 2048;

// The best c'x / Omega(x) over the vectors x with one nonzero entry.
double single_feature_bound(const Penalty& penalty, const Vector& magnitudes) {
  Vector cost = penalty.l1;
  for (Index g = 0; g < penalty.groups(); ++g) {
    for (const Id j : penalty.members[g]) cost[j] += penalty.weights[g];
  }
  return (magnitudes.array() > 0).select(magnitudes.cwiseQuotient(cost), 0).maxCoeff();
}

double greatest_load(const Penalty& penalty, const Vector& magnitudes) {
  double greatest = 0;
  for (Index g = 0; g < penalty.groups(); ++g) {
    greatest = std::max(greatest, norm_on(magnitudes, penalty.members[g]) / penalty.weights[g]);
  }
  return greatest;
}

}  // namespace

Bracket dual_norm(const Penalty& penalty, const Vector& correlation, double point) {
  Vector magnitudes = penalty.constrained(correlation).cwiseAbs();
  const double unit = single_feature_bound(penalty, magnitudes);
  if (unit == 0) return {};
  magnitudes /= unit;
  if (penalty.disjoint) {
    const double exact = unit * std::max(greatest_load(penalty, magnitudes), 1.0);
    return {exact, exact * (1 + kNarrow / 2)};
  }
  Cover cover(penalty);
  IdList suspects = first_ids(penalty.features());
  double lower = 1, upper = std::numeric_limits<double>::infinity(), work = 0;
  for (Index rounds = 2, spent = 0; work < kMostWork && spent < kMostRounds; spent += rounds) {
    const double width = lower * unit > point ? kWide : kNarrow;
    const double level = lower * (1 + width / 2);
    cover.peel(suspects, pick(magnitudes, suspects), level);
    suspects = cover.open();  // the level only rises, so what is set aside stays so
    upper = std::min(upper, cover.balance(rounds, lower * (1 + width), false));
    const double before = std::exchange(lower, std::max(lower, cover.lower_bound()));
    if (upper <= lower * (1 + width)) break;
    work += static_cast<double>(rounds * length(suspects) + penalty.groups());
    if (lower - before < kGoodProgress * (upper - before))
      rounds = std::min(2 * rounds, kLongestRun);
  }
  return {lower * unit, upper * unit};
}

}  // namespace ogl
