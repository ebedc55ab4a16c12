#include "ogl/problem/background.hpp"

#include <Eigen/LU>

#include "testing.hpp"

namespace ogl::testing {
namespace {

constexpr Index kPeople = 29;

Matrix some_covariance(std::mt19937& random) {
  const Matrix x = gaussian(kPeople, 12, random);
  return x.lazyProduct(x.transpose()) / 4;
}

Response some_outcomes(const std::string& loss, std::mt19937& random) {
  const Matrix noise = gaussian(kPeople, 2, random);
  Matrix y = (noise.col(0).array() > 0).cast<double>();
  if (loss.starts_with("cox")) {
    y.setZero(kPeople, 3);
    y.col(0) = noise.col(1).array().round();
    y.col(1) = (noise.col(0).array() < 0.5).cast<double>();
  }
  return {y, {}, Vector::Ones(kPeople).normalized(), {}};
}

}  // namespace

TEST(losses, whitening_inverts_the_covariance) {
  std::mt19937 random(0);
  const Matrix covariance = some_covariance(random) + Matrix::Identity(kPeople, kPeople);
  const Matrix x = gaussian(kPeople + 1, 53, random), kept = x.topRows(kPeople);
  Cholesky factor;
  factor.assign(covariance);
  factor.factor(Vector::Zero(kPeople));
  const auto whole = as_design(x);
  const Whitened design(whole, first_ids(kPeople), &factor);
  const IdList all = first_ids(x.cols());
  const Matrix white = design.gather(all), solved = covariance.partialPivLu().solve(kept);
  CHECK(close(white.transpose().lazyProduct(white), kept.transpose().lazyProduct(solved)));
  const Vector r = gaussian(kPeople, 1, random), coef = gaussian(x.cols(), 1, random);
  CHECK(close(design.correlate(r, all), white.transpose() * r));
  CHECK(close(design.apply(all, coef), white * coef));
  CHECK(std::abs(factor.log_determinant() - std::log(covariance.determinant())) < 1e-10);
}

TEST(losses, a_background_is_minimised_out) {
  constexpr double kStep = 1e-5;
  std::mt19937 random(1);
  for (const char* name : {"logistic", "poisson", "cox/efron"}) {
    const Matrix covariance = some_covariance(random);
    const auto loss = with_background(make_loss(name, some_outcomes(name, random)), covariance);
    const Vector fit = gaussian(kPeople, 1, random), step = gaussian(kPeople, 1, random);
    LossPoint here, ahead, behind, held;
    loss->evaluate(fit, here);
    loss->evaluate(fit + kStep * step, ahead);
    loss->evaluate(fit - kStep * step, behind);
    CHECK(close(here.background.weights, here.residual, 1e-9));
    CHECK(std::abs((behind.value - ahead.value) / (2 * kStep) - here.residual.dot(step)) < 1e-6);
    const Origin origin(here, here.residual.dot(fit));
    CHECK(std::abs(loss->dual(here.residual, origin, 1) - here.value - here.residual.dot(fit)) <
          1e-9);
    // Weights that are a little off give a higher value, and still a lower bound.
    loss->evaluate_at(fit, here.residual + step / 1000, held);
    CHECK(held.value > here.value);
    CHECK(loss->dual(held.residual, {held, held.residual.dot(fit)}, 1) <=
          here.value + held.residual.dot(fit));
  }
}

TEST(losses, the_trace_of_the_risk_sets_is_that_of_their_factor) {
  std::mt19937 random(2);
  LossPoint point;
  make_loss("cox/efron", some_outcomes("cox", random))
      ->evaluate(gaussian(kPeople, 1, random), point);
  const Coupling& risks = *point.curvature.coupling;
  CHECK(std::abs(risks.trace() - risks.factor().squaredNorm()) < 1e-12);
}

}  // namespace ogl::testing
