#include "ogl/loss/loss.hpp"

#include <stdexcept>

namespace ogl {

double rounding_gap(const Loss& loss, const Vector& fit, const LossPoint& point) {
  return loss.unrounded(point) + point.residual.dot(fit) - loss.dual(point.residual, {}, 1);
}

LossPoint null_point(const Loss& loss) {
  constexpr double kExact = 1e-13, kNarrowing = 2, kNarrowest = 1e-11;
  const Vector fit = Vector::Zero(loss.samples());
  LossPoint point;
  loss.evaluate(fit, point);
  double width = loss.width();
  while (width > kNarrowest && rounding_gap(loss, fit, point) > kExact * loss.unrounded(point)) {
    loss.rounded(point, width)->evaluate(fit, point);
    width /= kNarrowing;
  }
  point.value = loss.unrounded(point);
  return point;
}

std::unique_ptr<Loss> make_loss(const std::string& name, Response response) {
  const Index samples = response.y.rows();
  if (response.root_weights.size() == 0) response.root_weights = Vector::Ones(samples);
  if (response.basis.cols() == 0) response.basis.resize(samples, 0);
  if (response.offset.size() == 0) response.offset = Vector::Zero(samples * response.outputs);
  if (response.root_weights.size() != samples || response.basis.rows() != samples ||
      response.offset.size() != samples * response.outputs) {
    throw std::invalid_argument("the weights, covariates and offset need one row for each sample");
  }
  const Index columns = response.y.cols();
  const bool fitting =
      name.starts_with("cox") ? columns == 3 || columns == 4 : columns == response.outputs;
  if (!fitting || !response.y.allFinite()) {
    throw std::invalid_argument("the response does not fit the loss");
  }
  if (name == "squared") return squared_loss(response);
  if (name == "multinomial") return multinomial_loss(response);
  if (response.outputs != 1) throw std::invalid_argument("this loss has one output");
  if (name == "logistic") return logistic_loss(response);
  if (name == "hinge") return hinge_loss(response);
  if (name == "poisson") return poisson_loss(response);
  if (name == "cox/efron" || name == "cox/breslow") return cox_loss(response, name == "cox/efron");
  throw std::invalid_argument("unknown loss: " + name);
}

}  // namespace ogl
