// lambda_max is the greatest (null loss - loss(beta)) / Omega(beta). Dinkelbach's method finds it
// from below: that ratio, at the solution for one lambda, is the next lambda.
#include "ogl/path/path.hpp"

namespace ogl {
namespace {

constexpr double kTol = 1e-10;
constexpr double kMargin = 1e-8;  // what that tolerance may leave of the way
constexpr double kStride = 0.7,
                 kDeepest = 1e-7;  // of the search for a first solution that is not 0
constexpr int kMostRounds = 50;

}  // namespace

double lambda_max_at_corner(const Problem& problem, double upper) {
  // A ridge does not change it, but would slow the method down.
  const Problem plain(problem.design, problem.loss, problem.groups, problem.l1, problem.norms,
                      {.positive = problem.penalty.constraints.positive});
  Settings settings;
  settings.tol = kTol;
  const auto solver = auto_path(plain, settings);
  const auto ratio_at = [&](double lambda) {
    const Certificate found = solver->solve(lambda).certificate;
    const bool gains = found.objective() < (1 - kTol) * plain.null.value && found.penalty > 0;
    return gains ? (plain.null.value - found.loss) / found.penalty : 0;
  };
  double lower = 0;
  for (double lambda = upper; lower == 0 && lambda > kDeepest * upper;)
    lower = ratio_at(lambda *= kStride);
  for (int round = 0; lower > 0 && round < kMostRounds; ++round) {
    const double before = std::exchange(lower, std::max(lower, ratio_at(lower)));
    if (lower == before) break;
  }
  return std::min(upper, lower * (1 + kMargin));
}

}  // namespace ogl
