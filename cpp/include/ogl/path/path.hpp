// The path: at each lambda screen, solve what is left, and certify on the whole problem.
#pragma once

#include "ogl/path/certifier.hpp"
#include "ogl/path/trend.hpp"
#include "ogl/penalty/dual_norm.hpp"
#include "ogl/screening/rules.hpp"
#include "ogl/solver/inner_solver.hpp"

namespace ogl {

struct Settings {
  // With working sets, the safe rule is Certifier::discard. Without, it is `rule`, if any.
  bool working_sets = true;
  std::optional<Rule> rule;
  std::optional<Index> window;
  double tol = 1e-6;         // on the gap, relative to the null objective
  Index max_iter = 100'000;  // inner iterations at each lambda
};

struct Solution {
  IdList support;
  Vector values;
  Certificate certificate;
  bool converged = false;
  Mask discarded;  // proved zero before the solve
  Index iterations = 0;
  double screen_seconds = 0, solve_seconds = 0;
};

// Each solve starts from the one before, so a descending order is the fastest.
class PathSolver {
 public:
  // With the cheapest solver on working sets, and otherwise with FISTA.
  PathSolver(const Problem& problem, Settings settings);
  // Takes this solver from now on.
  void use(std::unique_ptr<InnerSolver> solver);

  double lambda_max();
  Solution solve(double lambda);

  // Starts the next solve from `beta` and not from the last solution.
  void warm_start(const Vector& beta);
  // The coefficients whose residual the last certificate holds.
  Vector anchor() const;

 private:
  bool start(double lambda);
  Mask screen(double lambda);
  void approach(double lambda);
  void choose_working_set(double lambda, const Mask& discarded);
  void solve_and_certify(double lambda, double target);
  bool solve_reduced(double lambda, double gap, bool stalled);
  Index growth() const;
  void prefer_null(Solution& solution, double target) const;

  const Problem& problem_;
  Settings settings_;
  std::optional<Screener> screener_;
  double lambda_max_ = -1;  // an upper bound, tight if it was asked for; negative until then
  std::unique_ptr<Certifier> certifier_;
  WorkingSet set_;
  Trend trend_;
  std::unique_ptr<InnerSolver> solver_, fallback_;
  bool warm_ = false;
  Index iterations_left_ = 0;
};

// If the loss has a corner, many residuals may be optimal at beta = 0, and lambda_max is the least
// of their dual norms. `upper` is any of those.
double lambda_max_at_corner(const Problem& problem, double upper);

}  // namespace ogl
