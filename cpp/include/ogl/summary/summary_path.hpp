// The path of a fit to summary statistics: the correlations of the variants with a trait, and a
// panel for those among the variants. region.hpp states the problem.
#pragma once

#include "ogl/summary/region.hpp"

namespace ogl {

// Each solve starts from the one before, so a descending order is the fastest.
class SummaryPath {
 public:
  // The groups and `l1` are on the columns. Every column needs a finite penalty above zero.
  SummaryPath(Summaries summaries, const Groups& groups, Vector l1, Constraints constraints);
  SummaryPath(const SummaryPath&) = delete;
  SummaryPath& operator=(const SummaryPath&) = delete;

  double lambda_max();
  // It aims at a gap of tol / 2 or less. The iterations are the most that any region took.
  SummarySolution solve(double lambda, double tol, Index max_iter);
  Vector beta() const;  // of the last solution, by column
  void warm_start(const Vector& beta);

 private:
  template <class Visit>
  void for_each_region(const Visit& visit);

  Summaries summaries_;
  std::vector<std::unique_ptr<Region>> regions_;  // the largest first
};

}  // namespace ogl
