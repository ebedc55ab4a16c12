#include "ogl/solver/multipliers/dual_run.hpp"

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

class DualRun {
 public:
  DualRun(Subproblem& set, const DistinctColumns& distinct, RidgeForm& form, Trials& trials,
          const Goal& goal)
      : set_(set),
        distinct_(distinct),
        form_(form),
        trials_(trials),
        goal_(goal),
        trial_(trials_.first()) {}

  bool run() {
    start();
    while (idle_++ <= kMostIdleDualSteps && std::isfinite(trial_.value)) {
      check_interrupt();
      const double before = std::exchange(gap_, estimated_gap());
      if (gap_ <= goal_.gap && finish(trial_.at.beta)) return true;
      if (goal_.iterations <= 0) break;
      --goal_.iterations;
      if (gap_ < least_gap_ / 2) idle_ = 1;
      least_gap_ = std::min(least_gap_, gap_);
      const DualStep step = next_step(gap_ < kReuseGain * before);
      Trial next = trials_.begin(step.eta, step.residual);
      if (const std::optional<Vector> foreseen = foreseen_solution(next)) {
        trial_ = std::move(next);
        if (finish(*foreseen)) return true;
      } else {
        take(step, std::move(next));
      }
    }
    if (!std::isfinite(trial_.value))
      trial_ = trials_.evaluate(form_.multipliers(Vector::Zero(set_.size())),
                                Vector::Zero(trial_.residual.size()));
    leave_solution(set_, form_, trial_, trial_.at.beta, goal_);
    return false;
  }

 private:
  void start() {
    find_directions();
    trial_.fit = linear_->whole_fit(trial_);
    trials_.complete(trial_);
    if (!settled()) linearise();
  }

  // Of a trial whose groups have these sizes. It is raised to above the goal for as long as some
  // group's load is too far off.
  double gap_of_sizes(const Trial& trial, const Vector& sizes, double besides) const {
    const Eigen::ArrayXd loads = sizes.cwiseQuotient(form_.bounds());
    const Eigen::ArrayXd parts =
        form_.bounds().array() * trial.eta.array() * trial.at.sizes.array();
    const double excess = std::max(loads.maxCoeff() - 1, 0.0);
    const double gap = (parts * (1 - loads)).sum() + excess * trial.at.value +
                       set_.loss().cost_of_scaling(excess) * trials_.loss() + besides;
    return std::max(gap, goal_.gap * greatest_error(form_, trial, loads) / goal_.most_error(set_));
  }

  double estimated_gap() const {
    return gap_of_sizes(trial_, linear_->true_sizes(trial_),
                        trial_.mismatch.squaredNorm() / set_.loss().unit());
  }

  // A trial's own coefficients amplify any error in its residual, and so in the system. But those
  // that the step foresaw have exactly that residual, and their distance from the trial's adds only
  // its square to the gap. Returns them if they seem to reach the goal.
  std::optional<Vector> foreseen_solution(const Trial& next) const {
    const Vector variances = trials_.exact_variances();
    if (variances.size() == 0 || !(gap_of_sizes(next, next.at.sizes, 0) <= goal_.gap)) return {};
    const Vector distance = distinct_.collect(trial_.at.beta - next.at.beta) +
                            linear_->effect(next.eta - trial_.eta, distinct_.size()) +
                            variances.cwiseProduct(next.correlation - trial_.correlation);
    // The copies of a column share that in proportion to their slopes, or else the first takes it.
    const Vector slopes = form_.slopes(next.at), totals = distinct_.totals(slopes);
    const Vector shift = (totals.array() > 0).select(distance.cwiseQuotient(totals), 0);
    Vector foreseen = next.at.beta + slopes.cwiseProduct(distinct_.spread(shift));
    double cost = shift.dot(distance) / 2;
    for (Index k = 0; k < totals.size(); ++k) {
      if (totals[k] > 0) continue;
      const Id first = distinct_.firsts()[k];
      foreseen[first] = distance[k];
      cost += form_.feature_scales()[first] * square(distance[k]) / 2;
    }
    if (!(gap_of_sizes(next, next.at.sizes, cost) <= goal_.gap)) return {};
    return foreseen;
  }

  bool finish(const Vector& anchor) {
    const Outcome outcome = leave_solution(set_, form_, trial_, anchor, goal_);
    if (outcome == Outcome::kReached) return true;
    if (outcome == Outcome::kBarrierTooHigh) form_.lower_barriers();
    if (trials_.correct(trial_, set_.evaluate(set_.iterate.anchor)))
      least_gap_ = std::numeric_limits<double>::infinity();
    decrement_ = std::numeric_limits<double>::infinity();
    trial_ = trials_.evaluate(trial_.eta, trial_.residual);
    return false;
  }

  RidgeSystem& factor(const Trial& trial) { return trials_.factor(trial, linear_->groups()); }

  // Newton's step in the residual alone.
  void settle(Trial& trial) {
    const Vector change = factor(trial).solve(Vector::Zero(trial.fit.size()), trial.mismatch);
    trial = trials_.evaluate(trial.eta, trial.residual + change);
    outdated_ = true;
  }

  bool settled() const { return trial_.mismatch.norm() <= kMostMismatch * trial_.residual.norm(); }

  void find_directions() {
    linear_ = std::make_unique<Linearisation>(form_, distinct_, trial_,
                                              Linearisation::Of::kInverseSize, trials_.norms());
  }

  void linearise() {
    for (int steps = 0; steps < kMostSettlingSteps && !settled(); ++steps) settle(trial_);
    find_directions();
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
  void take(const DualStep& step, Trial next) {
    const double moved = trials_.bend(step.shift).norm() + trial_.mismatch.norm();
    trials_.complete(next);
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
  const DistinctColumns& distinct_;
  RidgeForm& form_;
  Trials& trials_;
  const Goal& goal_;
  Trial trial_;
  std::unique_ptr<Linearisation> linear_;
  bool outdated_ = false;  // whether `linear_` must be made again
  double gap_ = std::numeric_limits<double>::infinity(), least_gap_ = gap_;
  Index idle_ = 0;  // steps since that was last halved
  // Of the last step:
  double decrement_ = 0, gain_ = std::numeric_limits<double>::infinity();
  bool foreseen_ = false;
};

}  // namespace

bool solve_by_multipliers(Subproblem& set, const DistinctColumns& distinct, RidgeForm& form,
                          Trials& trials, const Goal& goal) {
  return DualRun(set, distinct, form, trials, goal).run();
}

}  // namespace ogl
