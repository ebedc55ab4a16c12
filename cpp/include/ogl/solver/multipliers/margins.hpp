// The hinge's dual variables, in a primal-dual interior-point method.
//
// Each sample's shortfall z is its loss less its room beyond the margin, both above zero. Its dual
// variable alpha lies between 0 and 1. On the central path, alpha * room and (1 - alpha) * loss
// both equal mu, and at the optimum they are zero.
#pragma once

#include "ogl/loss/loss.hpp"

namespace ogl {

class Margins {
 public:
  using Array = Eigen::ArrayXd;
  // The same three parts serve for a point, and for a step from it.
  struct Parts {
    Array alpha, loss, room;
  };
  // What a step should make of alpha * room, and of (1 - alpha) * loss.
  struct Targets {
    Array lower, upper;
    double mu;  // the same, but for a correction of second order
  };

  // From a nearby solution, moved by this share towards the middle of the bounds.
  Margins(Corner corner, const Vector& fit, const LossPoint& point, double share);

  Vector residual() const { return corner_.pulls * at_.alpha; }
  const Array& alpha() const { return at_.alpha; }
  double weight() const { return corner_.weights.sum(); }  // of all samples
  double dual_objective() const { return (corner_.weights * at_.alpha * corner_.at_zero).sum(); }
  double mu() const { return mu_of(at_); }

  // Everything below refers to the fit last moved to. It finds the basis's coefficients too.
  // `softness` is added to the inverse of the curvature, which shortens the steps a little.
  void move_to(const Vector& fit, double softness);
  const Array& shortfalls() const { return shortfalls_; }
  const Vector& in_basis() const { return in_basis_; }
  double gap() const;  // the hinge's part of it

  // To first order, a step changes the residual by `mismatch`, less `curvature` times the fit's
  // change.
  const Curvature& curvature() const { return curvature_; }
  Vector mismatch(const Targets& targets) const;
  Parts step(const Targets& targets, const Vector& residual) const;

  // Mehrotra's targets, from a step that aims at zero.
  Targets corrected(const Parts& step, double least_mu) const;
  // The share of the step, at most 1, that keeps this share of every distance from a bound.
  double longest(const Parts& step, double kept) const;
  void take(const Parts& step, double length) { at_ = moved(step, length); }

 private:
  double mu_of(const Parts& at) const;
  Parts moved(const Parts& step, double length) const;

  Corner corner_;
  Parts at_;
  Vector in_basis_;
  Array shortfalls_;
  Curvature curvature_;
  Matrix whitened_;  // the basis, mixed so that it is orthonormal under the curvature's weights
};

}  // namespace ogl
