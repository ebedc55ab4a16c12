// Products between the columns of the working set, each computed once.
#pragma once

#include "ogl/design/design.hpp"
#include "ogl/kernels/cholesky.hpp"

namespace ogl {

// Features are named by their position in the working set.
class GramCache {
 public:
  // Forgets everything. From now on, entries are X_a' curvature X_b.
  void reset(const Curvature& curvature);
  bool started() const { return started_; }

  Index size() const { return length(positions_); }
  Index count_missing(Ids positions) const;
  // Position k is the column `columns[k]` of `design`.
  void ensure(Ids positions, const Design& design, Ids columns);
  // Keeps the ascending `positions`, which become 0, 1, 2, ...
  void retain(Ids positions);

  // The entry for the positions a and b is row(a)[slot(b)].
  Id slot(Id position) const { return slots_[position]; }
  const double* row(Id position) const { return rows_[slots_[position]].data(); }

  // Fills a factor of that size with the entries for these positions, which must be held.
  void copy(Ids positions, Cholesky& factor) const;
  // G v, once every position is held.
  Vector times(const Vector& v) const;

 private:
  bool holds(Id position) const { return position < length(slots_) && slots_[position] >= 0; }

  Curvature curvature_;
  bool started_ = false;
  IdList slots_, positions_;
  std::vector<std::vector<double>> rows_;
};

}  // namespace ogl
