#include "ogl/kernels/parallel.hpp"
#include "ogl/path/certifier.hpp"
#include "ogl/screening/correlations.hpp"

namespace ogl {
namespace {

// One column for each source; one that is not kept out, if there is any.
IdList representatives(const Problem& problem) {
  const Ids sources = problem.design.sources();
  if (sources.empty()) return problem.all;
  IdList found(std::ranges::max(sources) + 1, -1);
  for (const Id j : problem.all) {
    if (found[sources[j]] < 0 || problem.norms[j] > 0) found[sources[j]] = j;
  }
  std::ranges::replace(found, -1, 0);
  return found;
}

// With disjoint terms the dual norm is the greatest load, ||c_g|| / w_g.
class TermCertifier final : public Certifier {
 public:
  explicit TermCertifier(const Problem& problem)
      : Certifier(problem),
        copied_from_(problem.design.sources().empty() ? problem.all : problem.design.sources()),
        representatives_(representatives(problem)),
        norms_(pick(problem.norms, representatives_)),
        null_correlation_(pick(problem.null_correlation, representatives_)),
        correlations_(problem, representatives_, norms_, null_correlation_) {
    const Penalty& penalty = problem.penalty;
    for (Index g = 0; g < penalty.groups(); ++g) add_term(penalty.members[g], penalty.weights[g]);
    for (const Id& j : problem.all) {
      if (penalty.l1[j] > 0) add_term(Ids(&j, 1), penalty.l1[j]);
    }
    reaches_ = loads(norms_);
    null_loads_ = loads(null_correlation_);
  }

  void certify_null(double lambda) override {
    certificate_ = null_certificate(problem_, lambda);
    correlations_.return_to_null();
    loads_ = null_loads_;
  }

  IdList certify(const WorkingSet& set, double target, double staleness, Index most) override {
    if (!estimate(set, staleness)) {
      correlations_.compute(pending_.residual);
      correlations_.refresh(0, norms_.size());
      loads_ = loads(correlations_.values());
    }
    certificate_ = pending_;
    const double greatest = loads_.size() > 0 ? loads_.maxCoeff() : 0;
    close_certificate(problem_, std::max(greatest / pending_.lambda, 1.0), certificate_);
    if (certificate_.gap <= target) return {};
    const auto outside = [&](Id j) { return set.held()[j] == 0; };
    return heaviest(pending_.lambda, most,
                    [&](Id g) { return std::ranges::any_of(members_[g], outside); });
  }

  Vector ball_centre(const Ball& ball) const override {
    return (problem_.norms.array() > 0).select(pick(centre(ball), copied_from_), 0);
  }

  // The loads at hand bracket that of the bounds, and settle most terms without a visit.
  Mask discard(const Ball& ball) override {
    const double a = std::abs(ball.null_weight), b = std::abs(ball.residual_weight);
    const double radius = ball.radius + b * correlations_.slack(), limit = 1 - kStrictness;
    Vector bounds = centre(ball).cwiseAbs();
    correlations_.widen(0, ball.radius, b, bounds);
    Mask discarded(problem_.all.size(), 1);
    survives_.assign(members_.size(), 0);
    for (Id g = 0; g < members_.size(); ++g) {
      if (a * null_loads_[g] + b * loads_[g] + radius * reaches_[g] <= limit) continue;
      const double least =
          square(a * null_loads_[g] - b * loads_[g]) + square(ball.radius * reaches_[g]);
      if (least <= 1 && load(bounds, g) <= limit) continue;
      survives_[g] = 1;
      clear(members_[g], discarded.data());
    }
    return discarded;
  }

  IdList candidates(const WorkingSet& set, double level, Index most) override {
    Mask nonzero(problem_.all.size(), 0);
    for (Index k = 0; k < set.size(); ++k)
      nonzero[set.features()[k]] = set.iterate.beta[k] != 0 ? 1 : 0;
    const auto zero = [&](Id g) { return survives_[g] != 0 && nonzero[members_[g][0]] == 0; };
    return heaviest(level * certificate_.lambda * certificate_.scale, most, zero);
  }

