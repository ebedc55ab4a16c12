#include "ogl/path/certifier.hpp"
#include "ogl/path/source_terms.hpp"
#include "ogl/screening/correlations.hpp"

namespace ogl {
namespace {

// Where a pass over X is dear, so many terms may join the set at once, however large they are.
constexpr Index kLeastLinkedTerms = 12;

// The members of a term often lie side by side.
void clear_flags(Ids members, Mask& flags) {
  if (members.back() - members.front() + 1 == length(members)) {
    std::fill_n(flags.begin() + members.front(), members.size(), 0);
  } else {
    for (const Id j : members) flags[j] = 0;
  }
}

// With disjoint groups, the correlations split if no group's load is above lambda.
class TermCertifier final : public Certifier {
 public:
  explicit TermCertifier(const Problem& problem)
      : Certifier(problem),
        terms_(problem),
        has_cuts_(!terms_.cuts.isZero(0)),
        whole_(!has_cuts_ && !problem.penalty.constraints.positive),
        norms_(pick(problem.norms, terms_.representatives)),
        null_correlation_(pick(problem.null_correlation, terms_.representatives)),
        correlations_(problem, terms_.representatives, norms_, null_correlation_),
        reaches_(terms_.loads(norms_)),
        null_loads_(terms_.loads(null_correlation_)),
        ridge_(Vector::Zero(norms_.size())),
        survives_(terms_.size(), 1) {}

  void certify_null(double lambda) override {
    certificate_ = null_certificate(problem_, lambda);
    correlations_.return_to_null();
    ridge_.setZero();
    weigh(lambda);
  }

  IdList certify(const WorkingSet& set, double target, double staleness, Index most) override {
    const double lambda = pending_.lambda;
    IdList known(set.features().begin(), set.features().end());
    for (Id& j : known) j = terms_.source_of[j];
    if (problem_.penalty.constraints.l2 > 0) {  // a copy outside the set feels it too
      ridge_.setZero();
      ridge_(known) = set_ridge_;
    }
    if (!estimate(known, staleness)) {
      correlations_.compute(pending_.residual, known, set_correlation_);
      correlations_.refresh(0, norms_.size());
      weigh(lambda);
    }
    double greatest = lambda;
    for (Index g = 0; g < terms_.size(); ++g) {
      if (loads_[g] > greatest)
        greatest =
            std::max(greatest, whole_ ? loads_[g] : terms_.dual_norm(magnitudes_, g, lambda));
    }
    certificate_ = pending_;
    close_certificate(problem_, greatest / lambda, certificate_);
    if (certificate_.gap <= target) return {};
    return heaviest(loads_, excess_, lambda, most, set.held());
  }

  Vector ball_centre(const Ball& ball) const override {
    return (problem_.norms.array() > 0).select(pick(centre(ball), terms_.source_of), 0);
  }

  Mask discard(const Ball& ball) override {
    const double limit = 1 - kStrictness;
    Vector bounds = folded(centre(ball));
    correlations_.widen(0, ball.radius, std::abs(ball.residual_weight), bounds);
    if (!whole_) bounds = terms_.excess(bounds, limit);
    Mask discarded(problem_.all.size(), 1);
    survives_.assign(terms_.size(), 0);
    for (Id g = 0; g < terms_.size(); ++g) {
      const auto [least, most] = bracket(ball, g);
      if (most <= limit || (least <= 1 && terms_.load(bounds, g) <= limit)) continue;
      survives_[g] = 1;
      if (whole_ || std::isinf(ball.radius)) {
        clear_flags(terms_.members[g], discarded);
      } else {
        for (const Id j : terms_.members[g]) discarded[j] = bounds[terms_.source_of[j]] > 0 ? 0 : 1;
      }
    }
    return discarded;
  }

  bool discard_is_optional() const override { return true; }

  IdList candidates(const WorkingSet& set, double level, Index most) override {
    Mask nonzero(problem_.all.size(), 0);
    for (Index k = 0; k < set.size(); ++k)
      nonzero[set.features()[k]] = set.iterate.beta[k] != 0 ? 1 : 0;
    const double least = level * certificate_.lambda * certificate_.scale;
    const Vector excess = whole_ ? Vector() : terms_.excess(magnitudes_, least);
    Vector loads = loads_;
    for (Index g = 0; g < terms_.size(); ++g) {
      if (survives_[g] == 0) {
        loads[g] = 0;
      } else if (has_cuts_) {
        loads[g] = terms_.load(excess, g);
      }
    }
    return heaviest(loads, excess, least, most, nonzero);
  }

 private:
  // What correlations need of their terms. Less than 0 is nothing.
  Vector folded(Vector values) const {
    if (!problem_.penalty.constraints.positive) values = values.cwiseAbs();
    return values;
  }

