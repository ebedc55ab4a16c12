// What the losses that are not quadratic share: Newton's method on the coefficients of the basis.
#pragma once

#include "ogl/loss/loss.hpp"

namespace ogl {

// `eta` is the whole linear predictor, offset included, on the scale of the unweighted rows.
class CurvedLoss : public Loss {
 public:
  Index samples() const final { return weights_.size(); }
  void evaluate(const Vector& fit, LossPoint& point) const final;

 protected:
  using Array = Eigen::ArrayXd;
  static constexpr double kWidest = 300;  // of an exponent: keeps the square of the power finite

  // `mass` is about the squared norm of the terms whose difference is the residual. With several
  // outputs, the weights and the offset are those of all, and the basis is that of one.
  CurvedLoss(const Response& response, double mass);

  virtual double value(const Array& eta) const = 0;
  // Sets the residual, and the curvature but for its basis. Both are for the weighted rows.
  virtual void differentiate(const Array& eta, LossPoint& point) const = 0;

  // The Hessian in the coefficients of the basis, of which each output has its own.
  virtual Matrix basis_hessian(const Curvature& curvature) const;
  const Matrix& basis() const { return *basis_; }

  // For a loss that ignores some directions of the basis. Call it once `differentiate` works.
  void hold_flat_directions();
  // What the offset takes from a dual objective.
  double offset_share(const Vector& residual) const {
    return (residual.array() * roots_ * offset_).sum();
  }

  // Whether the residual is orthogonal to the basis, but for rounding.
  bool is_level(const Vector& residual) const;

  Array roots_, weights_, inverse_roots_;  // the last is 0 for a sample of no weight

 private:
  // The change in eta over which the curvature changes.
  double span() const { return width() > 0 ? width() : 1; }
  double step_length(const Array& eta, const Array& shift) const;

  Array offset_;
  std::shared_ptr<const Matrix> basis_;  // of one output
  Index outputs_;
  Matrix flat_;  // projects on the coefficients that are held at 0
  double mass_;
};

}  // namespace ogl