 private:
  void add_term(Ids members, double weight) {
    for (const Id j : members) {
      if (problem_.norms[j] == 0) continue;
      members_.items.push_back(j);
      sources_.items.push_back(copied_from_[j]);
    }
    if (length(members_.items) == members_.starts.back()) return;
    members_.close();
    sources_.close();
    weights_.push_back(weight);
  }

  static void clear(Ids members, std::uint8_t* flags) {
    if (members.back() - members.front() + 1 == length(members)) {
      std::fill_n(flags + members.front(), members.size(), 0);
    } else {
      for (const Id j : members) flags[j] = 0;
    }
  }

  // Does without a pass, if it can. Every load that may be above lambda is then exact.
  bool estimate(const WorkingSet& set, double staleness) {
    if (!correlations_.estimate(pending_.residual, staleness)) return false;
    correlations_.refresh(0, norms_.size());
    for (Index k = 0; k < set.size(); ++k)
      correlations_.correct(copied_from_[set.features()[k]], set_correlation_[k]);
    loads_ = loads(correlations_.values());
    IdList terms;
    Mask doubtful(norms_.size(), 0);
    for (Id g = 0; g < loads_.size(); ++g) {
      if (loads_[g] + correlations_.slack() * reaches_[g] <= pending_.lambda) continue;
      terms.push_back(g);
      for (const Id j : sources_[g]) doubtful[j] = correlations_.slack(j) > 0 ? 1 : 0;
    }
    IdList unread;
    for_each_run(doubtful, 1, [&](Index begin, Index end) {
      for (auto j = static_cast<Id>(begin); j < end; ++j) unread.push_back(j);
    });
    if (!correlations_.read(pending_.residual, unread)) return false;
    // The other terms that hold these columns keep their estimates, which are no further off.
    for (const Id g : terms) loads_[g] = load(correlations_.values(), g);
    return true;
  }

  Vector centre(const Ball& ball) const {
    return ball.null_weight * null_correlation_ + ball.residual_weight * correlations_.values();
  }

  double load(const Vector& values, Index g) const {
    return norm_on(values, sources_[g]) / weights_[g];
  }

  Vector loads(const Vector& values) const {
    Vector out(sources_.size());
    const Index cost = 2 * length(sources_.items) / std::max<Index>(out.size(), 1);
    parallel_for(out.size(), cost, 1, [&](Index begin, Index end) {
      for (Index g = begin; g < end; ++g) out[g] = load(values, g);
    });
    return out;
  }

  // The members of the wanted terms whose load is above `least`, the heaviest first.
  template <class Wanted>
  IdList heaviest(double least, Index most, const Wanted& wanted) const {
    IdList terms, features;
    for (Id g = 0; g < loads_.size(); ++g) {
      if (loads_[g] > least && wanted(g)) terms.push_back(g);
    }
    std::ranges::stable_sort(terms, std::greater{}, [&](Id g) { return loads_[g]; });
    for (const Id g : terms) {
      if (length(features) > most) break;
      features.insert(features.end(), members_[g].begin(), members_[g].end());
    }
    return features;
  }

  Ids copied_from_;         // per column: its source
  IdList representatives_;  // per source: one of its columns, and for that...
  Vector norms_, null_correlation_;
  Correlations correlations_;
  Lists members_, sources_;  // per term, less the columns that are kept out
  std::vector<double> weights_;
  // Per term, the load of the correlations, of those at the null residual, and of the norms.
  Vector loads_, null_loads_, reaches_;
  Mask survives_;  // the last `discard`
};

}  // namespace

std::unique_ptr<Certifier> term_certifier(const Problem& problem) {
  return std::make_unique<TermCertifier>(problem);
}

}  // namespace ogl
