#include "ogl/solver/terms.hpp"

namespace ogl {

Terms::Terms(const Subproblem& set) : members(set.penalty().members) {
  const Penalty& penalty = set.penalty();
  weights.resize(penalty.groups() + (penalty.l1.array() > 0).count());
  weights.head(penalty.groups()) = penalty.weights;
  for (Id j = 0; j < set.size(); ++j) {
    if (penalty.l1[j] == 0) continue;
    weights[members.size()] = penalty.l1[j];
    members.items.push_back(j);
    members.close();
  }
  columns = features = members;
  for (Id& j : columns.items) j = set.columns()[j];
  for (Id& j : features.items) j = set.features()[j];
}

Vector Terms::norms(const Vector& values) const {
  Vector out(size());
  for (Index g = 0; g < size(); ++g) out[g] = norm_on(values, members[g]);
  return out;
}

// Each term takes all of its correlations, even if that is more than its weight.
Accuracy Terms::leave(Subproblem& set, const Vector& beta, const Vector& correlation, double lambda,
                      double loss) const {
  const Vector sizes = norms(correlation) / lambda;
  set.iterate.anchor = set.iterate.beta = beta;
  set.iterate.split = {correlation / lambda, sizes.head(set.penalty().groups()).cwiseAbs2(),
                       std::max(sizes.cwiseQuotient(weights).maxCoeff() - 1, 0.0)};
  double penalty = 0, error = 0;
  for (Index g = 0; g < size(); ++g) {
    const double norm = norm_on(beta, members[g]), excess = sizes[g] / weights[g] - 1;
    penalty += lambda * weights[g] * norm;
    error = std::max(error, norm > 0 ? std::abs(excess) : excess);
  }
  const double scale = 1 + set.iterate.split.excess;
  return {std::abs(penalty - correlation.dot(beta) / scale) + square(1 - 1 / scale) * loss, error};
}

}  // namespace ogl
