// Every loss against differences of its own values, and against weak duality.
#include "testing.hpp"

namespace ogl::testing {
namespace {

constexpr Index kRows = 23;
constexpr std::array kNames{"squared", "logistic", "poisson", "cox/efron", "cox/breslow"};

// With weights, one of them 0, an offset, an intercept and a covariate; for Cox, ties and strata.
Response example_response(const std::string& name, std::mt19937& random) {
  Response response{Matrix(kRows, name.starts_with("cox") ? 3 : 1),
                    gaussian(kRows, 1, random).array().abs() + 0.2, gaussian(kRows, 2, random),
                    gaussian(kRows, 1, random)};
  for (Index i = 0; i < kRows; ++i) {
    for (Index k = 0; k < response.y.cols(); ++k) {
      response.y(i, k) = static_cast<double>(random() % (k > 0 || name == "logistic" ? 2 : 5));
    }
  }
  response.root_weights[3] = response.basis(3, 1) = 0;
  response.basis.col(0) = response.root_weights.normalized();
  response.basis.col(1) -= response.basis.col(0) * response.basis.col(0).dot(response.basis.col(1));
  response.basis.col(1).normalize();
  return response;
}

// As the columns of a View are: weighted, and orthogonal to the basis.
Vector example_fit(const Response& response, std::mt19937& random) {
  const Vector fit = gaussian(kRows, 1, random).cwiseProduct(response.root_weights);
  return fit - response.basis * (response.basis.transpose() * fit);
}

LossPoint at(const Loss& loss, const Vector& fit) {
  LossPoint point;
  loss.evaluate(fit, point);
  return point;
}

}  // namespace

TEST(losses, derivatives_match_differences) {
  constexpr double kStep = 1e-5;
  std::mt19937 random(0);
  for (const char* name : kNames) {
    const Response response = example_response(name, random);
    const auto loss = make_loss(name, response);
    const Vector fit = example_fit(response, random), step = example_fit(response, random);
    const LossPoint here = at(*loss, fit), ahead = at(*loss, fit + kStep * step),
                    behind = at(*loss, fit - kStep * step);
    CHECK(std::abs((behind.value - ahead.value) / (2 * kStep) - here.residual.dot(step)) < 1e-6);
    CHECK(
        close((behind.residual - ahead.residual) / (2 * kStep), here.curvature.times(step), 1e-7));
    CHECK((response.basis.transpose() * here.residual).norm() < 1e-12);
    if (loss->quadratic()) continue;
    const Matrix factor = here.curvature.factor();
    CHECK(close(here.curvature.weights.cwiseProduct(step) - factor * (factor.transpose() * step),
                here.curvature.times(step)));
  }
}

TEST(losses, dual_objectives_are_lower_bounds_that_touch) {
  std::mt19937 random(1);
  for (const char* name : kNames) {
    const Response response = example_response(name, random);
    const auto loss = make_loss(name, response);
    const Vector fit = example_fit(response, random);
    const LossPoint here = at(*loss, fit);
    const Origin origin(here, here.residual.dot(fit));
    CHECK(std::abs(loss->dual(here.residual, origin, 1) - here.value - origin.rise) < 1e-10);
    CHECK(std::abs(loss->dual(here.residual, origin, 1 + 1e-7) - here.value -
                   origin.rise / (1 + 1e-7)) < 1e-9);
    for (const double scale : {1.0001, 1.01, 2.0, 100.0}) {
      for (const double length : {-1.0, 0.0, 0.5, 0.99, 1.0, 1.01, 2.0}) {
        const double above =
            at(*loss, length * fit).value + length * here.residual.dot(fit) / scale;
        CHECK(loss->dual(here.residual, origin, scale) <= above);
      }
    }
  }
}

TEST(losses, cox_survives_a_wide_predictor) {
  Matrix y(3, 3);
  y << 1, 1, 0, 2, 1, 0, 3, 0, 0;
  const auto loss = make_loss("cox/efron", {y, {}, {}, {}});
  const LossPoint point = at(*loss, Eigen::Vector3d(5000, -5000, -5000));
  CHECK(std::abs(point.value - std::log(2.0)) < 1e-12);
  CHECK(close(point.residual, Eigen::Vector3d(0, 0.5, -0.5)));
}

}  // namespace ogl::testing
