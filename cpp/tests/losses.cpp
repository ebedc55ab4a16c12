// Every loss against differences of its own values, and against weak duality.
#include "testing.hpp"

namespace ogl::testing {
namespace {

constexpr Index kRows = 23, kOutputs = 3;
constexpr std::array kNames{"squared",     "logistic",    "poisson",  "cox/efron",
                            "cox/breslow", "multinomial", "squared/3"};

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
  if (name == "hinge") response.y = response.y.cwiseMin(1);
  if (name == "multinomial" || name == "squared/3") {
    response.outputs = kOutputs;
    response.offset = gaussian(kRows * kOutputs, 1, random);
    response.y.setZero(kRows, kOutputs);
    for (Index i = 0; i < kRows; ++i) response.y(i, static_cast<Index>(random() % kOutputs)) = 1;
  }
  response.root_weights[3] = 0;
  response.basis.col(1).array() *= response.root_weights.array();
  response.basis.col(0) = response.root_weights.normalized();
  response.basis.col(1) -= response.basis.col(0) * response.basis.col(0).dot(response.basis.col(1));
  response.basis.col(1).normalize();
  return response;
}

// As the columns of a View are: weighted, and orthogonal to the basis.
Vector example_fit(const Response& response, std::mt19937& random) {
  const Matrix fit = response.root_weights.asDiagonal() * gaussian(kRows, response.outputs, random);
  return (fit - response.basis.lazyProduct(response.basis.transpose().lazyProduct(fit))).reshaped();
}

std::unique_ptr<Loss> example_loss(const std::string& name, const Response& response) {
  return make_loss(name == "squared/3" ? "squared" : name, response);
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
    const auto loss = example_loss(name, response);
    const Vector fit = example_fit(response, random), step = example_fit(response, random);
    const LossPoint here = at(*loss, fit), ahead = at(*loss, fit + kStep * step),
                    behind = at(*loss, fit - kStep * step);
    CHECK(std::abs((behind.value - ahead.value) / (2 * kStep) - here.residual.dot(step)) < 1e-6);
    CHECK(
        close((behind.residual - ahead.residual) / (2 * kStep), here.curvature.times(step), 1e-7));
    const Matrix residuals = here.residual.reshaped(kRows, response.outputs);
    CHECK(response.basis.transpose().lazyProduct(residuals).norm() < 1e-12);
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
    const auto loss = example_loss(name, response);
    const Vector fit = example_fit(response, random);
    const LossPoint here = at(*loss, fit);
    const Origin origin(here, here.residual.dot(fit));
    CHECK(std::abs(loss->dual(here.residual, origin, 1) - here.value - origin.residual_times_fit) <
          1e-10);
    CHECK(std::abs(loss->dual(here.residual, origin, 1 + 1e-7) - here.value -
                   origin.residual_times_fit / (1 + 1e-7)) < 1e-9);
    for (const double scale : {1.0001, 1.01, 2.0, 100.0}) {
      for (const double length : {-1.0, 0.0, 0.5, 0.99, 1.0, 1.01, 2.0}) {
        const double above =
            at(*loss, length * fit).value + length * here.residual.dot(fit) / scale;
        CHECK(loss->dual(here.residual, origin, scale) <= above);
      }
    }
  }
}

TEST(losses, the_hinge_is_bounded_through_its_rounding) {
  std::mt19937 random(2);
  const Response response = example_response("hinge", random);
  const auto loss = make_loss("hinge", response);
  const Vector fit = example_fit(response, random);
  const LossPoint here = at(*loss, fit);
  const Eigen::ArrayXd margins = (2 * response.y.array() - 1) * here.eta;
  const double hinge = (response.root_weights.array().square() * (1 - margins).max(0.0)).sum();
  CHECK(std::abs(loss->unrounded(here) - hinge) < 1e-12);
  for (const double length : {-1.0, 0.0, 0.5, 1.0, 2.0}) {
    const double above = loss->unrounded(at(*loss, length * fit)) + length * here.residual.dot(fit);
    CHECK(loss->dual(here.residual, {}, 1) <= above);
  }
  const LossPoint null = null_point(*loss);
  CHECK(std::abs(null.value - loss->dual(null.residual, {}, 1)) < 1e-9);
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
