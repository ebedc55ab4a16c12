// The columns of a working set, with each set of exact copies counted once.
//
// The latent model repeats a column for each of its groups, and nearly half of all variants equal a
// neighbour, or its negative once they are centred.
#pragma once

#include "ogl/solver/subproblem.hpp"

namespace ogl {

// Lives as long as the path.
class DistinctColumns {
 public:
  // Follows the set.
  void update(Subproblem& set);

  Index size() const { return length(firsts_); }
  // For each distinct column: its first position in the set, and that as a column of the design.
  Ids firsts() const { return firsts_; }
  Ids columns() const { return columns_; }
  // For each position: which distinct column it is, and whether it is that (1) or its negative.
  Id of(Id position) const { return numbers_[position]; }
  double sign(Id position) const { return signs_[position]; }

  // The design is the set's rough one, and so are X' r and X beta. The first is by distinct
  // column, and beta is by position.
  const Design& design() const { return *design_; }
  Vector correlate(const Vector& r) const { return design_->correlate(r, columns_); }
  Vector apply(const Vector& beta) const { return design_->apply(columns_, collect(beta)); }
  // From the distinct columns' correlations to the positions', and from the positions'
  // coefficients to the distinct columns'.
  Vector spread(Vector correlation) const;
  Vector collect(const Vector& beta) const;
  // For each distinct column, the sum of the values of its copies.
  Vector totals(const Vector& values) const;

 private:
  Vector project(const Subproblem& set);
  void match(const Subproblem& set, const Vector& products);

  // Columns count as equal if their products with one random vector are. A mistake would only slow
  // the solver down, since the certificate reads every column.
  Vector probe_, products_;  // the second is by source, and NaN until it is needed
  IdList features_, numbers_, firsts_, columns_;
  Vector signs_;
  const Design* design_ = nullptr;
};

}  // namespace ogl
