// The hinge, without rounding its corner: Mehrotra's predictor-corrector method on the samples'
// dual variables. The groups' multipliers move with them, as they do for a smooth loss.
#include "ogl/kernels/parallel.hpp"
#include "ogl/solver/multipliers/linearisation.hpp"
#include "ogl/solver/multipliers/margins.hpp"
#include "ogl/solver/multipliers/solution.hpp"

namespace ogl {
namespace {

// How far a start is moved towards the middle: from the last solution, or from the null model.
constexpr double kWarmShare = 0.01, kColdShare = 0.5;
constexpr double kKeptDistance = 0.005;  // of the way to a bound
// Where groups overlap, their barrier is this share of that of all samples. If the solution is
// zero, all multipliers fall with mu, and a fixed barrier would be lost beside them.
constexpr double kGroupShare = 1e-3;
// After this much of a step, a group that the whole step would take to zero is set to zero.
constexpr double kNearlyWhole = 0.9;
// A sample on its margin has a curvature without bound, which would amplify rounding. Its inverse
// is kept above this, plus this share of the mean diagonal of X D X'.
constexpr double kLeastSoftness = 1e-11, kSoftnessShare = 1e-7;
// The samples' barrier, mu times their weight, stays above the first share of the gap: else they
// would reach their bounds before it is known where they belong. The second is of the goal.
constexpr double kLeastMuShare = 1e-3, kFinalMuShare = 0.05;
constexpr Index kMostIdleInteriorSteps = 12;  // that together fail to halve the gap
// A step does not foresee a feature that passes its l1 term, and may throw it far beyond. The steps
// would then go in circles, so one that raises the gap so much is shortened.
constexpr double kMostGapRise = 2;
constexpr int kMostInteriorHalvings = 10;
// Beside a large X D X', a sample's curvature counts as no more than this over its trace.
constexpr double kTraceScale = 1e3;
// The steps of a call, and the calls of a smooth solver that narrowing would take instead.
constexpr double kUsualInteriorSteps = 10, kNarrowingCalls = 50;

class InteriorRun {
 public:
  InteriorRun(Subproblem& set, const DistinctColumns& distinct, RidgeSolver& solver,
              const Goal& goal, const Vector& guess, const LossPoint& point, double share)
      : set_(set),
        distinct_(distinct),
        solver_(solver),
        goal_(goal),
        form_(set, goal),
        margins_(set.loss().corner(), set.apply(guess), point, share),
        squared_norms_(pick(set.problem().norms, set.features()).cwiseAbs2()) {
    form_.raise_barriers(kGroupShare * margins_.weight() * margins_.mu());
    evaluate(form_.multipliers(guess));
  }

  bool run() {
    const double polished = goal_.polished_gap(set_);
    double last_halved = std::numeric_limits<double>::infinity();
    for (Index idle = 0; idle <= kMostIdleInteriorSteps && goal_.iterations > 0; ++idle) {
      check_interrupt();
      const double gap = margins_.gap() + penalty_gap();
      if (!std::isfinite(gap)) return false;
      if (margins_.gap() <= polished && gap <= goal_.gap / 2 && finish()) return true;
      if (gap < last_halved / 2) {
        idle = 0;
        last_halved = gap;
      }
      --goal_.iterations;
      const double least_mu =
          std::max(kLeastMuShare * gap, kFinalMuShare * polished) / margins_.weight();
      step(std::min(least_mu, margins_.mu()), gap);
    }
    return false;
  }

 private:
  void evaluate(Vector eta) {
    trial_.eta = std::move(eta);
    trial_.residual = margins_.residual();
    trial_.at = form_.shrink(trial_.eta, set_.correlate(trial_.residual));
    slopes_ = form_.slopes(trial_.at);
    trial_.fit = set_.apply(trial_.at.beta);
    trace_ = slopes_.dot(squared_norms_);
    margins_.move_to(trial_.fit, kLeastSoftness + kSoftnessShare * trace_ / margins_.weight());
  }

  // Scaling the dual point down costs its share of the whole objective.
  double penalty_gap() const {
    const Eigen::ArrayXd sizes = trial_.at.sizes, bounds = form_.bounds();
    const double excess = std::max((sizes / bounds).maxCoeff() - 1, 0.0);
    return (trial_.eta.array() * sizes * (bounds - sizes).abs()).sum() +
           excess * margins_.dual_objective();
  }

