#include "ogl/solver/newton.hpp"

#include "ogl/kernels/parallel.hpp"

namespace ogl {
namespace {

constexpr Index kMostSteps = 300;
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

}  // namespace

Newton::Newton(double tol) : stiffness_(std::clamp(1e4 / std::sqrt(tol), 1e7, 1e10)) {}

void Newton::sharpen() { stiffness_ = std::min(30 * stiffness_, 1e12); }

bool Newton::solve(WorkingSet& set, Smooth& smooth, const Goal& goal) {
  const double lambda = goal.lambda, softness = lambda / stiffness_;
  const double shrink = last_softness_ > 0 ? softness / last_softness_ : 1;
  last_softness_ = softness;
  Vector beta = (set.iterate.beta.array() == 0).select(shrink * set.iterate.anchor, set.iterate.anchor);
  Huber huber(set, lambda, stiffness_);
  double best = std::numeric_limits<double>::infinity();
  for (Index done = 0, idle = 0; done < kMostSteps; ++done) {
    check_interrupt();
    smooth.move_to(beta, smooth.image(beta));
    huber.move_to(beta);
    const Vector gradient = huber.gradient() - smooth.correlation();
    const double error = (gradient.array().abs() / set.capacities().array()).maxCoeff() / lambda;
    const double gap =
        error * huber.value() + std::abs(gradient.dot(beta)) + square(error) * smooth.value();
    idle = gap < best / 2 ? 0 : idle + 1;
    best = std::min(best, gap);
    OGL_TRACE("   step %ld W %ld free %ld err %.2e gap %.2e", done, set.size(), (long)std::ranges::count(huber.pinned(), 0), error, gap);
    if ((gap <= goal.gap && (error < 1e-4 || goal.gap > 1e-5 * set.problem().null.value)) || goal.iterations <= 0 || (error < 1e-9 && idle > 3) || idle > kMostIdleSteps) {
      huber.fill(set.iterate);
      OGL_TRACE("\n");
      return gap <= goal.gap;
    }
    --goal.iterations;
    const Step step = system_.solve(set, smooth, huber, gradient);
    const double slope = gradient.dot(step.direction);
    const double length = slope < 0 ? line_search(smooth, huber, step, slope) : 0;
    OGL_TRACE(" len %.2g\n", length);
    if (length == 0) break;
    huber.accept(length);
    beta += length * step.direction;
  }
  huber.fill(set.iterate);
  return false;
}

}  // namespace ogl
