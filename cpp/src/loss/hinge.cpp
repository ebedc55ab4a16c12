// sum_i w_i max(0, z_i), where z_i is 1 less the linear predictor, signed by the label.
//
// The corner is rounded to width * log(1 + exp(z / width + tilt)), whose slope is the dual variable
// alpha. Carrying each sample's log odds of alpha over as its next tilt is the exponential method
// of multipliers: it needs a far less narrow width than rounding alone would.
#include "ogl/loss/curved.hpp"

namespace ogl {
namespace {

constexpr double kFirstWidth = 0.03;
// A steeper tilt would hold on to a sample that has to change sides.
constexpr double kSteepest = 4, kSteepestWhenNarrowing = 30;

class HingeLoss final : public CurvedLoss {
 public:
  HingeLoss(std::shared_ptr<const Response> response, Array tilts, double width)
      : CurvedLoss(*response, response->root_weights.squaredNorm()),
        response_(std::move(response)),
        signs_(2 * response_->y.col(0).array() - 1),
        tilts_(std::move(tilts)),
        width_(width) {}

  // The weighted sum of alpha. Zero is a lower bound too, if the basis could not be minimised out.
  double dual(const Vector& residual, const Origin&, double scale) const override {
    if (!is_level(residual)) return 0;
    return ((residual.array() * signs_ * roots_).sum() - offset_share(residual)) / scale;
  }

  double unit() const override { return 1 / (4 * width_); }
  double width() const override { return width_; }

  double unrounded(const LossPoint& point) const override {
    return (weights_ * (1 - signs_ * point.eta).max(0.0)).sum();
  }

  std::unique_ptr<Loss> rounded(const LossPoint& point, double width) const override {
    const double steepest = width < kFirstWidth ? kSteepestWhenNarrowing : kSteepest;
    const Array alpha = (point.residual.array() * signs_ * inverse_roots_).max(kTiny).min(1.0);
    const Array tilts = logit(alpha).max(-steepest).min(steepest);
    return std::make_unique<HingeLoss>(response_, tilts, width);
  }

  std::unique_ptr<Loss> rounded_through(const Array& shortfalls,
                                        const Array& alpha) const override {
    const Array tilts = logit(alpha) - shortfalls / kFirstWidth;
    return std::make_unique<HingeLoss>(response_, tilts, kFirstWidth);
  }

  Corner corner() const override {
    return {weights_, 1 - signs_ * response_->offset.array(), signs_ * inverse_roots_,
            signs_ * roots_, response_->basis};
  }

 private:
  static Array logit(const Array& alpha) { return alpha.log() - (1 - alpha).max(kTiny).log(); }

  Array log_odds(const Array& eta) const { return (1 - signs_ * eta) / width_ + tilts_; }

  double value(const Array& eta) const override {
    const Array u = log_odds(eta);
    return width_ * (weights_ * (u.max(0.0) + (1 + (-u.abs().min(kWidest)).exp()).log())).sum();
  }

  void differentiate(const Array& eta, LossPoint& point) const override {
    const Array against = (-log_odds(eta)).max(-kWidest).min(kWidest).exp(),
                alpha = (1 + against).inverse();
    point.residual = signs_ * roots_ * alpha;
    point.curvature.weights = against * alpha.square() / width_;
  }

  std::shared_ptr<const Response> response_;
  Array signs_, tilts_;
  double width_;
};

}  // namespace

std::unique_ptr<Loss> hinge_loss(const Response& response) {
  return std::make_unique<HingeLoss>(std::make_shared<Response>(response),
                                     Eigen::ArrayXd::Zero(response.y.rows()), kFirstWidth);
}

}  // namespace ogl
