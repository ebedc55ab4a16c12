// What an inner solver sees: some features, with their columns, penalty and coefficients.
#pragma once

#include "ogl/design/dense.hpp"
#include "ogl/problem/problem.hpp"
#include "ogl/solver/gram.hpp"

namespace ogl {

// What an inner solver leaves, by position in the subproblem.
struct Iterate {
  Vector beta;    // the solution; zeros are exact
  Vector anchor;  // a point next to it, whose residual gives the dual point; the warm start
  Split split;    // of the correlations there, nearly
};

// WorkingSet decides which features it holds.
class Subproblem {
 public:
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

 protected:
  explicit Subproblem(const Problem& problem) : problem_(problem), store_(problem.design.rows()) {}

  const Problem& problem_;
  bool copied_ = true;
  IdList features_, positions_;
  Penalty penalty_;
  Vector capacities_, null_correlation_;
  ColumnStore store_;
};

}  // namespace ogl
