// The steps of the accelerated proximal-gradient method, with backtracking and restarts.
//
// The smooth part of the objective is known through an image of each point, which is affine in it,
// so that an extrapolated point needs no product with the data. `Function` provides:
//
//   Vector image(point)                         exactly
//   Vector change(stride)                       of the image, along a stride
//   const Vector& correlation(point, image)     minus the gradient
//   double overshoot(stride, change)            the rise above the tangent at that last point
//   kRelax                                      by which the inverse step shrinks each time
//   kStandstill                                 the share of a point below which a step is rounding
#pragma once

#include <cmath>
#include <utility>

#include "ogl/penalty/prox.hpp"

namespace ogl {

inline constexpr double kProxShare = 0.05;  // of the squared step; a rougher prox costs more steps

template <class Function>
class FistaSteps {
 public:
  // Starts at `beta`, whose image is given. `lipschitz`, the inverse step length, is adapted.
  FistaSteps(Function& function, const Penalty& penalty, double lambda, double& lipschitz,
             const Vector& beta, const Vector& image)
      : function_(function),
        penalty_(penalty),
        lambda_(lambda),
        lipschitz_(lipschitz),
        prox_(penalty),
        beta_(beta),
        ahead_(beta),
        beta_image_(image),
        ahead_image_(image) {}

  // A prox-gradient step from `ahead` to `next`. The prox need only be as exact as the last step
  // was long, and may have a further squared error of `slack`.
  void step(double slack) {
    const Vector& correlation = function_.correlation(ahead_, ahead_image_);
    const double tolerance = kProxShare * stride_.squaredNorm() + slack;
    ++steps_;
    for (lipschitz_ *= Function::kRelax;; lipschitz_ *= 2) {
      prox_(penalty_.constrained(ahead_ + correlation / lipschitz_), lambda_ / lipschitz_,
            tolerance, kMostSweeps, next_);
      stride_ = next_ - ahead_;
      change_ = function_.change(stride_);
      overshoot_ = function_.overshoot(stride_, change_);
      if (!(overshoot_ > lipschitz_ * stride_.squaredNorm() / 2)) return;
    }
  }

  // Accepts `next`, and puts `ahead` beyond it. The momentum restarts if it points uphill.
  void extrapolate() {
    if (stride_.dot(next_ - beta_) < 0) pace_ = 1;
    const double pace = (1 + std::sqrt(1 + 4 * square(pace_))) / 2;
    const double momentum = (std::exchange(pace_, pace) - 1) / pace;
    const Vector next_image = ahead_image_ + change_;
    ahead_ = next_ + momentum * (next_ - beta_);
    ahead_image_ = next_image + momentum * (next_image - beta_image_);
    beta_ = next_;
    beta_image_ = next_image;
    if (steps_ % kRefreshEvery == 0) {  // the running sums gather rounding error
      beta_image_ = function_.image(beta_);
      ahead_image_ = function_.image(ahead_);
    }
  }

  // Whether the last step was lost in rounding.
  bool stands_still() const { return stride_.norm() <= Function::kStandstill * next_.norm(); }

  const Vector& ahead() const { return ahead_; }
  const Vector& next() const { return next_; }
  const Vector& stride() const { return stride_; }
  const Vector& change() const { return change_; }
  double overshoot() const { return overshoot_; }
  Prox& prox() { return prox_; }

 private:
  static constexpr Index kMostSweeps = 200;    // of one prox; the next goes on from there
  static constexpr Index kRefreshEvery = 100;  // steps between exact images

  Function& function_;
  const Penalty& penalty_;
  double lambda_;
  double& lipschitz_;
  Prox prox_;
  Vector beta_, ahead_, next_, stride_, beta_image_, ahead_image_, change_;
  double pace_ = 1, overshoot_ = 0;
  Index steps_ = 0;
};

}  // namespace ogl
