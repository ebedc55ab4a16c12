// The data term, as a function of the fit X beta. Only a loss knows the dual objective.
//
// A loss lives in the space of the View: rows carry the square roots of the sample weights, and the
// intercept and covariates, an orthonormal `basis`, are minimised out. Its residual is therefore
// orthogonal to the basis, as a dual point must be.
#pragma once

#include <limits>
#include <memory>
#include <string>

#include "ogl/design/design.hpp"

namespace ogl {

// A background b = tau X' a. At its best, a is the residual r. With G = tau X X' its fit is G a.
struct BackgroundPoint {
  Vector weights;      // a; empty if the loss has no background
  double penalty = 0;  // a' G a / 2, which is part of the loss's value
  double product = 0;  // r' G a
};

struct LossPoint {
  double value = 0;
  Vector residual;  // minus the gradient
  Vector in_basis;  // the best coefficients of the basis; also the next warm start
  Curvature curvature;
  double chi_squared = 0;  // Cox's distance from its events, which `dual` needs
  Eigen::ArrayXd eta;      // of a loss that is not quadratic: the whole linear predictor
  BackgroundPoint background;
};

// Where a residual was taken, for a loss whose dual objective has no closed form.
struct Origin {
  Origin() = default;
  Origin(const LossPoint& point, double product)
      : value(point.value - point.background.penalty),
        residual_times_fit(product + point.background.product),
        chi_squared(point.chi_squared) {}

  double value = 0, residual_times_fit = 0, chi_squared = 0;
};

// The parts of a hinge, sum_i weights_i max(0, z_i). With the basis's coefficients a, the shortfall
// is z = at_zero - slopes * (fit + basis a). A residual is pulls * alpha, for alpha between 0
// and 1.
struct Corner {
  Eigen::ArrayXd weights, at_zero, slopes, pulls;
  Matrix basis;
};

class Loss {
 public:
  Loss() = default;
  virtual ~Loss() = default;
  Loss(const Loss&) = delete;
  Loss& operator=(const Loss&) = delete;

  virtual Index samples() const = 0;
  virtual void evaluate(const Vector& fit, LossPoint& point) const = 0;
  // The same, but any background is held at these weights if they are close to the best. The value
  // may then be a little too high.
  virtual void evaluate_at(const Vector& fit, const Vector& /*weights*/, LossPoint& point) const {
    evaluate(fit, point);
  }
  virtual const Loss& without_background() const { return *this; }
  // The dual objective at lambda theta = residual / scale, for scale >= 1, or a lower bound on it.
  virtual double dual(const Vector& residual, const Origin& origin, double scale) const = 0;
  // Values are measured from a lower bound on the loss. This is that bound.
  virtual double least() const { return 0; }
  // A bound on the curvature. Without one there is no safe ball.
  virtual double smoothness() const { return std::numeric_limits<double>::infinity(); }
  // The order of magnitude of the curvature near a solution.
  virtual double unit() const { return 1; }
  // Whether the loss is 1/2 ||residual at 0 - fit||^2.
  virtual bool quadratic() const { return false; }

  // A loss with a corner is evaluated with the corner rounded off, over this width of eta. Its dual
  // objective is still the true one's.
  virtual double width() const { return 0; }
  // About the share of the loss that the gap gains when the dual point is scaled down by this
  // share.
  double cost_of_scaling(double share) const { return width() > 0 ? share : square(share); }
  virtual double unrounded(const LossPoint& point) const { return point.value; }
  // Another rounding, whose slopes at the corner are about those at `point`.
  virtual std::unique_ptr<Loss> rounded(const LossPoint& /*point*/, double /*width*/) const {
    return nullptr;
  }
  // One whose slopes are exactly `alpha` at these shortfalls.
  virtual std::unique_ptr<Loss> rounded_through(const Eigen::ArrayXd& /*shortfalls*/,
                                                const Eigen::ArrayXd& /*alpha*/) const {
    return nullptr;
  }
  virtual Corner corner() const { return {}; }
};

// What the rounding adds to the gap at this fit.
double rounding_gap(const Loss& loss, const Vector& fit, const LossPoint& point);
// The loss at a fit of 0, with no rounding left in its value or its residual.
LossPoint null_point(const Loss& loss);

struct Response {
  // One column for each output, of 0 or 1 if it marks a class. Cox has the time, the event (0 or 1)
  // and the stratum, and perhaps a time of entry, which must be the earlier.
  Matrix y;
  Vector root_weights;  // empty: ones
  Matrix basis;         // may be empty
  Vector offset;        // added to the linear predictor; empty: zeros
  Index outputs = 1;    // with more, a fit and the offset hold all samples of each in turn
};

// These take a response with nothing left empty.
std::unique_ptr<Loss> squared_loss(const Response& response);
std::unique_ptr<Loss> logistic_loss(const Response& response);
std::unique_ptr<Loss> hinge_loss(const Response& response);
std::unique_ptr<Loss> multinomial_loss(const Response& response);
std::unique_ptr<Loss> poisson_loss(const Response& response);
std::unique_ptr<Loss> cox_loss(const Response& response, bool efron);  // or else Breslow's ties

// The loss with a background of this covariance minimised out. It must be smooth, with one output.
std::unique_ptr<Loss> with_background(std::unique_ptr<Loss> plain, Matrix covariance);

// By name, after checking the shapes.
std::unique_ptr<Loss> make_loss(const std::string& name, Response response);

}  // namespace ogl
