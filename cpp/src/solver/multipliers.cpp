// One unknown for each group, however many features are selected.
//
// dual_run.hpp has the method. A step solves one system with an unknown for each group, and one
// with an unknown for each sample or each selected column, whichever is cheaper. One factor serves
// several steps.
//
// The formula for the coefficients amplifies any error in the residual. So with the squared loss
// the last step ends at the coefficients that its linear system predicts. They have exactly the
// predicted residual, and their distance from the formula adds only its square to the gap. That is
// why a rough X D X' will do. With a tolerance below 1e-7, neither shortcut is taken.
#include "ogl/solver/multipliers/dual_run.hpp"
#include "ogl/solver/multipliers/linearisation.hpp"
#include "ogl/solver/multipliers/sample_trials.hpp"

namespace ogl {
namespace {

// For the operation count: the steps in a call at first, the calls over which that is averaged, and
// the work besides, in steps.
constexpr double kUsualDualSteps = 3, kCallsRemembered = 4, kOtherSteps = 2;
constexpr double kGroupPairCost = 10, kMembershipCost = 8;  // in a step, in multiply-adds
// What a failure multiplies the count by, and what a success does.
constexpr double kDistrusting = 2, kForgiving = 0.8;

class Multipliers final : public InnerSolver {
 public:
  bool solve(Subproblem& set, const Goal& goal) override {
    distinct_.update(set);
    RidgeForm form(set, goal);
    SampleTrials trials(set, distinct_, form, solver_, goal.lambda);
    const Index before = goal.iterations;
    const bool reached = solve_by_multipliers(set, distinct_, form, trials, goal);
    steps_ += (static_cast<double>(before - goal.iterations) - steps_) / kCallsRemembered;
    factors_ += (static_cast<double>(trials.factors()) - factors_) / kCallsRemembered;
    distrust_ = reached ? std::max(distrust_ * kForgiving, 1.0) : distrust_ * kDistrusting;
    distinct_share_ = static_cast<double>(distinct_.size()) / static_cast<double>(set.size());
    return reached;
  }

  Precedence precedence(const Subproblem& set) const override {
    return set.shallow() && distrust_ == 1 ? Precedence::kOnMultipliers : Precedence::kByCost;
  }

  double cost(const Subproblem& set) const override {
    const auto size = static_cast<double>(set.size());
    const auto nonzeros = static_cast<double>((set.iterate.beta.array() != 0).count());
    const auto members = static_cast<double>(set.penalty().members.items.size());
    const double used = distinct_share_ * (nonzeros + kEnteringShare * (size - nonzeros));
    const double groups = likely_groups(set), overlap = std::min(members, groups * size) / size;
    const double step =
        2 * distinct_share_ * size * static_cast<double>(set.design().column_cost()) +
        groups * groups * (groups / 6 / kBlockedSpeed + kGroupPairCost) +
        kMembershipCost * (members + size) + nonzeros * overlap * overlap;
    const double system = RidgeSolver::cost(set, std::lround(used), std::lround(groups));
    return distrust_ *
           (kSetUpCost + std::max(factors_, 1.0) * system + (steps_ + kOtherSteps) * step);
  }

  void forget() override {
    distinct_ = {};
    solver_ = {};
  }

 private:
  DistinctColumns distinct_;
  RidgeSolver solver_;
  // From recent calls:
  double steps_ = kUsualDualSteps, factors_ = 1, distinct_share_ = 1, distrust_ = 1;
};

}  // namespace

std::unique_ptr<InnerSolver> multiplier_solver() { return std::make_unique<Multipliers>(); }

}  // namespace ogl
