#include "testing.hpp"

namespace ogl::testing {
namespace {

// The five modes, and then FISTA on working sets, which is otherwise only a fallback.
constexpr int kSolvers = 6;

std::unique_ptr<PathSolver> make_solver(const Problem& problem, int kind, Settings settings) {
  settings.working_sets = kind >= 4;
  if (kind < 3) settings.rule = static_cast<Rule>(kind);
  auto solver = path_solver(problem, settings);
  if (kind == 5) solver->use(fista_solver(true));
  return solver;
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
    const Settings settings;
    for (int kind = 0; kind < kSolvers; ++kind) {
      const auto solver = make_solver(example.problem, kind, settings);
      const double top = solver->lambda_max();
      for (const double fraction : {1.5, 0.9, 0.7, 0.2}) {
        const Solution solution = solver->solve(fraction * top);
        CHECK(solution.converged && solution.support.empty() == (fraction > 1));
        CHECK(solution.certificate.gap <= settings.tol * example.problem.null.value);
        check_certificate(example, solution);
      }
    }
  }
}

TEST(certificate, holds_when_the_iterations_run_out) {
  const Example example = random_example(1);
  Settings settings;
  settings.max_iter = 1;
  for (int kind = 0; kind < kSolvers; ++kind) {
    const auto solver = make_solver(example.problem, kind, settings);
    const Solution solution = solver->solve(0.1 * solver->lambda_max());
    CHECK(!solution.converged);
    check_certificate(example, solution);
  }
}

}  // namespace ogl::testing
