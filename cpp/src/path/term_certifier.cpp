#include "ogl/path/certifier.hpp"

namespace ogl {
namespace {

// With disjoint terms the dual norm is the greatest load, ||c_g|| / w_g.
class TermCertifier final : public Certifier {
 public:
  explicit TermCertifier(const Problem& problem) : Certifier(problem) {
    const Ids sources = problem.design.sources();
    representatives_.assign(std::ranges::max(sources) + 1, 0);
    for (const Id j : problem.all) {
      if (problem.norms[j] > 0) representatives_[sources[j]] = j;
    }
    const Penalty& penalty = problem.penalty;
    for (Index g = 0; g < penalty.groups(); ++g) add_term(penalty.members[g], penalty.weights[g]);
    for (const Id& j : problem.all) {
      if (penalty.l1[j] > 0) add_term(Ids(&j, 1), penalty.l1[j]);
    }
    norms_ = pick(problem.norms, representatives_);
    null_correlation_ = pick(problem.null_correlation, representatives_);
  }

  void certify_null(double lambda) override {
    certificate_ = null_certificate(problem_, lambda);
    correlation_ = null_correlation_;
    loads_ = loads(correlation_);
  }

  IdList certify(const WorkingSet& set, double target, double, Index most) override {
    correlation_ = problem_.design.correlate(pending_.residual, representatives_);
    loads_ = loads(correlation_);
    certificate_ = pending_;
    const double greatest = loads_.size() > 0 ? loads_.maxCoeff() : 0;
    close_certificate(problem_, std::max(greatest / pending_.lambda, 1.0), certificate_);
    if (certificate_.gap <= target) return {};
    const auto outside = [&](Id j) { return !set.holds(j); };
    return heaviest(pending_.lambda, most,
                    [&](Id g) { return std::ranges::any_of(members_[g], outside); });
  }

  Vector ball_centre(const Ball& ball) const override {
    return (problem_.norms.array() > 0).select(pick(centre(ball), problem_.design.sources()), 0);
  }

  Mask discard(const Ball& ball) override {
    bounds_ = loads(centre(ball).cwiseAbs() + ball.radius * norms_);
    Mask discarded(problem_.all.size(), 1);
    for (Id g = 0; g < members_.size(); ++g) {
      for (const Id j : survives(g) ? members_[g] : Ids()) discarded[j] = 0;
    }
    return discarded;
  }

  IdList candidates(const WorkingSet& set, double level, Index most) override {
    IdList support = Nonzeros(set.features(), set.iterate.beta).columns;
    std::ranges::sort(support);
    const auto zero = [&](Id g) {
      return survives(g) && !std::ranges::binary_search(support, members_[g][0]);
    };
    return heaviest(level * certificate_.lambda * certificate_.scale, most, zero);
  }

 private:
  void add_term(Ids members, double weight) {
    for (const Id j : members) {
      if (problem_.norms[j] == 0) continue;
      members_.items.push_back(j);
      sources_.items.push_back(problem_.design.sources()[j]);
    }
    if (length(members_.items) == members_.starts.back()) return;
    members_.close();
    sources_.close();
    weights_.push_back(weight);
  }

  bool survives(Id g) const { return !(bounds_[g] <= 1 - kStrictness); }

  Vector centre(const Ball& ball) const {
    return ball.null_weight * null_correlation_ + ball.residual_weight * correlation_;
  }

  Vector loads(const Vector& values) const {
    Vector out(sources_.size());
    for (Index g = 0; g < out.size(); ++g) out[g] = norm_on(values, sources_[g]) / weights_[g];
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

  Lists members_, sources_;  // per term, less the columns that are kept out
  std::vector<double> weights_;
  Vector loads_, bounds_;   // per term: of the correlations, and of their bounds over the ball
  IdList representatives_;  // per source: one of its columns, and for that...
  Vector norms_, null_correlation_, correlation_;
};

}  // namespace

std::unique_ptr<Certifier> term_certifier(const Problem& problem) {
  return std::make_unique<TermCertifier>(problem);
}

}  // namespace ogl
