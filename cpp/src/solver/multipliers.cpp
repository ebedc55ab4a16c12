// One unknown for each group, however many features are selected.
//
// For given multipliers the penalty is a ridge penalty (ridge_form.hpp), so the best coefficients
// take one linear system. What is left is a convex function of the multipliers. Newton's method
// minimises it, and solves for the residual as it goes.
#include "ogl/kernels/parallel.hpp"
#include "ogl/solver/multipliers/linearisation.hpp"
#include "ogl/solver/multipliers/solution.hpp"

namespace ogl {
namespace {

// Steps that may fail to halve the gap, before another solver takes over.
constexpr Index kMostIdleDualSteps = 20;
constexpr int kMostDualHalvings = 10;
// A step may lose this share of the gap that is wanted, but less than the last one gained, or this
// share of the null objective, which is rounding.
constexpr double kMostLost = 0.01, kValueRounding = 1e-13;
// A linearisation is reused while each step leaves less than this share of the error. Under a
// barrier, the steps are slow for other reasons, and it is enough that it foresees the fit as well.
constexpr double kReuseGain = 0.3, kForeseen = 0.2;
// A greater mismatch, relative to the residual, is worked off before the multipliers move.
constexpr double kMostMismatch = 0.1;
constexpr int kMostSettlingSteps = 4;

// For the operation count: the steps in a call at first, the calls over which that is averaged, and
// the work besides, in steps.
constexpr double kUsualDualSteps = 3, kCallsRemembered = 4, kOtherSteps = 2;
constexpr double kGroupPairCost = 10, kMembershipCost = 8;  // in a step, in multiply-adds
// What a failure multiplies the count by, and what a success does.
constexpr double kDistrusting = 2, kForgiving = 0.8;

// What a run leaves for the next.
struct DualMemory {
  DistinctColumns distinct;
  RidgeSolver solver;
  Index factors = 0;  // in the latest run
};

class DualRun {
 public:
  DualRun(Subproblem& set, DualMemory& memory, const Goal& goal)
      : set_(set),
        memory_(memory),
        goal_(goal),
        form_(set, goal),
        trials_(set, memory.distinct, form_, goal.lambda),
        trial_(trials_.first()) {}

  bool run() {
    double best = std::numeric_limits<double>::infinity();
    linearise();
    for (Index idle = 0; idle <= kMostIdleDualSteps && std::isfinite(trial_.value); ++idle) {
      check_interrupt();
      const double before = std::exchange(gap_, estimated_gap());
      if (gap_ <= goal_.gap && finish()) return true;
      if (goal_.iterations <= 0) break;
      --goal_.iterations;
      if (gap_ < best / 2) idle = 0;
      best = std::min(best, gap_);
      take(next_step(gap_ < kReuseGain * before));
    }
    if (!std::isfinite(trial_.value))
      trial_ = trials_.evaluate(form_.multipliers(Vector::Zero(set_.size())),
                                set_.problem().null.residual);
    leave_solution(set_, form_, trial_, goal_);
    return false;
  }

 private:
  // It is raised to above the goal for as long as some group's load is too far off.
  double estimated_gap() const {
    const Eigen::ArrayXd loads = linear_->true_sizes(trial_).cwiseQuotient(form_.bounds());
    const Eigen::ArrayXd parts =
        form_.bounds().array() * trial_.eta.array() * trial_.at.sizes.array();
    const double excess = std::max(loads.maxCoeff() - 1, 0.0);
    const double gap = (parts * (1 - loads)).sum() + excess * trial_.at.value +
                       set_.loss().cost_of_scaling(excess) * trials_.centre().value +
                       trial_.mismatch.squaredNorm() / set_.loss().unit();
    return std::max(gap, goal_.gap * greatest_error(form_, trial_, loads) / goal_.most_error(set_));
  }

  bool finish() {
    const Outcome outcome = leave_solution(set_, form_, trial_, goal_);
    if (outcome == Outcome::kReached) return true;
    if (outcome == Outcome::kBarrierTooHigh) form_.lower_barriers();
    trials_.correct_products(set_.evaluate(set_.iterate.anchor));
    trial_ = trials_.evaluate(trial_.eta, trial_.residual);
    return false;
  }

