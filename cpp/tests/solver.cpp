#include "testing.hpp"

namespace ogl::testing {
namespace {

std::vector<Settings> every_solver() {
  std::vector<Settings> all(6);
  for (std::size_t k = 1; k < all.size(); ++k) {
    all[k].second_order = false;
    all[k].working_sets = k == 1;
    if (k >= 3) all[k].rule = static_cast<Rule>(k - 3);
  }
  return all;
}

// Recomputes the objective, the dual objective and the feasibility of the dual point.
void check_certificate(const Example& example, const Solution& solution) {
  const Certificate& proof = solution.certificate;
  const Vector beta = dense(solution, example.x.cols()), theta = proof.dual_point();
  const Eigen::ArrayXd fit = example.x * beta, y = example.y, p = y - proof.lambda * theta.array();
  const bool squared = example.loss->quadratic();
  const double loss = squared ? (y - fit).square().sum() / 2 : (fit.exp().log1p() - y * fit).sum();
  const double primal = loss + proof.lambda * example.problem.penalty.value(beta);
  const double dual = squared ? (y.square() - p.square()).sum() / 2
                              : -(p * p.log() + (1 - p) * (1 - p).log()).sum();
  CHECK(std::abs(primal - proof.objective()) < 1e-10 &&
        std::abs(primal - dual - proof.gap) < 1e-10);
  CHECK(dual_norm(example.problem.penalty, example.x.transpose() * theta).lower <= 1 + 1e-10);
}

}  // namespace

TEST(certificate, holds_for_every_solver_and_loss) {
  for (unsigned seed = 0; seed < 6; ++seed) {
    const Example example = random_example(seed, seed < 4 ? "squared" : "logistic");
    for (const Settings& settings : every_solver()) {
      PathSolver solver(example.problem, settings);
      const double top = solver.lambda_max();
      for (const double fraction : {1.5, 0.9, 0.7, 0.2}) {
        const Solution solution = solver.solve(fraction * top);
        CHECK(solution.converged && solution.support.empty() == (fraction > 1));
        CHECK(solution.certificate.gap <= settings.tol * example.problem.null.value);
        check_certificate(example, solution);
      }
    }
  }
}

TEST(certificate, holds_when_the_iterations_run_out) {
  const Example example = random_example(1);
  for (Settings settings : every_solver()) {
    settings.max_iter = 1;
    PathSolver solver(example.problem, settings);
    const Solution solution = solver.solve(0.1 * solver.lambda_max());
    CHECK(!solution.converged);
    check_certificate(example, solution);
  }
}

}  // namespace ogl::testing
