// lambda_max is the greatest (null loss - loss(beta)) / Omega(beta). Dinkelbach's method finds it
// from below: that ratio, at the solution for one lambda, is the next lambda.
#include "ogl/path/path.hpp"

namespace ogl {
namespace {

constexpr double kTol = 1e-10;
constexpr double kMargin = 1e-8;  // what that tolerance may leave of the way
constexpr int kMostRounds = 50;
// The search for a first solution that is not 0 needs less precision, and could hardly get more:
// where 0 is optimal, nearly every sample lies on its margin.
constexpr double kSearchTol = 1e-7, kStride = 0.7;
// How far down it goes: with the problem's own penalty, and then with the simplest.
constexpr double kDeepestOwn = 0.02, kDeepest = 1e-7;

std::unique_ptr<PathSolver> solver_with(const Problem& problem, double tol) {
  Settings settings;
  settings.tol = tol;
  return auto_path(problem, settings);
}

// With this problem's penalty. It is 0 unless the solution is better than the null model.
double ratio_of(const Problem& problem, const Solution& solution) {
  const Certificate& found = solution.certificate;
  if (!(found.objective() < (1 - kTol) * problem.null.value && found.penalty > 0)) return 0;
  Vector beta = Vector::Zero(problem.design.cols());
  beta(solution.support) = solution.values;
  return (problem.null.value - found.loss) / problem.penalty.value(beta);
}

// The first ratio above 0, on the way down from `upper` to that share of it.
double search(const Problem& problem, PathSolver& solver, double upper, double deepest) {
  double ratio = 0;
  for (double lambda = upper; ratio == 0 && lambda > deepest * upper;)
    ratio = ratio_of(problem, solver.solve(lambda *= kStride));
  return ratio;
}

// With a rare class, no coefficients at all may beat the null model. That does not depend on the
// penalty, and at a tiny lambda one group of all features is by far the easiest.
double search_with_one_group(const Problem& problem) {
  const Index features = problem.design.cols();
  const Groups all(features, {{0, features}, problem.all}, Vector::Ones(1));
  const Problem simple(problem.design, problem.loss, all, Vector::Zero(features), problem.norms,
                       problem.penalty.constraints);
  return search(problem, *solver_with(simple, kSearchTol), simple.null_correlation.norm(),
                kDeepest);
}

}  // namespace

double lambda_max_at_corner(const Problem& problem, double upper) {
  // A ridge does not change it, but would slow the method down.
  const Problem plain(problem.design, problem.loss, problem.groups, problem.l1, problem.norms,
                      {.positive = problem.penalty.constraints.positive});
  const auto rough = solver_with(plain, kSearchTol), solver = solver_with(plain, kTol);
  double lower = search(plain, *rough, upper, kDeepestOwn);
  if (lower == 0 && upper > 0) lower = search_with_one_group(plain);
  solver->warm_start(rough->anchor());
  for (int round = 0; lower > 0 && round < kMostRounds; ++round) {
    const double ratio = ratio_of(plain, solver->solve(lower));
    if (ratio <= lower) break;
    lower = ratio;
  }
  return std::min(upper, lower * (1 + kMargin));
}

}  // namespace ogl
