#include "ogl/penalty/groups.hpp"

#include <stdexcept>

#include "ogl/kernels/parallel.hpp"

namespace ogl {

Lists Lists::transposed(Index count) const {
  Lists out{std::vector<Index>(count + 2, 0), IdList(items.size())};
  for (const Id j : items) ++out.starts[j + 2];
  std::partial_sum(out.starts.begin(), out.starts.end(), out.starts.begin());
  for (Id k = 0; k < size(); ++k) {
    for (const Id j : (*this)[k]) out.items[out.starts[j + 1]++] = k;
  }
  out.starts.pop_back();
  return out;
}

Groups::Groups(Index features, Lists members, Vector weights)
    : features_(features), members_(std::move(members)), weights_(std::move(weights)) {
  const auto& starts = members_.starts;
  bool sound = features > 0 && size() == weights_.size() && starts.front() == 0 &&
               starts.back() == length(members_.items) && std::ranges::is_sorted(starts) &&
               (weights_.array() >= 0).all();
  for (Index g = 0; sound && g < size(); ++g) {
    const Ids group = members_[g];
    sound = !group.empty() && group.front() >= 0 && group.back() < features &&
            std::ranges::adjacent_find(group, std::greater_equal{}) == group.end();
  }
  if (!sound) {
    throw std::invalid_argument("groups need ascending members in range and weights >= 0");
  }
}

bool Groups::contains(Index outer, Index inner) const {
  const Ids big = members(outer), small = members(inner);
  if (small.size() > big.size() || small.front() < big.front() || small.back() > big.back()) {
    return false;
  }
  const bool unbroken = big.back() - big.front() + 1 == length(big);
  return unbroken || std::ranges::includes(big, small);
}

// Whatever holds a group also holds its rarest member, so only that member's groups are tried.
const Lists& Groups::subgroups() const {
  std::call_once(searched_, [&] {
    const Lists holding = holders();
    IdList largest_first = first_ids(size());
    std::ranges::stable_sort(largest_first, std::greater{},
                             [&](Id g) { return members(g).size(); });
    Lists supergroups;
    for (const Id inner : largest_first) {
      check_interrupt();
      const Id rarest =
          std::ranges::min(members(inner), {}, [&](Id j) { return holding[j].size(); });
      for (const Id outer : holding[rarest]) {
        if (outer != inner && contains(outer, inner)) supergroups.items.push_back(outer);
      }
      supergroups.close();
    }
    subgroups_ = supergroups.transposed(size());
    for (Id& rank : subgroups_.items) rank = largest_first[rank];
  });
  return subgroups_;
}

}  // namespace ogl