  RidgeSystem& factor(const Trial& trial) {
    ++memory_.factors;
    const Index groups = (trial.eta.array() > 0).count();
    return memory_.solver.factor(set_, memory_.distinct, form_.slopes(trial.at),
                                 form_.feature_scales(), trials_.centre().curvature,
                                 linear_ ? linear_->groups() : groups);
  }

  // Newton's step in the residual alone.
  void settle(Trial& trial) {
    const Vector change = factor(trial).solve(Vector::Zero(trial.fit.size()), trial.mismatch);
    trial = trials_.evaluate(trial.eta, trial.residual + change);
    outdated_ = true;
  }

  void linearise() {
    for (int steps = 0; steps < kMostSettlingSteps; ++steps) {
      if (trial_.mismatch.norm() <= kMostMismatch * trial_.residual.norm()) break;
      settle(trial_);
    }
    linear_ = std::make_unique<Linearisation>(form_, memory_.distinct, trial_,
                                              Linearisation::Of::kInverseSize);
    outdated_ = false;
  }

  // With the last linearisation, if that still serves.
  DualStep next_step(bool gap_has_fallen) {
    if (linear_->formed() && !outdated_ && !linear_->overlooks(trial_)) {
      DualStep step = linear_->step(trial_);
      if (gap_has_fallen || foreseen_ || step.decrement < square(kReuseGain) * decrement_)
        return step;
    }
    if (linear_->formed() || outdated_) linearise();
    linear_->use(factor(trial_));
    return linear_->step(trial_);
  }

  // Takes as much of the step as lowers the value. A mismatch raises that too, by about its square.
  void take(const DualStep& step) {
    const double moved =
        trials_.centre().curvature.times(step.shift).norm() + trial_.mismatch.norm();
    Trial next = trials_.evaluate(step.eta, step.residual);
    decrement_ = step.decrement;
    foreseen_ = form_.overlapping() && next.mismatch.norm() < kForeseen * moved;
    const double allowed = std::clamp(gain_ / 2, 0.0, kMostLost * goal_.gap) +
                           kValueRounding * set_.problem().null.value;
    const auto increase = [&] {
      return next.model == trial_.model ? next.value - trial_.value - allowed : 0;
    };
    for (int halvings = 0; halvings < kMostDualHalvings && !(increase() <= 0); ++halvings) {
      outdated_ = true;
      if (increase() < 2 * next.mismatch.squaredNorm() / set_.loss().unit()) settle(next);
      if (increase() <= 0) break;
      next = trials_.evaluate((next.eta + trial_.eta) / 2, (next.residual + trial_.residual) / 2);
    }
    gain_ = trial_.value - next.value;
    trial_ = std::move(next);
  }

  Subproblem& set_;
  DualMemory& memory_;
  const Goal& goal_;
  RidgeForm form_;
  Trials trials_;
  Trial trial_;
  std::unique_ptr<Linearisation> linear_;
  bool outdated_ = false;  // whether `linear_` must be made again
  double gap_ = std::numeric_limits<double>::infinity();
  // Of the last step:
  double decrement_ = 0, gain_ = std::numeric_limits<double>::infinity();
  bool foreseen_ = false;
};

class Multipliers final : public InnerSolver {
 public:
  bool solve(Subproblem& set, const Goal& goal) override {
    memory_.distinct.update(set);
    const Index before = goal.iterations;
    const bool reached = DualRun(set, memory_, goal).run();
    steps_ += (static_cast<double>(before - goal.iterations) - steps_) / kCallsRemembered;
    factors_ +=
        (static_cast<double>(std::exchange(memory_.factors, 0)) - factors_) / kCallsRemembered;
    distrust_ = reached ? std::max(distrust_ * kForgiving, 1.0) : distrust_ * kDistrusting;
    distinct_share_ =
        static_cast<double>(memory_.distinct.size()) / static_cast<double>(set.size());
    return reached;
  }

  double cost(const Subproblem& set) const override {
    if (set.shallow() && distrust_ == 1) return 0;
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

  void forget() override { memory_ = {}; }

 private:
  DualMemory memory_;
  // From recent calls:
  double steps_ = kUsualDualSteps, factors_ = 1, distinct_share_ = 1, distrust_ = 1;
};

}  // namespace

std::unique_ptr<InnerSolver> multiplier_solver() { return std::make_unique<Multipliers>(); }

}  // namespace ogl
