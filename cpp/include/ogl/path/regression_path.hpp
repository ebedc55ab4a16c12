// A Regression's path: the solver, and what it has found so far in the user's terms.
#pragma once

#include "ogl/path/path.hpp"
#include "ogl/path/regression.hpp"
#include "ogl/problem/compressed.hpp"

namespace ogl {

class RegressionPath {
 public:
  // With many `steps` to come, a tall problem is compressed. The regression must outlive it.
  RegressionPath(const Regression& regression, Settings settings, Index steps);

  const Regression& regression() const { return regression_; }
  PathSolver& solver() { return short_solver_ ? *short_solver_ : *solver_; }
  double lambda_max() { return solver_->lambda_max(); }

  // Returns the features that were discarded.
  Mask solve(double lambda);

  const std::vector<Solution>& solutions() const { return solutions_; }  // less their `discarded`
  std::vector<Estimate> estimates() const;
  // One to a column, on the scale of the unweighted rows.
  Matrix dual_points() const;
  // Once they have been read. The path goes on from where it is.
  void forget_solutions() {
    solutions_.clear();
    short_steps_.clear();
    anchors_.clear();
  }

 private:
  std::optional<Solution> solve_compressed(double lambda);

  const Regression& regression_;
  double target_;  // of the gap
  std::unique_ptr<PathSolver> solver_;
  std::optional<Compressed> compressed_;
  std::unique_ptr<PathSolver> short_solver_;  // on that
  double lambda_max_ = 0;                     // if compressed
  std::vector<Solution> solutions_;
  // The solutions that come from the compressed problem, and the anchors of their dual points.
  IdList short_steps_;
  std::vector<Vector> anchors_;
};

}  // namespace ogl
