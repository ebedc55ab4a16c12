// Weighted groups of features, indexed both ways.
#pragma once

#include <memory>
#include <mutex>

#include "ogl/types.hpp"

namespace ogl {

// Lists of ids, laid end to end.
struct Lists {
  std::vector<Index> starts{0};
  IdList items;

  Index size() const { return length(starts) - 1; }
  Ids operator[](Index k) const { return {items.data() + starts[k], items.data() + starts[k + 1]}; }
  // Ends the list made of the items pushed since the last call.
  void close() { starts.push_back(length(items)); }
  void clear() {
    starts.resize(1);
    items.clear();
  }
  // For each id below `count`, the lists that hold it, ascending.
  Lists transposed(Index count) const;
};

class Groups {
 public:
  // The members of a group must ascend. Throws std::invalid_argument if anything is amiss.
  Groups(Index features, Lists members, Vector weights);

  Index size() const { return members_.size(); }
  Index features() const { return features_; }
  Ids members(Index g) const { return members_[g]; }
  double weight(Index g) const { return weights_[g]; }
  const Lists& lists() const { return members_; }
  const Vector& weights() const { return weights_; }
  // For each feature, the groups that hold it.
  Lists holders() const { return members_.transposed(features_); }
  bool contains(Index outer, Index inner) const;

  // For each group, the other groups inside it, largest first. Found at the first call.
  const Lists& subgroups() const;

 private:
  Index features_;
  Lists members_;
  Vector weights_;
  mutable std::once_flag searched_;
  mutable Lists subgroups_;
};

}  // namespace ogl
