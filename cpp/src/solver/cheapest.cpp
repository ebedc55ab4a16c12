#include "ogl/solver/inner_solver.hpp"

namespace ogl {
namespace {

// Newton's method works on everything, so it also finishes whatever the multipliers leave.
class Cheapest final : public InnerSolver {
 public:
  explicit Cheapest(double tol) : newton_(newton_solver(tol)), multipliers_(multiplier_solver()) {}

  bool solve(Subproblem& set, const Goal& goal) override {
    if (std::exchange(lambda_, goal.lambda) != goal.lambda) setbacks_ = 0;
    used_newton_ = setbacks_ >= kMostSetbacks || !(multipliers_->cost(set) < newton_->cost(set));
    if (!used_newton_) {
      const Index allowed = goal.iterations;
      if (multipliers_->solve(set, goal)) return true;
      if (goal.iterations <= 0 && allowed > 0) return false;
      setbacks_ = kMostSetbacks;
      used_newton_ = true;
    }
    return newton_->solve(set, goal);
  }

  double cost(const Subproblem& set) const override {
    return std::min(newton_->cost(set), multipliers_->cost(set));
  }

  void sharpen() override {
    ++setbacks_;
    if (used_newton_) newton_->sharpen();
  }

 private:
  static constexpr int kMostSetbacks = 2;  // at one lambda; more suggest that rounding is at fault

  std::unique_ptr<InnerSolver> newton_, multipliers_;
  double lambda_ = 0;
  int setbacks_ = 0;
  bool used_newton_ = false;
};

}  // namespace

std::unique_ptr<InnerSolver> cheapest_solver(double tol) { return std::make_unique<Cheapest>(tol); }

}  // namespace ogl
