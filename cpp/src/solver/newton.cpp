#include "ogl/kernels/parallel.hpp"
#include "ogl/solver/inner_solver.hpp"
#include "ogl/solver/newton/newton_system.hpp"

namespace ogl {
namespace {

constexpr Index kMostIdleSteps = 60;

// Backtracks to a sufficient decrease; 0 if there is none.
double line_search(Smooth& smooth, Huber& huber, const Step& step, double slope) {
  huber.aim(step.direction);
  const double linear = -smooth.correlation().dot(step.direction);
  const double noise = 1e-14 * smooth.correlation().cwiseAbs().dot(step.direction.cwiseAbs());
  for (int halvings = 0; halvings < 70; ++halvings) {
    const double length = std::ldexp(1.0, -halvings);
    const double allowed = length * (1e-4 * slope - linear + noise) - huber.change(length);
    if (allowed >= 0 && smooth.overshoot(step.direction, step.image, length) <= allowed) {
      return length;
    }
  }
  return 0;
}

class Newton final : public InnerSolver {
 public:
  explicit Newton(double tol) : stiffness_(std::clamp(1e4 / std::sqrt(tol), 1e7, 1e10)) {}

  bool solve(Subproblem& set, const Goal& goal) override;
  // Rounds the penalty less from now on, unless it is at the limit that float64 sets.
  void sharpen() override { stiffness_ = std::min(30 * stiffness_, 1e12); }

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
  // A small gap alone would leave a feature that has only just entered at zero.
  const double most_error = goal.gap > 1e-5 * set.problem().null.value ? 1 : 1e-4;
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
    if (goal.iterations <= 0 || idle > (error < 1e-9 ? 3 : kMostIdleSteps)) break;
    --goal.iterations;
    const Step step = system_.solve(set, smooth, huber, gradient);
    const double slope = gradient.dot(step.direction);
    const double length = slope < 0 ? line_search(smooth, huber, step, slope) : 0;
    if (length == 0) break;
    huber.accept(length);
    beta += length * step.direction;
    // The step's image leaves out the pinned features, which matter only near the end.
    exact_image = error < 1e-2;
    image = exact_image ? smooth.image(beta) : Vector(image + length * step.image);
  }
  huber.fill(set.iterate, goal.gap / 2);
  return reached;
}

}  // namespace

std::unique_ptr<InnerSolver> newton_solver(double tol) { return std::make_unique<Newton>(tol); }

}  // namespace ogl
