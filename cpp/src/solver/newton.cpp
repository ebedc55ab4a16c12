// A primal-dual Newton method on the smoothed penalty of newton/huber.hpp. It needs no prox, and
// treats every kind of overlap alike. Under `positive` its steps are projected, and the features at
// their bound are held out of the system.
#include "ogl/kernels/parallel.hpp"
#include "ogl/solver/inner_solver.hpp"
#include "ogl/solver/newton/newton_system.hpp"

namespace ogl {
namespace {

// A stiffer smoothing leaves a smaller gap, but a harder linear system. It starts at kStiffness /
// sqrt(tol).
constexpr double kStiffness = 1e4, kSoftest = 1e7, kStiffestStart = 1e10, kStiffest = 1e12;
constexpr double kSharpening = 30;
constexpr double kSufficientDecrease = 1e-4, kSlopeRounding = 1e-14;
// Steps in a call: on disjoint terms; and otherwise at first, and the calls over which that is
// averaged.
constexpr double kUsualSteps = 4, kUsualOtherSteps = 8, kCallsAveraged = 8;
constexpr Index kStepsBesides = 3;  // the work of a call beyond its steps
constexpr int kMostHalvings = 70;
// Errors are those of the gradient, over what the penalty can take.
constexpr double kNearError = 1e-2;      // below it, images are worth computing exactly
constexpr double kRoundingError = 1e-9;  // below it, idle steps mean that rounding has taken over
constexpr Index kMostIdleSteps = 60, kMostRoundingSteps = 3;  // that fail to halve the gap
constexpr int kMostHoldings = 3;  // more would give better steps, and make each dearer

// Backtracks to a sufficient decrease; 0 if there is none. Under bounds the step is bent to keep
// them, and is left as it was taken.
double line_search(Smooth& smooth, Huber& huber, Step& step, const Vector& gradient) {
  const bool bounded = huber.penalty().constraints.positive;
  const Vector straight = step.direction;
  if (!(gradient.dot(straight) < 0)) return 0;
  for (int halvings = 0; halvings < kMostHalvings; ++halvings) {
    const double length = std::ldexp(1.0, -halvings);
    if (bounded) {
      step.direction = straight.cwiseMax(-huber.point() / length);
      step.image = smooth.image(step.direction);
    }
    if (bounded || halvings == 0) huber.aim(step.direction);
    const double slope = gradient.dot(step.direction),
                 gain = smooth.correlation().dot(step.direction);
    const double noise =
        kSlopeRounding * smooth.correlation().cwiseAbs().dot(step.direction.cwiseAbs());
    const double allowed =
        length * (kSufficientDecrease * slope + gain + noise) - huber.change(length);
    if (slope < 0 && allowed >= 0 &&
        smooth.overshoot(step.direction, step.image, length) <= allowed) {
      return length;
    }
  }
  return 0;
}

class Newton final : public InnerSolver {
 public:
  explicit Newton(double tol)
      : stiffness_(std::clamp(kStiffness / std::sqrt(tol), kSoftest, kStiffestStart)) {}

  bool solve(Subproblem& set, const Goal& goal) override;
  double cost(const Subproblem& set) const override {
    return (set.in_blocks() ? kUsualSteps : steps_) * system_.cost(set);
  }
  // Rounds the penalty less from now on, unless it is at the limit that float64 sets.
  void sharpen() override { stiffness_ = std::min(kSharpening * stiffness_, kStiffest); }
  void forget() override { system_.forget(); }

 private:
  Vector warm_start(const Subproblem& set, double lambda);
  Step projected_step(Subproblem& set, const Smooth& smooth, Huber& huber, Vector gradient);

  NewtonSystem system_;
  double stiffness_, steps_ = kUsualOtherSteps;
  double last_softness_ = 0;  // lambda / sigma: pinned features are in proportion to it
};

Vector Newton::warm_start(const Subproblem& set, double lambda) {
  const Iterate& iterate = set.iterate;
  const double softness = lambda / (stiffness_ * set.loss().unit()),
               before = std::exchange(last_softness_, softness);
  const double shrink = before > 0 ? softness / before : 1;
  return (iterate.beta.array() == 0).select(shrink * iterate.anchor, iterate.anchor);
}

// Bertsekas's projected Newton method. A feature that its own slope would take below zero goes to
// zero, and is left out of the system. So is one at zero that the system would push down.
Step Newton::projected_step(Subproblem& set, const Smooth& smooth, Huber& huber, Vector gradient) {
  const Vector &beta = huber.point(), diagonal = smooth.diagonal();
  IdList held;
  const auto hold_where = [&](const auto& blocked) {
    const Index before = length(held);
    for (Id j = 0; j < set.size(); ++j) {
      if (!blocked(j)) continue;
      held.push_back(j);
      huber.hold(j, diagonal[j]);
      gradient[j] = 0;
    }
    return length(held) > before;
  };
  hold_where([&](Id j) { return beta[j] * (huber.diagonal()[j] + diagonal[j]) <= gradient[j]; });
  for (int round = 0;; ++round) {
    Step step = system_.solve(set, smooth, huber, gradient);
    step.direction(held) = -beta(held);
    if (round == kMostHoldings ||
        !hold_where([&](Id j) { return beta[j] == 0 && step.direction[j] < 0; }))
      return step;
  }
}

bool Newton::solve(Subproblem& set, const Goal& goal) {
  Smooth smooth(set, goal.lambda, true, goal.on_surrogate ? set.surrogate() : nullptr);
  const Index iterations = goal.iterations;
  const bool bounded = set.penalty().constraints.positive;
  const double most_error = goal.most_error(set);
  Vector beta = set.penalty().constrained(warm_start(set, goal.lambda)), image = smooth.image(beta);
  Huber huber(set, goal.lambda, stiffness_);
  double best = std::numeric_limits<double>::infinity();
  bool reached = false, exact_image = true;
  for (Index idle = 0;;) {
    check_interrupt();
    smooth.move_to(beta, image);
    huber.move_to(beta);
    Vector gradient = huber.gradient() - smooth.correlation();
    if (bounded) gradient = (beta.array() > 0).select(gradient, gradient.cwiseMin(0));
    const double error =
        (gradient.array().abs() / set.capacities().array()).maxCoeff() / goal.lambda;
    const double gap =
        error * huber.value() + std::abs(gradient.dot(beta)) + smooth.cost_of_scaling(error);
    idle = gap < best / 2 ? 0 : idle + 1;
    best = std::min(best, gap);
    reached = gap <= goal.gap;
    if (reached && error <= most_error) {
      if (std::exchange(exact_image, true)) break;
      image = smooth.image(beta);
      continue;
    }
    if (goal.iterations <= 0 ||
        idle > (error < kRoundingError ? kMostRoundingSteps : kMostIdleSteps))
      break;
    --goal.iterations;
    Step step = bounded ? projected_step(set, smooth, huber, gradient)
                        : system_.solve(set, smooth, huber, gradient);
    const double length = line_search(smooth, huber, step, gradient);
    if (length == 0) break;
    huber.accept(length);
    beta += length * step.direction;
    // The step's image leaves out the pinned features, which matter only near the end.
    exact_image = error < kNearError;
    image = exact_image ? smooth.image(beta) : Vector(image + length * step.image);
  }
  steps_ +=
      (static_cast<double>(iterations - goal.iterations + kStepsBesides) - steps_) / kCallsAveraged;
  huber.fill(set.iterate, goal.gap / 2);
  return reached;
}

}  // namespace

std::unique_ptr<InnerSolver> newton_solver(double tol) { return std::make_unique<Newton>(tol); }

}  // namespace ogl
