#include "ogl/screening/ball.hpp"

namespace ogl {
namespace {

constexpr double kRadiusMargin = 1e-9;  // added to a radius for rounding; more would discard less
constexpr double kGapMargin = 1e-14;    // the same for a gap, relative to the null objective
constexpr double kShortestFit = 1e-5;   // the direction of a shorter one is mostly rounding

double gap_radius(const Problem& problem, double gap, double lambda) {
  if (std::isinf(problem.loss.smoothness())) return problem.loss.smoothness();
  return std::sqrt(2 * problem.loss.smoothness() * (gap + kGapMargin * problem.null.value)) /
         lambda;
}

Ball gap_ball(const Problem& problem, Certificate moved, double lambda) {
  const double scale = std::max(1.0, moved.scale * moved.lambda / lambda);
  moved.lambda = lambda;
  close_certificate(problem, scale, moved);
  return {0, 1 / (lambda * scale), gap_radius(problem, moved.gap, lambda)};
}

// Whether the dual optimum is a projection on a fixed set.
bool projects(const Problem& problem) {
  return problem.loss.quadratic() && problem.penalty.constraints.l2 == 0;
}

}  // namespace

Ball paper_ball(const Problem& problem, const Certificate& previous, double lambda) {
  if (!projects(problem)) return gap_ball(problem, previous, lambda);
  const double travel = problem.null.residual.norm() * std::abs(1 / lambda - 1 / previous.lambda);
  return {0, 1 / (previous.lambda * previous.scale),
          travel + gap_radius(problem, previous.gap, previous.lambda)};
}

Ball tight_ball(const Problem& problem, const Certificate& previous, double lambda) {
  if (!projects(problem)) return gap_ball(problem, previous, lambda);
  const Vector& y = problem.null.residual;
  const Vector theta = previous.dual_point(), centre = (y / lambda + theta) / 2;
  const double margin = kRadiusMargin * y.norm() / lambda;
  Ball ball{1 / (2 * lambda), 1 / (2 * previous.lambda * previous.scale),
            (centre - theta).norm() + margin};
  const Vector fit = y - previous.residual;
  const double size = fit.norm();
  if (size <= kShortestFit * y.norm()) return ball;
  const double cut = (fit.dot(centre) - previous.residual_penalty) / size - margin;
  if (cut <= 0) return ball;
  ball.null_weight -= cut / size;
  ball.residual_weight += cut / size;
  ball.radius = std::sqrt(std::max(square(ball.radius) - square(cut), 0.0)) + margin;
  return ball;
}

}  // namespace ogl
