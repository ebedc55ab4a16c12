#include "ogl/kernels/parallel.hpp"
#include "ogl/solver/inner_solver.hpp"
#include "ogl/solver/newton/newton_system.hpp"

namespace ogl {
namespace {

// A stiffer tip leaves a smaller gap, but a harder linear system. It starts at kStiffness /
// sqrt(tol).
constexpr double kStiffness = 1e4, kSoftest = 1e7, kStiffestStart = 1e10, kStiffest = 1e12;
constexpr double kSharpening = 30;
constexpr double kSufficientDecrease = 1e-4, kSlopeRounding = 1e-14;
constexpr double kUsualSteps = 4;
constexpr int kMostHalvings = 70;
// Errors are those of the gradient, over what the penalty can take.
constexpr double kNearError = 1e-2;      // below it, images are worth computing exactly
constexpr double kRoundingError = 1e-9;  // below it, idle steps mean that rounding has taken over
constexpr Index kMostIdleSteps = 60, kMostRoundingSteps = 3;  // that fail to halve the gap

// Backtracks to a sufficient decrease; 0 if there is none.
double line_search(Smooth& smooth, Huber& huber, const Step& step, double slope) {
  huber.aim(step.direction);
  const double linear = -smooth.correlation().dot(step.direction);
  const double noise =
      kSlopeRounding * smooth.correlation().cwiseAbs().dot(step.direction.cwiseAbs());
  for (int halvings = 0; halvings < kMostHalvings; ++halvings) {
    const double length = std::ldexp(1.0, -halvings);
    const double allowed =
        length * (kSufficientDecrease * slope - linear + noise) - huber.change(length);
    if (allowed >= 0 && smooth.overshoot(step.direction, step.image, length) <= allowed) {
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
  double cost(const Subproblem& set) const override { return kUsualSteps * system_.cost(set); }
  // Rounds the penalty less from now on, unless it is at the limit that float64 sets.
  void sharpen() override { stiffness_ = std::min(kSharpening * stiffness_, kStiffest); }
  void forget(Subproblem& set) override {
    system_.forget();
    set.forget_rough_design();
    if (set.penalty().groups() > 0) set.gram = {};  // the lasso's solver shares it
  }

 private:
  Vector warm_start(const Iterate& iterate, double lambda);

  NewtonSystem system_;
  double stiffness_;
  double last_softness_ = 0;  // lambda / stiffness: pinned features are in proportion to it
};

Vector Newton::warm_start(const Iterate& iterate, double lambda) {
  const double softness = lambda / stiffness_, before = std::exchange(last_softness_, softness);
  const double shrink = before > 0 ? softness / before : 1;
  return (iterate.beta.array() == 0).select(shrink * iterate.anchor, iterate.anchor);
}

bool Newton::solve(Subproblem& set, const Goal& goal) {
  Smooth smooth(set, true);
  const double most_error = goal.most_error(set);
  Vector beta = warm_start(set.iterate, goal.lambda), image = smooth.image(beta);
  Huber huber(set, goal.lambda, stiffness_);
  double best = std::numeric_limits<double>::infinity();
  bool reached = false, exact_image = true;
  for (Index idle = 0;;) {
    check_interrupt();
    smooth.move_to(beta, image);
    huber.move_to(beta);
    const Vector gradient = huber.gradient() - smooth.correlation();
    const double error =
        (gradient.array().abs() / set.capacities().array()).maxCoeff() / goal.lambda;
    const double gap =
        error * huber.value() + std::abs(gradient.dot(beta)) + square(error) * smooth.value();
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
    const Step step = system_.solve(set, smooth, huber, gradient);
    const double slope = gradient.dot(step.direction);
    const double length = slope < 0 ? line_search(smooth, huber, step, slope) : 0;
    if (length == 0) break;
    huber.accept(length);
    beta += length * step.direction;
    // The step's image leaves out the pinned features, which matter only near the end.
    exact_image = error < kNearError;
    image = exact_image ? smooth.image(beta) : Vector(image + length * step.image);
  }
  huber.fill(set.iterate, goal.gap / 2);
  return reached;
}

}  // namespace

std::unique_ptr<InnerSolver> newton_solver(double tol) { return std::make_unique<Newton>(tol); }

}  // namespace ogl
