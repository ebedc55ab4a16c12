#include "ogl/path/source_terms.hpp"

#include "ogl/kernels/parallel.hpp"

namespace ogl {
namespace {

constexpr int kMostNormSteps = 30;
constexpr double kTightEnough = 1e-3;  // of the way from the least level: what a bound may add

}  // namespace

SourceTerms::SourceTerms(const Problem& problem)
    : source_of(problem.design.sources().empty() ? problem.all : problem.design.sources()),
      representatives(source_of.empty() ? 0 : std::ranges::max(source_of) + 1, -1),
      cuts(Vector::Zero(length(representatives))) {
  const Penalty& penalty = problem.penalty;
  for (const Id j : problem.all) {
    Id& found = representatives[source_of[j]];
    const bool first = found < 0 || problem.norms[found] == 0;
    if (first || problem.norms[j] > 0) found = j;
    if (problem.norms[j] == 0) continue;
    cuts[source_of[j]] = first ? problem.cut(j) : std::min(cuts[source_of[j]], problem.cut(j));
  }
  std::ranges::replace(representatives, -1, 0);
  const auto add_term = [&](Ids columns, double weight) {
    for (const Id j : columns) {
      if (problem.norms[j] == 0) continue;
      members.items.push_back(j);
      sources.items.push_back(source_of[j]);
    }
    if (length(members.items) == members.starts.back()) return;
    members.close();
    sources.close();
    weights.push_back(weight);
  };
  for (Index g = 0; g < penalty.groups(); ++g) add_term(penalty.members[g], penalty.weights[g]);
  groups = size();
  for (const Id& j : problem.all) {
    if (penalty.holders[j].empty()) add_term(Ids(&j, 1), penalty.l1[j] - cuts[source_of[j]]);
  }
}

Vector SourceTerms::loads(const Vector& excess) const {
  Vector out(size());
  const Index cost = 2 * sources.starts[groups] / std::max<Index>(groups, 1);
  parallel_for(groups, cost, 1, [&](Index begin, Index end) {
    for (Index g = begin; g < end; ++g) out[g] = load(excess, g);
  });
  const Ids alone = Ids(sources.items).subspan(sources.starts[groups]);
  out.tail(length(alone)) =
      pick(excess, alone)
          .cwiseAbs()
          .cwiseQuotient(Vector::Map(weights.data(), size()).tail(length(alone)));
  return out;
}

// The dual norm is the level that equals its own load. The load is convex and falls with the level,
// so Newton's method comes from below, and the load at any such level is an upper bound.
double SourceTerms::dual_norm(const Vector& magnitudes, Index g, double least) const {
  double level = least;
  for (int step = 0;; ++step) {
    double squares = 0, fall = 0;
    for (const Id s : sources[g]) {
      const double excess = std::max(magnitudes[s] - level * cuts[s], 0.0);
      squares += square(excess);
      fall += excess * cuts[s];
    }
    const double load = std::sqrt(squares) / weights[g];
    if (load - level <= kTightEnough * (level - least) || fall == 0 || step == kMostNormSteps)
      return std::max(load, level);
    level += (load - level) / (1 + fall / (load * square(weights[g])));
  }
}

}  // namespace ogl
