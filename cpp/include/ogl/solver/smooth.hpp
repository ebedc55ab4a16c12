// The loss and the ridge term, as a function of the working set's coefficients.
//
// The solvers handle a point together with its image, which is linear in it: X beta, or X'X beta
// where the Gram matrix is the cheaper one to multiply by. A surrogate's Hessian takes its place.
#pragma once

#include "ogl/solver/subproblem.hpp"

namespace ogl {

class Smooth {
 public:
  Smooth(Subproblem& set, double lambda, bool allow_gram, const Surrogate* surrogate = nullptr);

  bool on_surrogate() const { return surrogate_ != nullptr; }

  Vector image(const Vector& beta) const;
  // To float32's precision, if that is faster.
  Vector rough_image(const Vector& step) const;
  // Multiply-adds for one `rough_image` and one `hessian`, when `nonzeros` entries are not zero.
  double product_cost(Index nonzeros) const;

  // Everything below refers to the point last moved to.
  void move_to(const Vector& beta, const Vector& beta_image);
  double value() const { return point_.value + ridge_value_; }
  const Vector& correlation() const { return correlation_; }  // minus the gradient
  const Curvature& curvature() const { return point_.curvature; }
  // About what the gap gains when the dual point is scaled down by this share.
  double cost_of_scaling(double share) const { return loss_.cost_of_scaling(share) * value(); }
  Vector diagonal() const;  // of the Hessian, roughly

  double ridge() const { return lambda_ * set_.penalty().constraints.l2; }

  // The Hessian times the step with this rough image.
  Vector hessian(const Vector& step, const Vector& step_image) const;
  // How far the function lies above its tangent after `length` times the step.
  double overshoot(const Vector& step, const Vector& step_image, double length);

 private:
  const Design& rough() const;
  double loss_overshoot(const Vector& step, const Vector& step_image, double length);

  Subproblem& set_;
  const Loss& loss_;
  const Surrogate* surrogate_;
  double lambda_, ridge_value_ = 0;
  bool by_gram_;
  mutable const Design* rough_ = nullptr;  // until it is needed
  Vector fit_, correlation_;
  LossPoint point_, trial_;
};

}  // namespace ogl
