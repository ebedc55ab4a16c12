// The data term, as a function of the fit X beta. Only a loss knows the dual objective.
//
// A loss lives in the space of the View: rows carry the square roots of the sample weights, and the
// intercept and covariates, an orthonormal `basis`, are minimised out. Its residual is therefore
// orthogonal to the basis, as a dual point must be.
#pragma once

#include <memory>
#include <string>

#include "ogl/design/design.hpp"

namespace ogl {

struct LossPoint {
  double value = 0;
  Vector residual;  // minus the gradient
  Vector in_basis;  // the best coefficients of the basis; also the next warm start
  Curvature curvature;
};

class Loss {
 public:
  Loss() = default;
  virtual ~Loss() = default;
  Loss(const Loss&) = delete;
  Loss& operator=(const Loss&) = delete;

  virtual Index samples() const = 0;
  virtual void evaluate(const Vector& fit, LossPoint& point) const = 0;
  // The dual objective at lambda theta = residual / scale, for scale >= 1.
  virtual double dual(const Vector& residual, double scale) const = 0;
  // A bound on the curvature.
  virtual double smoothness() const = 0;
  // Whether the loss is 1/2 ||residual at 0 - fit||^2.
  virtual bool quadratic() const { return false; }
};

struct Response {
  Vector y;             // 0 or 1 for the logistic loss
  Vector root_weights;  // empty: ones
  Matrix basis;         // may be empty
};

std::unique_ptr<Loss> squared_loss(Response response);
std::unique_ptr<Loss> logistic_loss(Response response);

// By name, after checking the shapes.
std::unique_ptr<Loss> make_loss(const std::string& name, Response response);

}  // namespace ogl
