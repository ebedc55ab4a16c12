// The reduced problem: some features, with their columns, their penalty and their coefficients.
#pragma once

#include "ogl/design/dense.hpp"
#include "ogl/problem/problem.hpp"
#include "ogl/solver/gram.hpp"

namespace ogl {

// What an inner solver leaves, by position in the working set.
struct Iterate {
  Vector beta;    // the solution; zeros are exact
  Vector anchor;  // a point next to it, whose residual gives the dual point; the warm start
  Split split;    // of the correlations there, nearly
};

class WorkingSet {
 public:
  // Columns are copied, transformed and side by side, while there are at most `most_copies`.
  WorkingSet(const Problem& problem, Index most_copies);

  // Drops the features that `keep` does not mark, and appends those of `added` that are new.
  // An empty `keep` drops nothing. Returns whether anything changed.
  bool update(const Mask& keep, Ids added);

  const Problem& problem() const { return problem_; }
  Index size() const { return length(features_); }
  Ids features() const { return features_; }
  const Penalty& penalty() const { return penalty_; }
  const Vector& capacities() const { return capacities_; }

  const Vector& null_correlation() const { return null_correlation_; }

  Vector apply(const Vector& beta) const { return design().apply(columns(), beta); }
  Vector correlate(const Vector& r) const { return design().correlate(r, columns()); }
  const Design& design() const { return copied_ ? store_ : problem_.design; }
  Ids columns() const { return copied_ ? positions_ : features_; }

  Iterate iterate;
  GramCache gram;

 private:
  void retain(const IdList& positions);
  void rearrange(const IdList& positions);
  void copy_columns();

  const Problem& problem_;
  Index most_copies_;
  bool copied_ = true;
  IdList features_, positions_;
  Mask held_;
  Penalty penalty_;
  Vector capacities_, null_correlation_;
  ColumnStore store_;
};

}  // namespace ogl
