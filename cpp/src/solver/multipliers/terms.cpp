#include "ogl/solver/multipliers/terms.hpp"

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
  columns = members;
  for (Id& j : columns.items) j = set.columns()[j];
  for (Index g = 0; g < size(); ++g) {
    keys.push_back(
        set.features()[std::ranges::min(members[g], {}, [&](Id j) { return set.features()[j]; })]);
  }
}

Vector Terms::norms(const Vector& values) const {
  Vector out(size());
  for (Index g = 0; g < size(); ++g) out[g] = norm_on(values, members[g]);
  return out;
}

}  // namespace ogl
