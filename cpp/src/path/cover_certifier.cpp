#include "ogl/path/certifier.hpp"
#include "ogl/penalty/cover.hpp"
#include "ogl/screening/correlations.hpp"

namespace ogl {
namespace {

// Rounds of balancing. A proof needs more than a ranking does.
constexpr Index kCertifyRounds = 60, kTrialRounds = 20, kRankRounds = 6;
constexpr double kHardDemand = 0.95;    // an estimate that asks for more is replaced by its value
constexpr Index kFewDoubtful = 4;       // an estimate has paid if it leaves one column in so many
constexpr double kOutsideShare = 0.25;  // of the gap to spare, for features outside the set
constexpr double kLeastDemand = 0.98;   // less would fetch features that do not enter
constexpr double kTie = 1e-9;           // the demands of a group's members differ by rounding

class CoverCertifier final : public Certifier {
 public:
  explicit CoverCertifier(const Problem& problem)
      : Certifier(problem),
        correlations_(problem, problem.all, problem.norms, problem.null_correlation),
        cover_(problem.penalty) {}

  void certify_null(double lambda) override;
  IdList certify(const WorkingSet& set, double target, double staleness, Index most) override;
  Vector ball_centre(const Ball& ball) const override;
  Mask discard(const Ball& ball) override;
  IdList candidates(const WorkingSet& set, double level, Index most) override;

 private:
  void share_ridge(const WorkingSet& set);
  double magnitude(Id j) const;
  void fold(Cover::Block block) const;
  void peel_outside(const WorkingSet& set);
  void update_correlations(const WorkingSet& set, double staleness);
  bool read_the_hardest();
  bool read_the_doubtful();
  IdList most_wanted(Index most) const;

