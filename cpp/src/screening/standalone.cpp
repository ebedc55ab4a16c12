// The rules outside the path, in front of another solver.
#include <stdexcept>

#include "ogl/penalty/dual_norm.hpp"
#include "ogl/screening/ball.hpp"
#include "ogl/screening/rules.hpp"

namespace ogl {

Discards screen(const Problem& problem, const Screener& screener, double lambda,
                double previous_lambda, const Vector& previous_beta) {
  if (previous_beta.size() != problem.design.cols()) {
    throw std::invalid_argument("previous_beta needs one entry for each feature");
  }
  LossPoint point;
  problem.loss.evaluate(problem.design.apply(problem.all, previous_beta), point);
  const Vector correlation = problem.correlate(point.residual);
  Certificate previous;
  previous.lambda = previous_lambda;
  previous.loss = point.value;
  previous.penalty = problem.penalty.value(previous_beta);
  previous.residual = point.residual;
  previous.origin = {point, correlation.dot(previous_beta)};
  const double norm = dual_norm(problem.penalty, correlation).upper;
  close_certificate(problem, std::max(1.0, norm / previous_lambda), previous);
  const Ball ball = paper_ball(problem, previous, lambda);
  return screener(ball.residual_weight * correlation, ball.radius);
}

}  // namespace ogl
