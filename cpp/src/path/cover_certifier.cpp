#include "ogl/path/certifier.hpp"
#include "ogl/penalty/cover.hpp"
#include "ogl/screening/correlations.hpp"

namespace ogl {
namespace {

constexpr Index kShortColumn = 100;  // reading such a column costs no more than estimating it
// Rounds of balancing. A proof needs more than a ranking does.
constexpr Index kCertifyRounds = 60, kRankRounds = 6;
constexpr Index kScatteredCost = 4;     // of a column read by itself, over one read in a pass
constexpr double kOutsideShare = 0.25;  // of the gap to spare, for features outside the set
constexpr double kLeastDemand = 0.98;   // less would fetch features that do not enter
constexpr double kTie = 1e-9;           // the demands of a group's members differ by rounding

class CoverCertifier final : public Certifier {
 public:
  explicit CoverCertifier(const Problem& problem)
      : Certifier(problem), correlations_(problem), cover_(problem.penalty) {}

  void certify_null(double lambda) override;
  IdList certify(const WorkingSet& set, double target, double staleness, Index most) override;
  Vector ball_centre(const Ball& ball) const override;
  Mask discard(const Ball& ball) override;
  IdList candidates(const WorkingSet& set, double level, Index most) override;

 private:
  void peel_outside(const WorkingSet& set);
  void update_correlations(const WorkingSet& set, double staleness);
  IdList most_wanted(Index most) const;

  Correlations correlations_;
  Cover cover_;
  IdList survivors_;
  Index scattered_ = 0;  // columns read one by one since the last full pass
};

void CoverCertifier::certify_null(double lambda) {
  certificate_ = null_certificate(problem_, lambda);
  correlations_.return_to_null();
}

void CoverCertifier::peel_outside(const WorkingSet& set) {
  const double unit = 1 / pending_.lambda;
  IdList held(set.features().begin(), set.features().end());
  std::ranges::sort(held);
  const auto fill = [&](Index first, Cover::Block block) {
    correlations_.refresh(first, block.size());
    block = unit * correlations_.values().segment(first, block.size()).cwiseAbs();
    correlations_.widen(first, 0, unit, block);
    for (const Id j : within(held, first, block.size())) block[j - first] = 0;
  };
  cover_.peel(fill, 1, Cover::Search::kQuick);
}

// Reads only the columns whose estimates are too rough to be covered, if those are few.
void CoverCertifier::update_correlations(const WorkingSet& set, double staleness) {
  const Vector& residual = pending_.residual;
  const Design& design = problem_.design;
  if (design.column_cost() > kShortColumn && correlations_.estimate(residual, staleness)) {
    peel_outside(set);
    const IdList doubtful = cover_.open();
    if (doubtful.empty()) return;
    // Scattered columns cost several times as much each. Once they add up to a pass, make one.
    scattered_ += length(doubtful);
    if (kScatteredCost * scattered_ <= design.cols()) {
      const Vector exact = design.correlate(residual, doubtful);
      correlations_.correct(doubtful, exact);
      return cover_.peel(doubtful, exact.cwiseAbs() / pending_.lambda, 1);
    }
  }
  scattered_ = 0;
  correlations_.compute(residual);
  peel_outside(set);
}

// The split on the working set stands. What its groups have left must cover all other features.
IdList CoverCertifier::certify(const WorkingSet& set, double target, double staleness, Index most) {
  cover_.reserve(set.penalty().origin, set.iterate.split.used);
  update_correlations(set, staleness);
  correlations_.correct(set.features(), set_correlation_);
  // A level of 1 + e adds about e * lambda * Omega + e^2 * loss to the gap.
  const double spare = kOutsideShare * std::max(target - pending_.gap, 0.0);
  const double leeway = std::min(spare / (pending_.lambda * pending_.penalty + kTiny),
                                 std::sqrt(spare / (pending_.loss + kTiny)));
  cover_.forget_shares();
  const double level = cover_.balance(kCertifyRounds, 1 + leeway, true);
  certificate_ = pending_;
  if (level > 1) close_certificate(problem_, level + misfit_, certificate_);
  return certificate_.gap <= target ? IdList() : most_wanted(most);
}

IdList CoverCertifier::most_wanted(Index most) const {
  const Vector& demand = cover_.demand();
  if (demand.size() == 0) return {};
  double cut = std::min(kLeastDemand, demand.maxCoeff());
  if (demand.size() > most) {
    Vector ranked = demand;
    std::nth_element(ranked.begin(), ranked.begin() + most, ranked.end(), std::greater{});
    cut = std::max(cut, ranked[most] * (1 - kTie));
  }
  IdList wanted;
  for (Index k = 0; k < demand.size(); ++k) {
    if (demand[k] >= cut) wanted.push_back(cover_.open()[k]);
  }
  return wanted;
}

Vector CoverCertifier::ball_centre(const Ball& ball) const {
  return ball.null_weight * problem_.null_correlation +
         ball.residual_weight * correlations_.values();
}

Mask CoverCertifier::discard(const Ball& ball) {
  const auto fill = [&](Index first, Cover::Block block) {
    block = (ball.null_weight * problem_.null_correlation.segment(first, block.size()) +
             ball.residual_weight * correlations_.values().segment(first, block.size()))
                .cwiseAbs();
    correlations_.widen(first, ball.radius, std::abs(ball.residual_weight), block);
  };
  cover_.reserve({}, {});
  cover_.peel(fill, 1 - kStrictness, Cover::Search::kThorough);
  survivors_ = cover_.open();
  Mask discarded(problem_.all.size(), 1);
  for (const Id j : survivors_) discarded[j] = 0;
  return discarded;
}

IdList CoverCertifier::candidates(const WorkingSet& set, double level, Index most) {
  const double unit = 1 / (certificate_.lambda * certificate_.scale);
  Vector magnitudes = unit * pick(correlations_.values(), survivors_).cwiseAbs();
  const Penalty& penalty = set.penalty();
  Vector used = Vector::Zero(penalty.groups());
  for (Index k = 0; k < set.size(); ++k) {
    if (set.iterate.beta[k] == 0) continue;
    const auto place = std::ranges::lower_bound(survivors_, set.features()[k]);
    if (place != survivors_.end() && *place == set.features()[k]) {
      magnitudes[place - survivors_.begin()] = 0;
    }
    for (const Id g : penalty.holders[k]) used[g] = square(penalty.weights[g]);
  }
  cover_.reserve(penalty.origin, used);
  cover_.peel(survivors_, magnitudes, level);
  cover_.forget_shares();
  cover_.balance(kRankRounds, 0, false);
  return most_wanted(most);
}

}  // namespace

std::unique_ptr<Certifier> cover_certifier(const Problem& problem) {
  return std::make_unique<CoverCertifier>(problem);
}

}  // namespace ogl
