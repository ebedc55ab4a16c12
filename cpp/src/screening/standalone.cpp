// The rules outside the path: in front of another solver, and in Algorithm 3.
#include <stdexcept>

#include "ogl/kernels/parallel.hpp"
#include "ogl/penalty/dual_norm.hpp"
#include "ogl/screening/ball.hpp"
#include "ogl/screening/rules.hpp"

namespace ogl {
namespace {

// The least lambda at which every term could take its correlations alone.
double first_lambda(const Problem& problem) {
  const Vector& correlation = problem.null_correlation;
  double lambda = 0;
  for (Index g = 0; g < problem.groups.size(); ++g) {
    const double weight = problem.groups.weight(g);
    if (weight == 0) continue;
    lambda = std::max(lambda, norm_on(correlation, problem.groups.members(g)) / weight);
  }
  for (const Id j : problem.all) {
    if (problem.l1[j] > 0) lambda = std::max(lambda, std::abs(correlation[j]) / problem.l1[j]);
  }
  return lambda;
}

}  // namespace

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

double lambda_prime(const Problem& problem, double ratio) {
  if (!(ratio > 0 && ratio < 1)) throw std::invalid_argument("ratio must lie between 0 and 1");
  const Screener screener(problem, Rule::kOls);
  double lambda = first_lambda(problem);
  while (lambda > 0) {
    check_interrupt();
    const Ball ball = paper_ball(problem, null_certificate(problem, lambda), lambda * ratio);
    const Mask gone =
        screener(ball.residual_weight * problem.null_correlation, ball.radius).features;
    if (std::ranges::find(gone, 0) != gone.end()) break;
    lambda *= ratio;
  }
  return lambda;
}

}  // namespace ogl
