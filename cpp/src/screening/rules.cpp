#include "ogl/screening/rules.hpp"

#include "ogl/kernels/parallel.hpp"

namespace ogl {
namespace {

constexpr Index kTestCost = 128;  // of a typical group, in multiply-adds

double square_beyond(double value, double allowance) {
  return square(std::max(std::abs(value) - allowance, 0.0));
}

// Algorithm 1 on one group. Each feature is served by at most one term.
class Ledger {
 public:
  Ledger(const Problem& problem, Id g, const Vector& centre)
      : problem_(problem), members_(problem.groups.members(g)), centre_(centre) {
    served_.assign(members_.size(), 0);
  }

  bool settled() const { return served_count_ == length(members_); }

  void use_l1(Id j) { serve(place(j), square_beyond(centre_[j], problem_.l1[j])); }

  // Only if the subgroup leaves less than the l1 terms would.
  void use_subgroup(Id h) {
    // The budget goes to one feature after another. Those after it has run out count in full:
    // the `break` of the printed algorithm would forget them, which is unsafe.
    double budget = square(problem_.groups.weight(h)), left = 0, left_by_l1 = 0;
    for (const Id j : problem_.groups.members(h)) {
      if (served_[place(j)] != 0) continue;
      const double needed = square(centre_[j]);
      if (needed > budget) left += square_beyond(centre_[j], std::sqrt(budget));
      budget = std::max(budget - needed, 0.0);
      left_by_l1 += square_beyond(centre_[j], problem_.l1[j]);
    }
    if (left >= left_by_l1) return;
    left_ += left;
    for (const Id j : problem_.groups.members(h)) serve(place(j), 0);
  }

  double squares_left() {
    for (Index k = 0; k < length(members_); ++k) serve(k, square(centre_[members_[k]]));
    return left_;
  }

 private:
  Index place(Id j) const {
    const bool unbroken = members_.back() - members_.front() + 1 == length(members_);
    return unbroken ? j - members_.front()
                    : std::ranges::lower_bound(members_, j) - members_.begin();
  }

  void serve(Index k, double left) {
    if (std::exchange(served_[k], 1) != 0) return;
    ++served_count_;
    left_ += left;
  }

  const Problem& problem_;
  Ids members_;
  const Vector& centre_;
  static thread_local inline Mask
      served_;  // reused, so that the loop over groups allocates nothing
  Index served_count_ = 0;
  double left_ = 0;
};

// The paper's search: all terms sorted by their first feature, and the next `window` tried. Among
// equals the larger comes first, so that a group can see its prefixes.
void search_window(const Problem& problem, Index window, Lists& features, Lists& subgroups) {
  const Groups& groups = problem.groups;
  IdList order = first_ids(groups.size());  // -1 - j is the l1 term of feature j
  for (const Id j : problem.all) {
    if (problem.l1[j] > 0) order.push_back(-1 - j);
  }
  const auto key = [&](Id term) {
    return term < 0 ? std::pair(-1 - term, Index{0})
                    : std::pair(groups.members(term).front(), -length(groups.members(term)));
  };
  std::ranges::stable_sort(order, {}, key);
  std::vector<Index> rank(groups.size());
  for (Index at = 0; at < length(order); ++at) {
    if (order[at] >= 0) rank[order[at]] = at;
  }
  for (Id g = 0; g < groups.size(); ++g) {
    const Ids members = groups.members(g), ahead = Ids(order).subspan(rank[g] + 1);
    for (const Id term : ahead.first(std::min(window, length(ahead)))) {
      if (key(term).first > members.back()) break;
      if (term >= 0) {
        if (groups.contains(g, term)) subgroups.items.push_back(term);
      } else if (std::ranges::binary_search(members, -1 - term)) {
        features.items.push_back(-1 - term);
      }
    }
    features.close();
    subgroups.close();
  }
}

}  // namespace

Screener::Screener(const Problem& problem, Rule rule, std::optional<Index> window)
    : problem_(problem),
      rule_(rule),
      windowed_(window.has_value()),
      frobenius_(problem.groups.size()) {
  for (Index g = 0; g < frobenius_.size(); ++g) {
    frobenius_[g] = norm_on(problem.norms, problem.groups.members(g));
  }
  if (rule != Rule::kOls) return;
  if (window) {
    search_window(problem, std::max<Index>(*window, 0), window_features_, window_groups_);
  } else {
    subgroups_ = &problem.groups.subgroups();
  }
}

double Screener::squares_left(Id g, const Vector& centre) const {
  const Ids members = problem_.groups.members(g);
  if (rule_ != Rule::kOls) {
    double left = 0;
    for (const Id j : members) {
      left += square_beyond(centre[j], rule_ == Rule::kSols ? problem_.l1[j] : 0);
    }
    return left;
  }
  Ledger ledger(problem_, g, centre);
  const auto use_l1_terms = [&](bool only_within) {
    for (const Id j : windowed_ ? window_features_[g] : members) {
      if (!only_within || std::abs(centre[j]) <= problem_.l1[j]) ledger.use_l1(j);
    }
  };
  // In this order OLS never leaves more than SOLS does, if it has found every l1 term.
  use_l1_terms(true);
  for (const Id h : windowed_ ? window_groups_[g] : (*subgroups_)[g]) {
    if (ledger.settled()) break;
    ledger.use_subgroup(h);
  }
  use_l1_terms(false);
  return ledger.squares_left();
}

Discards Screener::operator()(const Vector& centre, double radius) const {
  const Groups& groups = problem_.groups;
  Discards out{Mask(groups.features()), Mask(groups.size())};
  parallel_for(groups.size(), kTestCost, 1, [&](Index begin, Index end) {
    for (auto g = static_cast<Id>(begin); g < end; ++g) {
      const double room = groups.weight(g) - frobenius_[g] * radius;
      out.groups[g] = room > 0 && std::sqrt(squares_left(g, centre)) < room ? 1 : 0;
    }
  });
  for (const Id j : problem_.all) {
    const double norm = problem_.norms[j];
    out.features[j] = norm == 0 || std::abs(centre[j]) < problem_.l1[j] - norm * radius ? 1 : 0;
  }
  for (Index g = 0; g < groups.size(); ++g) {
    if (out.groups[g] == 0) continue;
    for (const Id j : groups.members(g)) out.features[j] = 1;
  }
  return out;
}

}  // namespace ogl
