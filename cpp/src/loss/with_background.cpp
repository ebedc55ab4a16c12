// The least of L(fit + X b) + ||b||^2 / (2 tau) over b, as a loss of the fit.
//
// The best b is tau X' a, where a is the residual. With G = tau X X', it adds G a to the fit, and
// a' G a / 2 to the value. Newton's method finds a, with a factor that serves as long as it can.
#include <mutex>

#include "ogl/design/dense.hpp"
#include "ogl/design/sample_factor.hpp"
#include "ogl/kernels/parallel.hpp"
#include "ogl/loss/loss.hpp"

namespace ogl {
namespace {

// The mismatch between a and the residual, over the latter's norm: where an evaluation ends, where
// rounding may end it, where it says more than the value does, and where the last evaluation may
// be no help to this one.
constexpr double kMatched = 1e-11, kNearlyMatched = 1e-8, kRoughlyMatched = 1e-2, kUnmatched = 0.5;
// A solver may try a fit whose value is so many times that of the null model, and will reject it.
// No time is spent on its background, and so its value is too high.
constexpr double kWild = 1e3;
constexpr int kMostBackgroundSteps = 100, kMostBackgroundHalvings = 30;
// A factor is renewed if a step leaves more than this share of the mismatch, or once the steps
// beyond the first few of each evaluation have cost as much. A factor costs as much as a step for
// every so many samples, and a few steps besides.
constexpr double kSlowStep = 0.3;
constexpr Index kStepsWhenFresh = 2, kSamplesPerStep = 100, kLeastFactorCost = 3;

class WithBackground final : public Loss {
 public:
  WithBackground(std::unique_ptr<Loss> plain, Matrix covariance)
      : plain_(std::move(plain)),
        covariance_(std::move(covariance)),
        null_(null_point(*plain_)),
        latest_(Vector::Zero(samples())) {}

  Index samples() const override { return covariance_.rows(); }

  void evaluate(const Vector& fit, LossPoint& point) const override {
    const std::scoped_lock lock(mutex_);
    minimise(fit, point);
  }

  void evaluate_at(const Vector& fit, const Vector& weights, LossPoint& point) const override {
    const std::scoped_lock lock(mutex_);
    const Vector in_basis = point.in_basis;
    if (is_within(kRoughlyMatched, visit(fit, weights, point), point) && !is_wild(point)) {
      latest_ = weights;
      soften(point.curvature);
      return;
    }
    point.in_basis = in_basis;
    minimise(fit, point);
  }

  const Loss& without_background() const override { return *plain_; }

  double dual(const Vector& residual, const Origin& origin, double scale) const override {
    return plain_->dual(residual, origin, scale) -
           residual.dot(symmetric_times(covariance_, residual)) / (2 * square(scale));
  }

  double least() const override { return plain_->least(); }
  double smoothness() const override { return plain_->smoothness(); }
  double unit() const override { return plain_->unit(); }

 private:
  static bool is_within(double share, const Vector& mismatch, const LossPoint& point) {
    return mismatch.norm() <= share * point.residual.norm();
  }

  bool is_wild(const LossPoint& point) const { return !(point.value <= kWild * null_.value); }

  // Evaluates the plain loss with the background of `a`, and returns the mismatch.
  Vector visit(const Vector& fit, const Vector& a, LossPoint& point) const {
    const Vector background = symmetric_times(covariance_, a);
    point.curvature.with_background.reset();
    plain_->evaluate(fit + background, point);
    point.background = {a, a.dot(background) / 2, point.residual.dot(background)};
    point.value += point.background.penalty;
    return point.residual - a;
  }

  void soften(Curvature& curvature) const {
    curvature.background = &covariance_;
    curvature.with_background = factor_;
  }

  std::shared_ptr<const SampleFactor> factor_at(const Curvature& curvature) const {
    auto factor = std::make_shared<SampleFactor>();
    factor->covariance().assign(covariance_);
    factor->factor(curvature, samples());
    return factor;
  }

  void renew_factor(const Curvature& curvature) const {
    factor_.reset();
    factor_ = factor_at(curvature);
    wasted_steps_ = 0;
  }

  // From `latest_` or from no background, whichever is better. Returns the mismatch. A fit that is
  // wild with both may be one that the background cancels, as it does the
  // common mean of features without an intercept. The loss's quadratic at the null model shows
  // that.
  Vector start(const Vector& fit, LossPoint& point) const {
    LossPoint bare;
    bare.in_basis = point.in_basis;
    Vector mismatch = visit(fit, latest_, point);
    if (is_within(kUnmatched, mismatch, point)) return mismatch;
    visit(fit, Vector::Zero(samples()), bare);
    if (!(point.value <= bare.value)) {
      latest_.setZero();
      point = bare;
      mismatch = point.residual;
    }
    if (!is_wild(point)) return mismatch;
    const Vector guess = null_factor().solve(-fit, null_.residual);
    Vector left = visit(fit, guess, bare);
    if (!(bare.value < point.value)) return mismatch;
    latest_ = guess;
    point = std::move(bare);
    return left;
  }

  const SampleFactor& null_factor() const {
    if (!null_factor_) null_factor_ = factor_at(null_.curvature);
    return *null_factor_;
  }

  // Takes Newton's step, or one of so many halvings of it, and returns whether any was a gain. Next
  // to the optimum the value is all rounding, and the mismatch decides.
  bool advance(const Vector& fit, int halvings, Vector& mismatch, LossPoint& point) const {
    const bool near = is_within(kRoughlyMatched, mismatch, point);
    Vector step = factor_->solve(Vector::Zero(samples()), mismatch);
    for (int tried = 0; tried <= halvings; ++tried, step /= 2) {
      LossPoint next;
      next.in_basis = point.in_basis;
      Vector left = visit(fit, latest_ + step, next);
      if (near ? left.norm() < mismatch.norm() : next.value <= point.value) {
        latest_ += step;
        mismatch.swap(left);
        point = std::move(next);
        return true;
      }
    }
    return false;
  }

  // Moves `latest_` to the optimum.
  void minimise(const Vector& fit, LossPoint& point) const {
    Vector mismatch = start(fit, point);
    bool slow = false;
    for (int step = 0; step < kMostBackgroundSteps && !is_wild(point); ++step) {
      check_interrupt();
      const bool fresh =
          !factor_ || slow || wasted_steps_ > kLeastFactorCost + samples() / kSamplesPerStep;
      if (fresh) renew_factor(point.curvature);
      if (is_within(kMatched, mismatch, point)) break;
      const double before = mismatch.norm();
      if (!advance(fit, fresh ? kMostBackgroundHalvings : 0, mismatch, point) && fresh) break;
      slow = !(mismatch.norm() <= kSlowStep * before);
      if (slow && fresh && is_within(kNearlyMatched, mismatch, point)) break;
      if (step >= kStepsWhenFresh) ++wasted_steps_;
    }
    soften(point.curvature);
  }

  std::unique_ptr<Loss> plain_;
  Matrix covariance_;  // G
  LossPoint null_;     // of the plain loss
  // What one evaluation leaves for the next. It affects only their speed and their rounding.
  mutable std::mutex mutex_;
  mutable Vector latest_;  // a
  mutable std::shared_ptr<const SampleFactor> factor_, null_factor_;
  mutable Index wasted_steps_ = 0;
};

}  // namespace

std::unique_ptr<Loss> with_background(std::unique_ptr<Loss> plain, Matrix covariance) {
  return std::make_unique<WithBackground>(std::move(plain), std::move(covariance));
}

}  // namespace ogl
