// The penalty with each norm smoothed near zero, so that Newton's method can work on all of it.
//
// A term t ||z|| becomes sigma/2 ||z||^2 where sigma ||z|| <= t. With sigma some 1e8 times the
// curvature of the loss, such a term "pins" its features next to zero, and its gradient, sigma z,
// is its share of the dual split. Every gradient lies within its ball, so the split is feasible at
// every point, and rounding the pinned features to zero costs a gap of order 1 / sigma.
#pragma once

#include "ogl/solver/subproblem.hpp"

namespace ogl {

class Huber {
 public:
  // sigma is `stiffness` times the largest squared column norm in the term.
  Huber(const Subproblem& set, double lambda, double stiffness);

  // Everything below refers to the point last moved to.
  void move_to(const Vector& beta);
  double value() const { return value_; }  // lambda Omega, unrounded
  const Vector& gradient() const { return gradient_; }
  const Mask& pinned() const { return pinned_; }
  // Rounding to exact zeros may add about `allowance` to the gap.
  void fill(Iterate& iterate, double allowance) const;

  // The model of the Hessian is diag(diagonal) - sum_g bends[g] beta_g beta_g'.
  const Vector& point() const { return beta_; }
  const Vector& diagonal() const { return diagonal_; }
  const Vector& bends() const { return bends_; }
  const Penalty& penalty() const { return penalty_; }
  Vector hessian(const Vector& v) const;

  // Pins a feature so hard that no step moves it.
  void hold(Id j, double loss_diagonal);

  void aim(const Vector& step);
  // The change in the rounded penalty after `length` times the step.
  double change(double length) const;
  // Declares that this much of the step is taken. The true Hessian of a norm is flat along beta_g,
  // which makes Newton overshoot a term that is on its way to zero. As in primal-dual Newton
  // methods, the model is flat only as far as the linearised gradient agrees with the new beta_g.
  void accept(double length);

 private:
  Vector rounded(double allowance) const;

  const Penalty& penalty_;
  double lambda_;
  double reach_;  // of `rounded`, in multiples of the smoothed region's radius
  double value_ = 0;
  Vector beta_, step_, gradient_, diagonal_, bends_;
  Mask pinned_;
  // Per l1 term, then per group: sigma, gradient over beta, and the agreement, from -1 to 1.
  Vector l1_sigma_, l1_slope_, l1_agreement_;
  Vector sigma_, slope_, agreement_;
  Vector size_, along_, across_;  // per group: ||beta_g||; the step's parts along it and across it
};

}  // namespace ogl
