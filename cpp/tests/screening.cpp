#include "testing.hpp"

namespace ogl::testing {
namespace {

Index count(const Mask& mask) { return std::ranges::count(mask, 1); }

Solution solve_unscreened(const Problem& problem, double lambda, double tol) {
  Settings settings;
  settings.tol = tol;
  return paper_path(problem, settings)->solve(lambda);
}

}  // namespace

TEST(rules, features_after_the_budget_runs_out_still_count) {
  const Example example(Matrix::Identity(3, 3), Eigen::Vector3d(6, 8, 0),
                        make_groups(3, {{0, 1, 2}, {0, 1}}), 0);
  for (const std::optional<Index> window : {std::optional<Index>(), std::optional<Index>(50)}) {
    const Screener ols(example.problem, Rule::kOls, window);
    CHECK(count(screen(example.problem, ols, 3.1, 3.2, Vector::Zero(3)).features) == 0);
  }
}

TEST(rules, each_uses_its_own_terms) {
  // The group {0, 1, 2} has weight 1.73 and the subgroup 1.41. At radius 0:
  const Example example(Matrix::Identity(3, 3), Vector::Ones(3),
                        make_groups(3, {{0, 1, 2}, {0, 1}}), 0.2);
  const auto passes = [&](Rule rule, double size) {
    return Screener(example.problem, rule)(Vector::Constant(3, size), 0).groups[0] == 1;
  };
  CHECK(passes(Rule::kGdpp, 0.99) && !passes(Rule::kGdpp, 1.01));
  CHECK(passes(Rule::kSols, 1.19) && !passes(Rule::kSols, 1.21));
  CHECK(passes(Rule::kOls, 1.4) && !passes(Rule::kOls, 1.42));
}

TEST(rules, are_safe_and_ordered_from_any_start) {
  Index discarded = 0;
  for (unsigned seed = 0; seed < 12; ++seed) {
    const Example example = random_example(seed);
    const Problem& problem = example.problem;
    const double top = dual_norm(problem.penalty, problem.null_correlation).upper;
    const Solution optimum = solve_unscreened(problem, 0.78 * top, 1e-11);
    for (const double tol : {1e-2, 1e-9}) {
      const Vector previous = dense(solve_unscreened(problem, 0.8 * top, tol), 30);
      Mask weaker(30, 0);
      for (const Rule rule : {Rule::kGdpp, Rule::kSols, Rule::kOls}) {
        const Mask gone =
            screen(problem, Screener(problem, rule), 0.78 * top, 0.8 * top, previous).features;
        for (const Id j : optimum.support) CHECK(gone[j] == 0);
        for (const Id j : problem.all) CHECK(gone[j] >= weaker[j]);
        discarded += count(weaker = gone);
      }
    }
    CHECK(lambda_prime(problem, 0.9) >= top * (1 - 1e-9));
  }
  CHECK(discarded > 500);
}

TEST(rules, balls_hold_the_dual_optimum) {
  for (unsigned seed = 0; seed < 12; ++seed) {
    const Example example = random_example(seed, seed % 4 == 3 ? "logistic" : "squared");
    const Problem& problem = example.problem;
    const double top = dual_norm(problem.penalty, problem.null_correlation).upper;
    const Vector optimum = solve_unscreened(problem, 0.4 * top, 1e-12).certificate.dual_point();
    const Certificate rough = solve_unscreened(problem, 0.5 * top, 1e-3).certificate;
    for (const Ball& ball :
         {paper_ball(problem, rough, 0.4 * top), tight_ball(problem, rough, 0.4 * top)}) {
      const Vector centre =
          ball.null_weight * problem.null.residual + ball.residual_weight * rough.residual;
      CHECK((centre - optimum).norm() <= ball.radius);
    }
  }
}

}  // namespace ogl::testing