  void take_cuts(double lambda) {
    if (problem_.penalty.constraints.positive) {
      magnitudes_ = correlations_.values() - ridge_;
    } else {
      magnitudes_ = (correlations_.values() - ridge_).cwiseAbs();
    }
    excess_ = (magnitudes_ - lambda * terms_.cuts).cwiseMax(0);
  }

  // The same for one source.
  void take_cut(double lambda, Id s) {
    const double value = correlations_.values()[s] - ridge_[s];
    magnitudes_[s] = problem_.penalty.constraints.positive ? value : std::abs(value);
    excess_[s] = std::max(magnitudes_[s] - lambda * terms_.cuts[s], 0.0);
  }

  void weigh(double lambda) {
    take_cuts(lambda);
    loads_ = terms_.loads(excess_);
  }

  // Does without a pass, if it can. Every load that may be above lambda is then exact.
  bool estimate(Ids known, double staleness) {
    if (!correlations_.estimate(pending_.residual, staleness)) return false;
    correlations_.refresh(0, norms_.size());
    for (Index k = 0; k < length(known); ++k) correlations_.correct(known[k], set_correlation_[k]);
    weigh(pending_.lambda);
    IdList terms;
    Mask doubtful(norms_.size(), 0);
    const double slack = correlations_.slack(), lambda = pending_.lambda;
    for (Id g = 0; g < loads_.size(); ++g) {
      if (loads_[g] + slack * reaches_[g] <= lambda) continue;
      terms.push_back(g);
      for (const Id s : terms_.sources[g]) doubtful[s] = correlations_.slack(s) > 0 ? 1 : 0;
    }
    IdList unread;
    for_each_run(doubtful, 1, [&](Index begin, Index end) {
      for (auto s = static_cast<Id>(begin); s < end; ++s) unread.push_back(s);
    });
    if (!correlations_.read(pending_.residual, unread)) return false;
    // The other terms that hold these columns keep their estimates, which are no further off.
    for (const Id s : unread) take_cut(lambda, s);
    for (const Id g : terms) loads_[g] = terms_.load(excess_, g);
    return true;
  }

  Vector centre(const Ball& ball) const {
    return ball.null_weight * null_correlation_ + ball.residual_weight * correlations_.values();
  }

  // Of the load of the bounds over the ball. Where loads are plain norms, those at hand settle most
  // terms without a visit.
  std::pair<double, double> bracket(const Ball& ball, Index g) const {
    if (!whole_ || problem_.penalty.constraints.l2 > 0)
      return {0, std::numeric_limits<double>::infinity()};
    const double b = std::abs(ball.residual_weight);
    const double null = std::abs(ball.null_weight) * null_loads_[g], last = b * loads_[g];
    return {std::sqrt(square(null - last) + square(ball.radius * reaches_[g])),
            null + last + (ball.radius + b * correlations_.slack()) * reaches_[g]};
  }

  // From the terms whose load is above `least`, the heaviest first: the members that are not `had`.
  // The `excess` is not needed if terms enter whole.
  IdList heaviest(const Vector& loads, const Vector& excess, double least, Index most,
                  std::span<const std::uint8_t> had) const {
    IdList terms, features;
    for (Id g = 0; g < loads.size(); ++g) {
      if (loads[g] > least) terms.push_back(g);
    }
    // Of many terms few are taken, so they come from a heap.
    const auto lighter = [&](Id g, Id h) {
      return loads[g] < loads[h] || (loads[g] == loads[h] && g > h);
    };
    std::ranges::make_heap(terms, lighter);
    const auto need = [&](Id j) { return excess[terms_.source_of[j]]; };
    Index owed = problem_.design.linked() ? kLeastLinkedTerms : 0;
    while (!terms.empty() && (length(features) <= most || owed > 0)) {
      std::ranges::pop_heap(terms, lighter);
      const Id g = terms.back();
      terms.pop_back();
      const Index before = length(features);
      std::ranges::copy_if(terms_.members[g], std::back_inserter(features),
                           [&](Id j) { return had[j] == 0 && (whole_ || need(j) > 0); });
      owed -= length(features) > before ? 1 : 0;
      if (whole_ || length(features) - before <= most) continue;
      const auto last = features.begin() + before + most;
      std::ranges::nth_element(features.begin() + before, last, features.end(), std::greater{},
                               need);
      features.erase(last, features.end());
    }
    return features;
  }

  SourceTerms terms_;
  bool has_cuts_;
  bool whole_;                       // whether a group's members are all zero, or none is
  Vector norms_, null_correlation_;  // per source
  Correlations correlations_;
  Vector reaches_, null_loads_;  // per term: the loads of those two
  // Per source: what the ridge takes from each correlation, what that leaves, and what the cut
  // does.
  Vector ridge_, magnitudes_, excess_;
  Vector loads_;   // of that excess
  Mask survives_;  // the last `discard`
};

}  // namespace

std::unique_ptr<Certifier> term_certifier(const Problem& problem) {
  return std::make_unique<TermCertifier>(problem);
}

}  // namespace ogl
