#include "ogl/solver/smooth.hpp"

namespace ogl {
namespace {

constexpr Index kLargestGram = 6000;  // columns; bounds the memory
constexpr Index kSampleCost = 16;     // of the loss's work on one sample, in multiply-adds
constexpr double kShortStep = 1e-9;   // of a sample's share of the null objective
constexpr double kFlattest = 1e-30;   // keeps the diagonal positive when the classes separate

}  // namespace

Smooth::Smooth(Subproblem& set, double lambda, bool allow_gram, const Surrogate* surrogate)
    : set_(set),
      loss_(set.loss()),
      surrogate_(surrogate),
      lambda_(lambda),
      by_gram_(on_surrogate() ||
               (allow_gram && !set.linked() && loss_.quadratic() && set.size() <= kLargestGram &&
                set.size() <= set.design().column_cost())) {
  if (on_surrogate()) return;
  point_ = set.problem().null;
  point_.in_basis = set.in_basis();
  if (!by_gram_) return;
  if (!set.gram.started()) set.gram.reset(point_.curvature);
  set.gram.ensure(first_ids(set.size()), set.design(), set.columns());
}

Vector Smooth::image(const Vector& beta) const {
  if (on_surrogate()) return surrogate_->times(beta);
  return by_gram_ ? set_.gram.times(beta) : set_.apply(beta);
}

const Design& Smooth::rough() const {
  if (rough_ == nullptr) rough_ = &set_.rough_design();
  return *rough_;
}

Vector Smooth::rough_image(const Vector& step) const {
  return by_gram_ ? image(step) : rough().apply(set_.columns(), step);
}

double Smooth::product_cost(Index nonzeros) const {
  const Design& design = set_.design();
  return static_cast<double>(by_gram_ ? nonzeros * set_.size()
                                      : (nonzeros + set_.size()) * design.column_cost() +
                                            kSampleCost * design.rows()) +
         set_.background_cost();
}

void Smooth::move_to(const Vector& beta, const Vector& beta_image) {
  if (by_gram_) {
    const Vector& null = on_surrogate() ? surrogate_->null_correlation() : set_.null_correlation();
    const double start = on_surrogate() ? surrogate_->null_value() : set_.problem().null.value;
    correlation_ = null - beta_image;
    point_.value = std::max(start - beta.dot(null + correlation_) / 2, 0.0);
  } else {
    fit_ = beta_image;
    loss_.evaluate(fit_, point_);
    correlation_ = set_.correlate(point_.residual);
  }
  if (ridge() == 0) return;
  const Vector pull = lambda_ * set_.ridge(beta);
  correlation_ -= pull;
  ridge_value_ = beta.dot(pull) / 2;
}

Vector Smooth::diagonal() const {
  const Vector& weights = point_.curvature.weights;
  const double plain = on_surrogate() ? surrogate_->scale() : 1;
  const double usual = weights.size() > 0 ? std::max(weights.mean(), kFlattest) : plain;
  return usual * pick(set_.problem().norms, set_.features()).array().square() + ridge();
}

Vector Smooth::hessian(const Vector& step, const Vector& step_image) const {
  Vector out = step_image;
  if (!by_gram_ && !loss_.quadratic()) out = point_.curvature.times(out);
  if (!by_gram_) out = rough().correlate(out, set_.columns());
  if (ridge() > 0) out += lambda_ * set_.ridge(step);
  return out;
}

double Smooth::overshoot(const Vector& step, const Vector& step_image, double length) {
  return loss_overshoot(step, step_image, length) +
         (ridge() > 0 ? lambda_ * square(length) * step.dot(set_.ridge(step)) / 2 : 0);
}

double Smooth::loss_overshoot(const Vector& step, const Vector& step_image, double length) {
  if (by_gram_) return square(length) * step.dot(step_image) / 2;
  const double squares = square(length) * step_image.squaredNorm() / 2;
  if (loss_.quadratic() || squares == 0) return squares;
  const double usual = squares * std::min(loss_.smoothness(), loss_.unit());
  // For a short step the difference of two values is all rounding, and the second order is exact.
  if (usual < kShortStep * set_.problem().null.value / static_cast<double>(step_image.size())) {
    return square(length) * step_image.dot(point_.curvature.times(step_image)) / 2;
  }
  trial_.in_basis = point_.in_basis;
  loss_.evaluate(fit_ + length * step_image, trial_);
  const double above = trial_.value - point_.value + length * point_.residual.dot(step_image);
  if (above < point_.value) point_.in_basis.swap(trial_.in_basis);  // such a step is usually taken
  return std::clamp(above, 0.0, squares * loss_.smoothness());
}

}  // namespace ogl
