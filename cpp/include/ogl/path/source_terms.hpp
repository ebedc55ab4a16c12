// Disjoint groups as the certificate sees them: a repeated column, or source, is there only once.
//
// The l1 term takes a cut of each correlation, and a group's load is the norm of the rest over its
// weight. A feature that is in no group counts as a group of one.
#pragma once

#include "ogl/problem/problem.hpp"

namespace ogl {

struct SourceTerms {
  explicit SourceTerms(const Problem& problem);

  Index size() const { return members.size(); }
  // What is left of these magnitudes, by source, when the cuts are `level` times their size.
  Vector excess(const Vector& magnitudes, double level) const {
    return (magnitudes - level * cuts).cwiseMax(0);
  }
  double load(const Vector& excess, Index g) const {
    return norm_on(excess, sources[g]) / weights[g];
  }
  Vector loads(const Vector& excess) const;
  // A tight upper bound on the term's dual norm of the magnitudes, which is known to be above
  // `least`.
  double dual_norm(const Vector& magnitudes, Index g, double least) const;

  Ids source_of;           // per column
  IdList representatives;  // per source: one of its columns, and one that is not kept out if it can
  Vector cuts;             // per source
  Lists members, sources;  // per term, less the columns that are kept out
  std::vector<double> weights;
  Index groups = 0;  // the terms that come before those of one feature
};

}  // namespace ogl
