// A few lines of test harness, so that the tests need nothing but Eigen.
#pragma once

#include <functional>
#include <random>
#include <stdexcept>
#include <string>

#include "ogl/design/dense.hpp"
#include "ogl/path/path.hpp"

namespace ogl::testing {

bool add_test(const std::string& suite, const std::string& name, std::function<void()> body);

#define TEST(suite, name)                                                          \
  static void name();                                                              \
  [[maybe_unused]] static const bool name##_added = add_test(#suite, #name, name); \
  static void name()

#define CHECK(...)    \
  if (!(__VA_ARGS__)) \
  throw std::runtime_error(__FILE__ ":" + std::to_string(__LINE__) + ": " #__VA_ARGS__)

inline bool close(const Matrix& a, const Matrix& b, double tolerance = 1e-12) {
  return a.rows() == b.rows() && a.cols() == b.cols() &&
         (a - b).norm() <= tolerance * (1 + b.norm());
}

Matrix gaussian(Index rows, Index cols, std::mt19937& random);

// With the weights sqrt(size), unless they are given.
std::unique_ptr<Groups> make_groups(Index features, const std::vector<IdList>& lists,
                                    Vector weights = {});

// Overlapping at random, with some nested, and covering every feature.
std::unique_ptr<Groups> random_groups(Index features, std::mt19937& random);

// A problem that owns its parts.
struct Example {
  Example(Matrix matrix, Vector response, std::unique_ptr<Groups> terms, double l1,
          const std::string& loss_name = "squared")
      : x(std::move(matrix)),
        y(std::move(response)),
        groups(std::move(terms)),
        design(x.data(), x.rows(), x.cols(), x.rows()),
        loss(make_loss(loss_name, {y, {}, {}, {}})),
        problem(design, *loss, *groups, Vector::Constant(x.cols(), l1)) {}
  Matrix x;
  Vector y;
  std::unique_ptr<Groups> groups;
  ColumnMajorDesign<double> design;
  std::unique_ptr<Loss> loss;
  Problem problem;
};

Example random_example(unsigned seed, const std::string& loss = "squared");
Vector dense(const Solution& solution, Index features);

// A solver whose failure fails the test. On a path, a fallback would hide it.
class Unaided final : public InnerSolver {
 public:
  explicit Unaided(std::unique_ptr<InnerSolver> solver) : solver_(std::move(solver)) {}
  bool solve(Subproblem& set, const Goal& goal) override {
    CHECK(solver_->solve(set, goal));
    return true;
  }
  double cost(const Subproblem& set) const override { return solver_->cost(set); }

 private:
  std::unique_ptr<InnerSolver> solver_;
};

// Along a short path, to the default tolerance.
inline void check_same_optima(PathSolver& ours, PathSolver& other, double null_objective) {
  const double top = other.lambda_max();
  for (const double fraction : {0.7, 0.4, 0.2}) {
    const Solution found = ours.solve(fraction * top), expected = other.solve(fraction * top);
    CHECK(found.converged && expected.converged);
    CHECK(std::abs(found.certificate.objective() - expected.certificate.objective()) <=
          1e-6 * null_objective);
  }
}

}  // namespace ogl::testing
