// Each inner solver must reach its goal by itself: on a path, a fallback would hide its failure.
#include "ogl/path/trend.hpp"
#include "ogl/solver/active_set/growing_factor.hpp"
#include "ogl/solver/multipliers/ridge_system.hpp"
#include "ogl/solver/newton/preconditioners.hpp"
#include "testing.hpp"

namespace ogl::testing {
namespace {

// Runs of `size` columns. The last of them is a copy of the first.
Example blocks_example(unsigned seed, Id size, const std::string& loss) {
  std::mt19937 random(seed);
  Matrix x = gaussian(seed % 2 == 0 ? 15 : 50, 24, random);
  x.rightCols(size) = x.leftCols(size);
  Vector y = x.leftCols(5).rowwise().sum() + gaussian(x.rows(), 1, random);
  if (loss == "logistic") y = (y.array() > 0).cast<double>();
  std::vector<IdList> lists(x.cols() / size);
  for (Id j = 0; j < x.cols(); ++j) lists[j / size].push_back(j);
  return {x, y, make_groups(x.cols(), lists), 0, loss};
}

// The conditions for an optimum, from the definition.
void check_path(const Example& example, std::unique_ptr<InnerSolver> inner) {
  Settings settings;
  settings.tol = 1e-10;
  const auto solver = auto_path(example.problem, settings);
  solver->use(std::make_unique<Unaided>(std::move(inner)));
  const double top = solver->lambda_max();
  for (const double fraction : {0.9, 0.6, 0.4, 0.3, 0.2, 0.1}) {
    const Solution solution = solver->solve(fraction * top);
    const Vector beta = dense(solution, example.x.cols());
    const Eigen::ArrayXd fit = example.x * beta;
    const Vector mean = example.loss->quadratic() ? fit : Eigen::ArrayXd(1 / (1 + (-fit).exp()));
    const Vector correlation = example.x.transpose() * (example.y - mean) / (fraction * top);
    CHECK(solution.converged);
    for (Id g = 0; g < example.groups->size(); ++g) {
      const Ids members = example.groups->lists()[g];
      const Vector part = pick(beta, members),
                   pull = pick(correlation, members) / example.groups->weight(g);
      CHECK(part.norm() > 0 ? (pull - part.normalized()).norm() < 1e-3 : pull.norm() < 1 + 1e-6);
    }
  }
}

}  // namespace

TEST(inner_solvers, reach_their_goals_unaided) {
  for (unsigned seed = 0; seed < 4; ++seed) {
    for (const char* loss : {"squared", "logistic"}) {
      const Example example = blocks_example(seed, seed < 2 ? 4 : 1, loss);
      check_path(example, newton_solver(1e-10));
      check_path(example, multiplier_solver());
      check_path(example, descent_solver());
    }
    check_path(blocks_example(seed, 1, "squared"), active_set_solver());
  }
}

// Newton's method on the coefficients shares no step with these two.
TEST(inner_solvers, multipliers_and_interior_points_agree_with_newton_under_overlap) {
  for (unsigned seed = 0; seed < 6; ++seed) {
    for (const std::string loss : {"squared", "logistic", "hinge"}) {
      std::mt19937 random(seed);
      const Matrix x = gaussian(seed % 2 == 0 ? 15 : 50, 24, random);
      Vector y = x.leftCols(5).rowwise().sum() + gaussian(x.rows(), 1, random);
      if (loss != "squared") y = (y.array() > 0).cast<double>();
      const Example example(x, y, random_groups(x.cols(), random), seed % 3, loss);
      const auto ours = auto_path(example.problem, {}), newton = auto_path(example.problem, {});
      newton->use(newton_solver(1e-6));
      if (loss == "hinge") {
        ours->use(std::make_unique<Unaided>(active_set_solver()), true);  // which would give up
      } else {
        ours->use(std::make_unique<Unaided>(multiplier_solver()));
      }
      check_same_optima(*ours, *newton, example.problem.null.value);
    }
  }
}

TEST(inner_solvers, both_ridge_systems_solve_their_equations) {
  for (const char* loss : {"squared", "logistic"}) {
    const Example example = blocks_example(1, 4, loss);
    WorkingSet set(example.problem, 100);
    set.update({}, example.problem.all);
    DistinctColumns distinct;
    distinct.update(set);
    CHECK(distinct.size() == set.size() - 4);
    std::mt19937 random(0);
    const Curvature curvature = set.evaluate(gaussian(set.size(), 1, random) / 5).point.curvature;
    const Vector variances = gaussian(distinct.size(), 1, random).cwiseAbs2();
    const Vector fit = gaussian(example.x.rows(), 1, random), residual = example.y;
    const Matrix x = example.x.leftCols(distinct.size());
    for (const auto& system : {sample_system(set, distinct), feature_system(set, distinct)}) {
      system->factor(first_ids(distinct.size()), variances, curvature);
      const Vector r = system->solve(fit, residual);
      const Vector left = fit - x * variances.cwiseProduct(x.transpose() * r);
      CHECK(close(r, residual + curvature.times(left), 1e-9));
    }
  }
}

TEST(inner_solvers, directions_of_unused_columns_stay_out_of_the_gram_matrix) {
  for (const char* loss : {"squared", "logistic"}) {
    for (const Index used : {1, 20}) {
      const Example example = blocks_example(1, 4, loss);
      WorkingSet set(example.problem, 100);
      set.update({}, example.problem.all);
      DistinctColumns distinct;
      distinct.update(set);
      std::mt19937 random(0);
      const Curvature curvature = set.evaluate(gaussian(set.size(), 1, random) / 5).point.curvature;
      const Vector variances = gaussian(used, 1, random).cwiseAbs2();
      const Vector values = gaussian(20, 1, random);
      Directions directions{{{0, 10, 20}, first_ids(20)}, {values.begin(), values.end()}, {}};
      directions.fits.resize(example.x.rows(), 2);
      for (const Index g : {0, 1})
        directions.fits.col(g) = example.x.middleCols(10 * g, 10) * values.segment(10 * g, 10);
      const auto form = [&](const std::unique_ptr<RidgeSystem>& system) -> Vector {
        system->factor(first_ids(used), variances, curvature);
        return system->form(directions).reshaped();
      };
      CHECK(close(form(feature_system(set, distinct)), form(sample_system(set, distinct)), 1e-9));
      CHECK(set.gram.size() == used);
    }
  }
}

TEST(inner_solvers, a_factor_follows_its_unknowns) {
  std::mt19937 random(0);
  const Matrix root = gaussian(60, 30, random), a = root.transpose().lazyProduct(root);
  GrowingFactor factor;
  IdList held;
  for (const IdList& added : {IdList{3}, {0, 1, 2, 4, 5, 6, 7, 8, 9, 10, 11}, {20, 29, 12}, {}}) {
    held.insert(held.end(), added.begin(), added.end());
    factor.append(a(held, added), Vector::Zero(length(added)));
    const Index place = static_cast<Index>(random() % held.size());
    factor.remove(place);
    held.erase(held.begin() + place);
    const Vector x = gaussian(length(held), 1, random);
    Vector b = Matrix(a(held, held)) * x;
    factor.solve(b);
    CHECK(close(b, x));
  }
}

TEST(inner_solvers, woodbury_inverts_the_hessian) {
  for (const char* loss : {"squared", "logistic"}) {
    const Example example = random_example(1, loss);
    WorkingSet set(example.problem, 100);
    set.update({}, example.problem.all);
    std::mt19937 random(0);
    const Vector beta = gaussian(set.size(), 1, random) / 10, x = gaussian(set.size(), 1, random);
    const Curvature curvature = set.evaluate(beta).point.curvature;
    Huber huber(set, 1, 1e7);
    huber.move_to(beta);
    Sketch sketch;
    sketch.renew(set, example.problem.all, curvature);
    sketch.update(set);
    Vector b = example.x.transpose() * curvature.times(example.x * x) + huber.hessian(x);
    Woodbury(huber, example.problem.all, sketch, 0, Vector::Zero(set.size())).solve(b);
    CHECK(close(b, x, 1e-9));
  }
}

TEST(inner_solvers, the_guess_follows_a_polynomial) {
  const Example example = random_example(1);
  WorkingSet set(example.problem, 100);
  set.update({}, IdList{2, 5});
  const auto cubic = [](double lambda) {
    return Eigen::Vector2d(1 + lambda * lambda * lambda, 3 - lambda);
  };
  Trend trend(example.x.cols());
  double lambda = 1;
  for (int step = 0; step < 7; ++step, lambda *= 0.95) {
    set.iterate.beta = cubic(lambda);
    Certificate last;
    last.lambda = lambda;
    last.residual = example.y - example.x(Eigen::all, set.features()) * cubic(lambda);
    trend.extrapolate(set, last, 0.95 * lambda);
  }
  CHECK(close(set.iterate.anchor, cubic(lambda)));
  CHECK(close(set.iterate.guessed_residual,
              example.y - example.x(Eigen::all, set.features()) * cubic(lambda)));
}

}  // namespace ogl::testing