  void step(double least_mu, double gap) {
    form_.set_curvature(
        std::min(margins_.curvature().weights.maxCoeff(), kTraceScale / (trace_ + kTiny)));
    Linearisation linear(form_, distinct_, trial_, Linearisation::Of::kSize);
    linear.use(solver_.factor(set_, distinct_, slopes_, form_.feature_scales(),
                              margins_.curvature(), linear.groups()));
    DualStep dual;
    const auto aim = [&](const Margins::Targets& targets) {
      form_.raise_barriers(kGroupShare * margins_.weight() * targets.mu);
      trial_.mismatch = margins_.mismatch(targets);
      dual = linear.step(trial_);
      return margins_.step(targets, dual.residual);
    };
    const Eigen::ArrayXd zeros = Eigen::ArrayXd::Zero(trial_.fit.size());
    const Margins::Targets targets = margins_.corrected(aim({zeros, zeros, 0}), least_mu);
    const Margins::Parts parts = aim(targets);
    const Vector start = trial_.eta;
    const auto is_zero = (trial_.at.left.array() == 0).eval();
    double length = margins_.longest(parts, kKeptDistance);
    margins_.take(parts, length);
    for (int halvings = 0;; ++halvings) {
      Vector eta = start + length * (dual.eta - start);
      if (length > kNearlyWhole) eta = (dual.eta.array() == 0).select(0, eta);
      evaluate(std::move(eta));
      const bool has_entered = (is_zero && trial_.at.left.array() != 0).any();
      if (!has_entered || halvings == kMostInteriorHalvings ||
          margins_.gap() + penalty_gap() <= kMostGapRise * gap)
        return;
      length /= 2;
      margins_.take(parts, -length);
    }
  }

  // The certificate takes its dual point from a rounding of the loss, so that is made to give ours.
  bool finish() {
    set_.use_rounding(set_.loss().rounded_through(margins_.shortfalls(), margins_.alpha()),
                      margins_.in_basis());
    form_.set_curvature(set_.loss().unit());
    const Outcome outcome = leave_solution(set_, form_, trial_, trial_.at.beta, goal_);
    if (outcome == Outcome::kBarrierTooHigh) form_.lower_barriers();
    const Evaluation& found = set_.evaluate(set_.iterate.anchor);
    return outcome == Outcome::kReached &&
           rounding_gap(set_.loss(), found.fit, found.point) <= goal_.gap;
  }

  Subproblem& set_;
  const DistinctColumns& distinct_;
  RidgeSolver& solver_;
  const Goal& goal_;
  RidgeForm form_;
  Margins margins_;
  Vector squared_norms_;
  Trial trial_;
  Vector slopes_;
  double trace_ = 0;  // of X D X'
};

class InteriorPoint final : public InnerSolver {
 public:
  explicit InteriorPoint(std::unique_ptr<InnerSolver> otherwise)
      : otherwise_(std::move(otherwise)) {}

  bool solve(Subproblem& set, const Goal& goal) override {
    if (set.size() > 0 && cost(set) < kNarrowingCalls * otherwise_->cost(set)) {
      otherwise_->forget();
      if (try_from_both_starts(set, goal)) return true;
    }
    return otherwise_->solve(set, goal);
  }

  double cost(const Subproblem& set) const override {
    const Index nonzeros = (set.iterate.beta.array() != 0).count();
    const double groups = likely_groups(set);
    return kUsualInteriorSteps * (RidgeSolver::cost(set, nonzeros, std::lround(groups)) +
                                  groups * groups * groups / 3 / kBlockedSpeed);
  }

  void sharpen() override { otherwise_->sharpen(); }

 private:
  bool try_from_both_starts(Subproblem& set, const Goal& goal) {
    distinct_.update(set);
    const Iterate before = set.iterate;
    const auto run_from = [&](const Vector& guess, const LossPoint& point, double share) {
      return InteriorRun(set, distinct_, solver_, goal, guess, point, share).run();
    };
    if (run_from(first_guess(set), set.last_point(), kWarmShare) ||
        run_from(Vector::Zero(set.size()), set.problem().null, kColdShare)) {
      return true;
    }
    set.iterate = before;
    return false;
  }

  std::unique_ptr<InnerSolver> otherwise_;
  DistinctColumns distinct_;
  RidgeSolver solver_;
};

}  // namespace

std::unique_ptr<InnerSolver> interior_point_solver(std::unique_ptr<InnerSolver> otherwise) {
  return std::make_unique<InteriorPoint>(std::move(otherwise));
}

}  // namespace ogl
