// The subproblem as it changes along a path.
#pragma once

#include "ogl/solver/subproblem.hpp"

namespace ogl {

class WorkingSet : public Subproblem {
 public:
  // At the `linked` sizes the columns stay packed. Otherwise they are copied, transformed and side
  // by side, while there are at most `most_copies`.
  WorkingSet(const Problem& problem, Index most_copies, Sizes linked = {});

  // Drops the features that `keep` does not mark, and appends those of `added` that are new.
  // An empty `keep` drops nothing. Returns whether anything changed.
  bool update(const Mask& keep, Ids added);
  std::span<const std::uint8_t> held() const { return held_; }  // a flag for each feature

 private:
  void retain(const IdList& positions);
  void rearrange(const IdList& positions);
  void copy_columns();
  void find_twins();

  Index most_copies_;
  Mask held_;
  IdList firsts_;  // room for `find_twins`: -1 for each source
};

}  // namespace ogl
