#include "ogl/solver/certifier.hpp"

namespace ogl {
namespace {

constexpr Index kShortColumn = 100;  // reading such a column costs no more than estimating it
constexpr Index kCertifyRounds = 60, kRankRounds = 6;

}  // namespace

Certifier::Certifier(const Problem& problem)
    : problem_(problem), correlations_(problem), cover_(problem.penalty), point_(problem.null) {}

void Certifier::certify_null(double lambda) {
  certificate_ = null_certificate(problem_, lambda);
  correlations_.correct(problem_.all, problem_.null_correlation);
}

double Certifier::reduced_gap(const WorkingSet& set, double lambda) {
  const Iterate& iterate = set.iterate;
  const Vector fit = set.apply(iterate.beta);
  problem_.loss.evaluate(fit, point_);
  pending_.lambda = lambda;
  pending_.loss = point_.value;
  pending_.penalty = set.penalty().value(iterate.beta);
  pending_.offset = point_.offset;
  problem_.loss.evaluate(fit + set.apply(iterate.anchor - iterate.beta), point_);
  pending_.residual = point_.residual;
  pending_.residual_penalty = set.penalty().value(iterate.anchor);
  set_correlation_ = set.correlate(point_.residual);
  misfit_ = misfit(set_correlation_, lambda, iterate.split, set.capacities());
  close_certificate(problem_, 1 + misfit_, pending_);
  return pending_.gap;
}

void Certifier::peel_outside(const WorkingSet& set) {
  magnitudes_ = (correlations_.values.cwiseAbs() + correlations_.slack) * (1 / pending_.lambda);
  for (const Id j : set.features()) magnitudes_[j] = 0;
  cover_.peel(magnitudes_, 1);
}

// Reads only the columns whose estimates are too rough to be covered, if those are few.
void Certifier::update_correlations(const WorkingSet& set, double staleness) {
  const Vector& residual = pending_.residual;
  const Design& design = problem_.design;
  if (design.column_cost() > kShortColumn && correlations_.estimate(residual, staleness)) {
    peel_outside(set);
    const IdList& doubtful = cover_.open();
    OGL_TRACE("  doubtful %ld\n", length(doubtful));
    if (doubtful.empty()) return;
    if (5 * length(doubtful) <= design.cols()) {
      correlations_.correct(doubtful, design.correlate(residual, doubtful));
      return peel_outside(set);
    }
  }
  OGL_TRACE("  fullpass\n");
  correlations_.compute(residual);
  peel_outside(set);
}

// The split on the working set stands. What its groups have left must cover all other features.
IdList Certifier::certify(const WorkingSet& set, double target, double staleness, Index most) {
  cover_.reserve(set.penalty().origin, set.iterate.split.used);
  update_correlations(set, staleness);
  correlations_.correct(set.features(), set_correlation_);
  // A level of 1 + e adds about e * lambda * Omega + e^2 * loss to the gap.
  const double spare = std::max(target - pending_.gap, 0.0) / 4;
  const double leeway = std::min(spare / (pending_.lambda * pending_.penalty + 1e-300),
                                 std::sqrt(spare / (pending_.loss + 1e-300)));
  cover_.forget_shares();
  const double level = cover_.balance(kCertifyRounds, 1 + leeway, true);
  certificate_ = pending_;
  if (level > 1) close_certificate(problem_, level + misfit_, certificate_);
  OGL_TRACE("  open %ld level-1 %.2e\n", length(cover_.open()), level - 1);
  return certificate_.gap <= target ? IdList() : most_wanted(most);
}

IdList Certifier::most_wanted(Index most) const {
  const Vector& demand = cover_.demand();
  if (demand.size() == 0) return {};
  double cut = std::min(0.98, demand.maxCoeff());
  if (demand.size() > most) {
    Vector ranked = demand;
    std::nth_element(ranked.begin(), ranked.begin() + most, ranked.end(), std::greater{});
    cut = std::max(cut, ranked[most] * (1 - 1e-9));  // the members of a group tie
  }
  IdList wanted;
  for (Index k = 0; k < demand.size(); ++k) {
    if (demand[k] >= cut) wanted.push_back(cover_.open()[k]);
  }
  return wanted;
}

Vector Certifier::ball_centre(const Ball& ball) const {
  return ball.null_weight * problem_.null_correlation + ball.residual_weight * correlations_.values;
}

Mask Certifier::discard(const Ball& ball) {
  magnitudes_ =
      (ball.null_weight * problem_.null_correlation + ball.residual_weight * correlations_.values)
          .cwiseAbs() +
      std::abs(ball.residual_weight) * correlations_.slack + ball.radius * problem_.norms;
  cover_.reserve({}, {});
  cover_.peel(magnitudes_, 1 - 1e-12);  // the proof needs strict inequalities
  Mask discarded(magnitudes_.size(), 1);
  for (const Id j : cover_.open()) discarded[j] = 0;
  return discarded;
}

IdList Certifier::candidates(const WorkingSet& set, const Mask& discarded, double level,
                             Index most) {
  const double unit = 1 / (certificate_.lambda * certificate_.scale);
  for (Index j = 0; j < magnitudes_.size(); ++j) {
    magnitudes_[j] = std::abs(correlations_.values[j]) * (discarded[j] != 0 ? 0 : unit);
  }
  const Penalty& penalty = set.penalty();
  Vector used = Vector::Zero(penalty.groups());
  for (Index k = 0; k < set.size(); ++k) {
    if (set.iterate.beta[k] == 0) continue;
    magnitudes_[set.features()[k]] = 0;
    for (const Id g : penalty.holders[k]) used[g] = square(penalty.weights[g]);
  }
  cover_.reserve(penalty.origin, used);
  cover_.peel(magnitudes_, level);
  cover_.forget_shares();
  cover_.balance(kRankRounds, 0, false);
  return most_wanted(most);
}

}  // namespace ogl
