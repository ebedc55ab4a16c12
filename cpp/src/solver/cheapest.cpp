#include <array>

#include "ogl/solver/inner_solver.hpp"

namespace ogl {
namespace {

constexpr double kMostRise = 2;  // of the objective, where a solver has failed

double objective(const Subproblem& set, const Vector& beta, double lambda) {
  return set.evaluate(beta).point.value +
         lambda * (set.penalty().value(beta) + beta.dot(set.ridge(beta)) / 2);
}

// Newton's method works on everything, so it also finishes whatever another solver leaves.
class Cheapest final : public InnerSolver {
 public:
  explicit Cheapest(double tol)
      : solvers_{newton_solver(tol),  multiplier_solver(),      descent_solver(),
                 active_set_solver(), quasi_newton_solver(tol), linked_multiplier_solver()} {}

  bool solve(Subproblem& set, const Goal& goal) override {
    if (std::exchange(lambda_, goal.lambda) != goal.lambda) setbacks_ = 0;
    InnerSolver* newton = solvers_[kNewton].get();
    InnerSolver* chosen = setbacks_ < kMostSetbacks ? cheapest(set) : newton;
    calls_ = chosen == std::exchange(last_, chosen) ? calls_ + 1 : 1;
    retire_idle(set);
    Iterate before = set.iterate;
    if (last_->solve(set, goal)) return true;
    // A solver of the dual need not descend, and no other may find the way back from where it ends.
    const double at_start = objective(set, before.beta, goal.lambda);
    if (!(objective(set, set.iterate.beta, goal.lambda) <= kMostRise * at_start))
      set.iterate = std::move(before);
    if (last_ == newton || goal.iterations <= 0) return false;
    setbacks_ = kMostSetbacks;
    last_ = newton;
    calls_ = kTrialCalls;
    return newton->solve(set, goal);
  }

  // A solver that has precedence counts as free.
  double cost(const Subproblem& set) const override {
    const InnerSolver* chosen = cheapest(set);
    return chosen->precedence(set) == Precedence::kByCost ? chosen->cost(set) : 0;
  }

  void sharpen() override {
    ++setbacks_;
    if (last_ != nullptr) last_->sharpen();
  }

 private:
  static constexpr int kMostSetbacks = 2;  // at one lambda; more suggest that rounding is at fault

  // A solver's first calls are its dearest, since it starts from the solutions of another, and they
  // raise its own count. So a new solver is kept for some calls, unless its count is far too high.
  static constexpr int kTrialCalls = 6;
  static constexpr double kTrialAllowance = 2.5;

  static constexpr std::size_t kSolvers = 6;
  static constexpr std::size_t kNewton = 0, kMultipliers = 1;  // they share what the set keeps
  // A solver keeps its memory for so many calls of others, unless the set has so many entries.
  static constexpr int kMostIdle = 16;
  static constexpr Index kLargeSet = Index{1} << 25;

  void retire_idle(Subproblem& set) {
    const bool large = set.size() * set.design().rows() > kLargeSet;
    std::array<bool, kSolvers> retired{};
    for (std::size_t k = 0; k < kSolvers; ++k) {
      idle_[k] = solvers_[k].get() == last_ ? 0 : idle_[k] + 1;
      retired[k] = idle_[k] > (large ? 0 : kMostIdle);
      if (retired[k]) solvers_[k]->forget();
    }
    if (!retired[kNewton] || !retired[kMultipliers]) return;
    set.forget_rough_design();
    if (set.penalty().groups() > 0) set.gram = {};  // the lasso's solver shares it
  }

  InnerSolver* cheapest(const Subproblem& set) const {
    const auto precedence = [&](const auto& it) { return it->precedence(set); };
    const auto& first = *std::ranges::max_element(solvers_, {}, precedence);
    if (precedence(first) != Precedence::kByCost) return first.get();
    std::array<double, kSolvers> costs{};
    std::ranges::transform(solvers_, costs.begin(), [&](const auto& it) { return it->cost(set); });
    for (std::size_t k = 0; k < kSolvers; ++k) {
      if (solvers_[k].get() == last_ && calls_ < kTrialCalls) costs[k] /= kTrialAllowance;
    }
    return solvers_[std::ranges::min_element(costs) - costs.begin()].get();
  }

  std::array<std::unique_ptr<InnerSolver>, kSolvers> solvers_;
  std::array<int, kSolvers> idle_{};  // calls since each was last chosen
  InnerSolver* last_ = nullptr;
  double lambda_ = 0;
  int setbacks_ = 0;
  int calls_ = 0;  // in a row, of the last solver
};

}  // namespace

std::unique_ptr<InnerSolver> cheapest_solver(double tol) { return std::make_unique<Cheapest>(tol); }

}  // namespace ogl
