#include "ogl/loss/curved.hpp"

namespace ogl {
namespace {

// sum_i w_i log(1 + exp(-m_i)), where the margin m_i is the linear predictor, signed by the label.
class LogisticLoss final : public CurvedLoss {
 public:
  explicit LogisticLoss(const Response& response)
      : CurvedLoss(response, response.root_weights.squaredNorm()),
        signs_(2 * response.y.col(0).array() - 1) {}

  // The weighted entropy of the dual point, read as probabilities of the wrong label.
  double dual(const Vector& residual, const Origin&, double scale) const override {
    const Array wrong = (residual.array() * signs_ * inverse_roots_ / scale).max(0.0).min(1.0),
                right = 1 - wrong;
    return -(weights_ * (wrong * wrong.max(kTiny).log() + right * right.max(kTiny).log())).sum() -
           offset_share(residual) / scale;
  }

  double smoothness() const override { return 0.25; }

 private:
  double value(const Array& eta) const override {
    return (weights_ * ((-signs_ * eta).max(0.0) + (1 + (-eta.abs()).exp()).log())).sum();
  }

  void differentiate(const Array& eta, LossPoint& point) const override {
    const Array odds = (signs_ * eta).max(-kWidest).min(kWidest).exp(),
                wrong = (1 + odds).inverse();
    point.residual = signs_ * roots_ * wrong;
    point.curvature.weights = odds * wrong.square();
  }

  Array signs_;
};

}  // namespace

std::unique_ptr<Loss> logistic_loss(const Response& response) {
  return std::make_unique<LogisticLoss>(response);
}

}  // namespace ogl
