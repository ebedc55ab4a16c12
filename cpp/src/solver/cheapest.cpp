#include <array>

#include "ogl/solver/inner_solver.hpp"

namespace ogl {
namespace {

// Newton's method works on everything, so it also finishes whatever another solver leaves.
class Cheapest final : public InnerSolver {
 public:
  explicit Cheapest(double tol)
      : solvers_{newton_solver(tol), multiplier_solver(), descent_solver()} {}

  bool solve(Subproblem& set, const Goal& goal) override {
    if (std::exchange(lambda_, goal.lambda) != goal.lambda) setbacks_ = 0;
    InnerSolver* newton = solvers_.front().get();
    last_ = setbacks_ < kMostSetbacks ? cheapest(set) : newton;
    const bool reached = last_->solve(set, goal);
    if (reached || last_ == newton || goal.iterations <= 0) return reached;
    setbacks_ = kMostSetbacks;
    last_ = newton;
    return newton->solve(set, goal);
  }

  double cost(const Subproblem& set) const override { return cheapest(set)->cost(set); }

  void sharpen() override {
    ++setbacks_;
    if (last_ != nullptr) last_->sharpen();
  }

 private:
  static constexpr int kMostSetbacks = 2;  // at one lambda; more suggest that rounding is at fault

  InnerSolver* cheapest(const Subproblem& set) const {
    return std::ranges::min_element(solvers_, {},
                                    [&](const auto& solver) { return solver->cost(set); })
        ->get();
  }

  std::array<std::unique_ptr<InnerSolver>, 3> solvers_;
  InnerSolver* last_ = nullptr;
  double lambda_ = 0;
  int setbacks_ = 0;
};

}  // namespace

std::unique_ptr<InnerSolver> cheapest_solver(double tol) { return std::make_unique<Cheapest>(tol); }

}  // namespace ogl