  Correlations correlations_;
  Cover cover_;
  Backoff estimating_;
  Vector ridge_;  // what it takes from each correlation; empty if nothing outside the set
  // Of the last `discard`:
  Vector centre_;
  double radius_ = 0;
  Mask discarded_;
  IdList survivors_;
};

void CoverCertifier::certify_null(double lambda) {
  certificate_ = null_certificate(problem_, lambda);
  correlations_.return_to_null();
  ridge_.resize(0);
}

// A copy outside the set feels the ridge on those inside.
void CoverCertifier::share_ridge(const WorkingSet& set) {
  ridge_.resize(0);
  if (set.twins().empty()) return;
  const Ids sources = problem_.design.sources();
  Vector by_source = Vector::Zero(std::ranges::max(sources) + 1);
  for (Index k = 0; k < set.size(); ++k) by_source[sources[set.features()[k]]] = set_ridge_[k];
  ridge_ = (problem_.norms.array() > 0).select(pick(by_source, sources), 0);
}

// What a feature outside the set needs of its terms. Less than 0 is nothing.
double CoverCertifier::magnitude(Id j) const {
  const double value = correlations_.values()[j] - (ridge_.size() > 0 ? ridge_[j] : 0);
  return problem_.penalty.constraints.positive ? value : std::abs(value);
}

// The same for correlations that have the ridge taken off.
void CoverCertifier::fold(Cover::Block block) const {
  if (!problem_.penalty.constraints.positive) block = block.cwiseAbs();
}

// If the dual point is in the last ball, the split that discarded features there still covers them.
// It uses no group that holds any other feature.
void CoverCertifier::peel_outside(const WorkingSet& set) {
  const double unit = 1 / pending_.lambda;
  const bool in_ball = centre_.size() > 0 && ridge_.size() == 0 &&
                       (unit * pending_.residual - centre_).norm() <= radius_;
  const auto fill = [&](Index first, Cover::Block block) {
    correlations_.refresh(first, block.size());
    block = unit * correlations_.values().segment(first, block.size());
    if (ridge_.size() > 0) block -= unit * ridge_.segment(first, block.size());
    fold(block);
    correlations_.widen(first, 0, unit, block);
    const auto clear = [&](Index begin, Index end) { block.segment(begin, end - begin).setZero(); };
    for_each_run(set.held().subspan(first, block.size()), 1, clear);
    if (in_ball) for_each_run(std::span(discarded_).subspan(first, block.size()), 1, clear);
  };
  cover_.peel(fill, 1, Cover::Search::kOptional);
}

// Where a column is long, balancing is cheaper than reading. So the estimates are balanced first,
// and only those that come close to their limit are read.
bool CoverCertifier::read_the_hardest() {
  const IdList open = cover_.open();
  cover_.forget_shares();
  if (open.empty() || cover_.balance(kTrialRounds, 1, false) <= 1) return true;
  IdList hardest;
  for (Index k = 0; k < length(open); ++k) {
    if (cover_.demand()[k] >= kHardDemand) hardest.push_back(open[k]);
  }
  if (!correlations_.read(pending_.residual, hardest)) return false;
  Vector bounds(length(open));
  std::ranges::transform(open, bounds.begin(), [&](Id j) {
    return magnitude(j) + correlations_.slack(j) * problem_.norms[j];
  });
  cover_.peel(open, bounds / pending_.lambda, 1);
  return true;
}

bool CoverCertifier::read_the_doubtful() {
  const IdList doubtful = cover_.open();
  estimating_.report(kFewDoubtful * length(doubtful) <= problem_.design.cols());
  if (doubtful.empty()) return true;
  if (!correlations_.read(pending_.residual, doubtful)) return false;
  Vector magnitudes(length(doubtful));
  std::ranges::transform(doubtful, magnitudes.begin(), [&](Id j) { return magnitude(j); });
  cover_.peel(doubtful, magnitudes / pending_.lambda, 1);
  return true;
}

// Reads only the columns whose estimates are too rough to be covered, if those are few.
void CoverCertifier::update_correlations(const WorkingSet& set, double staleness) {
  const Vector& residual = pending_.residual;
  if ((set.linked() || estimating_.due()) && correlations_.estimate(residual, staleness)) {
    peel_outside(set);
    if (set.linked() ? read_the_hardest() : read_the_doubtful()) return;
  }
  if (problem_.design.sources().empty()) {
    correlations_.compute(residual, set.features(), set_correlation_);
  } else {
    correlations_.compute(residual);
  }
  peel_outside(set);
}

// The split on the working set stands. What its groups have left must cover all other features.
IdList CoverCertifier::certify(const WorkingSet& set, double target, double staleness, Index most) {
  cover_.reserve(set.penalty().origin, set.iterate.split.used);
  share_ridge(set);
  update_correlations(set, staleness);
  for (Index k = 0; k < set.size(); ++k)
    correlations_.correct(set.features()[k], set_correlation_[k]);
  // A level of 1 + e adds about e * lambda * Omega + e^2 * loss to the gap, or with a corner
  // e * loss.
  const double spare = kOutsideShare * std::max(target - pending_.gap, 0.0);
  const double linear = pending_.objective() - (problem_.loss.width() > 0 ? 0 : pending_.loss);
  const double leeway =
      std::min(spare / (linear + kTiny), std::sqrt(spare / (pending_.loss + kTiny)));
  cover_.settle_the_easy();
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
    block = ball.null_weight * problem_.null_correlation.segment(first, block.size()) +
            ball.residual_weight * correlations_.values().segment(first, block.size());
    fold(block);
    correlations_.widen(first, ball.radius, std::abs(ball.residual_weight), block);
  };
  centre_.resize(0);  // in case of an interrupt
  if (std::isinf(ball.radius)) {
    survivors_ = Nonzeros(problem_.all, problem_.norms).columns;
  } else {
    cover_.reserve({}, {});
    cover_.peel(fill, 1 - kStrictness, Cover::Search::kThorough);
    survivors_ = cover_.open();
  }
  discarded_.assign(problem_.all.size(), 1);
  for (const Id j : survivors_) discarded_[j] = 0;
  centre_ =
      ball.null_weight * problem_.null.residual + ball.residual_weight * certificate_.residual;
  radius_ = ball.radius;
  return discarded_;
}

IdList CoverCertifier::candidates(const WorkingSet& set, double level, Index most) {
  const double unit = 1 / (certificate_.lambda * certificate_.scale);
  Mask nonzero(problem_.all.size(), 0);
  const Penalty& penalty = set.penalty();
  Vector used = Vector::Zero(penalty.groups());
  for (Index k = 0; k < set.size(); ++k) {
    if (set.iterate.beta[k] == 0) continue;
    nonzero[set.features()[k]] = 1;
    for (const Id g : penalty.holders[k]) used[g] = square(penalty.weights[g]);
  }
  Vector magnitudes(length(survivors_));
  std::ranges::transform(survivors_, magnitudes.begin(),
                         [&](Id j) { return nonzero[j] != 0 ? 0 : unit * magnitude(j); });
  cover_.reserve(penalty.origin, used);
  cover_.peel(survivors_, magnitudes, level, Cover::Search::kOptional);
  cover_.settle_the_easy();
  cover_.forget_shares();
  cover_.balance(kRankRounds, 0, false);
  return most_wanted(most);
}

}  // namespace

std::unique_ptr<Certifier> cover_certifier(const Problem& problem) {
  return std::make_unique<CoverCertifier>(problem);
}

}  // namespace ogl
