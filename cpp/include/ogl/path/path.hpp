// The path: at each lambda screen, solve what is left, and certify on the whole problem.
//
// There are two ways to screen and to solve. paper_path.cpp has that of Lee and Xing, and
// auto_path.cpp the default one. PathSolver holds what they share.
#pragma once

#include "ogl/path/certifier.hpp"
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
  // If not, the safe rule of the working sets runs only where it saves time.
  bool reports_discards = true;
};

struct Solution {
  IdList support;
  Vector values;
  Certificate certificate;
  bool converged = false;
  Mask discarded;  // proved zero before the solve; empty if no rule was run
  Index iterations = 0;
  double screen_seconds = 0, solve_seconds = 0;
};

// Each solve starts from the one before, so a descending order is the fastest.
class PathSolver {
 public:
  virtual ~PathSolver() = default;
  PathSolver(const PathSolver&) = delete;
  PathSolver& operator=(const PathSolver&) = delete;

  // Takes this inner solver from now on. For a loss with a corner it works on roundings, and only
  // where the interior-point method does not, if that is to be tried first.
  void use(std::unique_ptr<InnerSolver> solver, bool interior_point_first = false);

  double lambda_max();
  Solution solve(double lambda);

  // Starts the next solve from `beta` and not from the last solution.
  void warm_start(const Vector& beta);
  // The coefficients whose residual the last certificate holds.
  Vector anchor() const;

 protected:
  PathSolver(const Problem& problem, Settings settings, std::unique_ptr<Certifier> certifier,
             Index most_copies, Sizes linked);

  // The steps of `solve`, in their order. At lambda_max and above, only `screen` is taken.
  // May solve at larger values first, on the way down to this one.
  virtual void approach(double /*lambda*/) {}
  // The features that are proved to be zero.
  virtual Mask screen(double lambda) = 0;
  // Solves for the others, until the gap of the whole problem is at most `target`.
  virtual void solve_screened(double lambda, const Mask& discarded, double target) = 0;

  // Solves on the set to a gap of `inner_gap`, and certifies. If that misses the `target`, adds the
  // features that stand in the way or asks for a smaller gap, and tries again.
  void solve_and_certify(double lambda, double target, double inner_gap, double staleness);
  // Returns whether the goal was reached. `stalled` says that the last call missed its own.
  virtual bool solve_reduced(double lambda, double gap, bool stalled);
  // How many features may join the set at once.
  Index growth() const;
  // The most columns that the set may hold copies of.
  static Index room_for_copies(const Design& design);

  // Features fetched beyond the size of the support. More would mean fewer certificates and
  // fetches, but larger subproblems.
  static constexpr Index kSpareFeatures = 30;

  const Problem& problem_;
  Settings settings_;
  double lambda_max_ = -1;  // an upper bound, tight if it was asked for; negative until then
  std::unique_ptr<Certifier> certifier_;
  WorkingSet set_;
  bool warm_ = false;  // whether the iterate comes from `warm_start`
  Index iterations_left_ = 0;

 private:
  void start(double lambda);
  void prefer_null(Solution& solution, double target) const;

  std::unique_ptr<InnerSolver> solver_;
};

// FISTA on all the features that one of the paper's rules leaves, or on all if there is no rule.
std::unique_ptr<PathSolver> paper_path(const Problem& problem, Settings settings);
// The cheapest inner solver, on working sets.
std::unique_ptr<PathSolver> auto_path(const Problem& problem, Settings settings);
// Whichever the settings ask for.
std::unique_ptr<PathSolver> path_solver(const Problem& problem, Settings settings);

// Algorithm 3: an upper bound on lambda_max, the last of a geometric series at which OLS discards
// every feature.
double lambda_prime(const Problem& problem, double ratio);

// If the loss has a corner, many residuals may be optimal at beta = 0, and lambda_max is the least
// of their dual norms. `upper` is any of those.
double lambda_max_at_corner(const Problem& problem, double upper);

}  // namespace ogl
