#include "ogl/penalty/penalty.hpp"

#include <stdexcept>

namespace ogl {
namespace {

// Going from the largest group down, each must lie within a single piece of those before it.
bool is_laminar(const Penalty& penalty) {
  IdList parent(penalty.features(), -1);
  for (auto g = static_cast<Id>(penalty.groups() - 1); g >= 0; --g) {
    const Id expected = parent[penalty.members[g].front()];
    for (const Id j : penalty.members[g]) {
      if (std::exchange(parent[j], g) != expected) return false;
    }
  }
  return true;
}

bool is_overlapping(const Penalty& penalty) {
  for (Index j = 0; j < penalty.features(); ++j) {
    if (penalty.holders[j].size() > 1) return true;
  }
  return false;
}

bool is_disjoint(const Penalty& penalty) {
  for (Index j = 0; j < penalty.features(); ++j) {
    if (length(penalty.holders[j]) + (penalty.l1[j] > 0 ? 1 : 0) > 1) return false;
  }
  return true;
}

}  // namespace

Penalty::Penalty(const Groups& groups, Vector l1_weights, Constraints added)
    : constraints(added), l1(std::move(l1_weights)) {
  if (!(added.l2 >= 0 && std::isfinite(added.l2)))
    throw std::invalid_argument("l2 must be finite and at least 0");
  if (l1.size() != groups.features() || !(l1.array() >= 0).all()) {
    throw std::invalid_argument("l1 needs one weight >= 0 for each feature");
  }
  IdList kept;
  for (Id g = 0; g < groups.size(); ++g) {
    if (groups.members(g).size() == 1) {
      l1[groups.members(g)[0]] += groups.weight(g);
    } else if (groups.weight(g) > 0) {
      kept.push_back(g);
    }
  }
  for (Id j = 0; j < features(); ++j) {
    if (std::isinf(l1[j])) barred.push_back(j);
  }
  l1(barred).setOnes();
  std::ranges::stable_sort(kept, {}, [&](Id g) { return groups.members(g).size(); });
  weights.resize(length(kept));
  for (const Id g : kept) {
    const Ids group = groups.members(g);
    const bool infinite = std::isinf(groups.weight(g));
    if (infinite) barred.insert(barred.end(), group.begin(), group.end());
    weights[members.size()] = infinite ? 1 : groups.weight(g);
    members.items.insert(members.items.end(), group.begin(), group.end());
    members.close();
  }
  holders = members.transposed(features());
  overlapping = is_overlapping(*this);
  disjoint = is_disjoint(*this);
  laminar = !overlapping || is_laminar(*this);
}

double Penalty::value(const Vector& beta) const {
  double sum = l1.dot(beta.cwiseAbs());
  for (Index g = 0; g < groups(); ++g) sum += weights[g] * norm_on(beta, members[g]);
  return sum;
}

Penalty Penalty::restricted(Ids kept) const {
  Penalty out;
  out.constraints = constraints;
  out.l1 = pick(l1, kept);
  IdList number(groups(), 0);
  for (const Id j : kept) {
    for (const Id g : holders[j]) {
      out.holders.items.push_back(g);
      number[g] = 1;
    }
    out.holders.close();
  }
  for (Id g = 0; g < groups(); ++g) {
    if (number[g] == 0) continue;
    number[g] = static_cast<Id>(out.origin.size());
    out.origin.push_back(g);
  }
  for (Id& g : out.holders.items) g = number[g];
  out.weights = pick(weights, out.origin);
  out.members = out.holders.transposed(out.groups());
  out.overlapping = overlapping && is_overlapping(out);
  out.disjoint = disjoint || is_disjoint(out);
  out.laminar = laminar || is_laminar(out);
  return out;
}

Vector Penalty::capacities() const {
  Vector out = l1;
  for (Index g = 0; g < groups(); ++g) {
    const double share = weights[g] / std::sqrt(static_cast<double>(members[g].size()));
    for (const Id j : members[g]) out[j] += share;
  }
  return out;
}

double misfit(const Vector& correlation, double lambda, const Split& split,
              const Vector& capacities) {
  if (correlation.size() == 0) return 0;
  if (split.total.size() != correlation.size()) return std::numeric_limits<double>::infinity();
  return split.excess +
         ((correlation / lambda - split.total).array().abs() / capacities.array()).maxCoeff();
}

}  // namespace ogl
