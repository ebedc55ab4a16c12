#include <Eigen/Cholesky>

#include "ogl/loss/loss.hpp"

namespace ogl {
namespace {

using Array = Eigen::ArrayXd;

// For Newton's method on the coefficients of the basis.
constexpr double kRidge = 1e-15;  // of the trace: keeps the step finite when the classes separate
constexpr double kFlat = 1e-30;   // a squared slope per unit of weight that is only rounding
constexpr double kLastShift = 1e-7;  // of a margin: its square is below rounding
constexpr int kMostSteps = 200;
constexpr double kWidestMargin = 300;  // keeps the square of the odds finite

// sum_i w_i log(1 + exp(-m_i)), where the margin m_i is the linear predictor, signed by the label.
class LogisticLoss final : public Loss {
 public:
  explicit LogisticLoss(Response response)
      : weights_(response.root_weights.array().square()),
        to_residual_((2 * response.y.array() - 1) * response.root_weights.array()),
        to_margin_((weights_ > 0).select(to_residual_.inverse(), 0)),
        basis_(std::move(response.basis)) {}

  Index samples() const override { return weights_.size(); }

  // Newton's method on the coefficients of the basis. The last step is so short that it is applied
  // to first order.
  void evaluate(const Vector& fit, LossPoint& point) const override {
    if (point.in_basis.size() != basis_.cols()) point.in_basis = Vector::Zero(basis_.cols());
    Array margins = (fit + basis_ * point.in_basis).array() * to_margin_;
    differentiate(margins, point);
    for (int step = 0; basis_.cols() > 0; ++step) {
      const Matrix weighted = point.curvature.weights.asDiagonal() * basis_;
      Matrix hessian = basis_.transpose().lazyProduct(weighted);
      hessian.diagonal().array() += kRidge * hessian.trace() + kTiny;
      const Eigen::LLT<Matrix> factor(hessian);
      const Vector slope = basis_.transpose() * point.residual;
      const Vector move = factor.solve(slope);
      const Array shift = (basis_ * move).array() * to_margin_;
      const bool flat = slope.squaredNorm() <= kFlat * weights_.sum() || step == kMostSteps;
      if (flat || shift.abs().maxCoeff() < kLastShift) {
        if (!flat) {
          margins += shift;
          point.in_basis += move;
          point.residual -= weighted * move;
        }
        point.curvature.basis = factor.matrixL().solve(weighted.transpose()).transpose();
        break;
      }
      const double length = safe_length(margins, shift);
      margins += length * shift;
      point.in_basis += length * move;
      differentiate(margins, point);
    }
    point.value = value(margins);
  }

  // The weighted entropy of the dual point, read as probabilities of the wrong label.
  double dual(const Vector& residual, double scale) const override {
    const Array wrong = (residual.array() * to_margin_ / scale).max(0.0).min(1.0),
                right = 1 - wrong;
    return -(weights_ * (wrong * wrong.max(kTiny).log() + right * right.max(kTiny).log())).sum();
  }

  double smoothness() const override { return 0.25; }

 private:
  double value(const Array& margins) const {
    return (weights_ * ((-margins).max(0.0) + (1 + (-margins.abs()).exp()).log())).sum();
  }

  void differentiate(const Array& margins, LossPoint& point) const {
    const Array odds = margins.max(-kWidestMargin).min(kWidestMargin).exp(),
                wrong = (1 + odds).inverse();
    point.residual = to_residual_ * wrong;
    point.curvature.weights = odds * wrong.square();
  }

  // A Newton step that moves no margin by more than 1 always descends; a longer one is checked.
  double safe_length(const Array& margins, const Array& shift) const {
    const double reach = shift.abs().maxCoeff();
    if (!(reach > 1)) return 1;
    const double start = value(margins);
    double length = std::min(1.0, (1 + margins.abs().maxCoeff()) / reach);
    while (length * reach > 1 && !(value(margins + length * shift) < start)) length /= 2;
    return length;
  }

  Array weights_, to_residual_, to_margin_;
  Matrix basis_;
};

}  // namespace

std::unique_ptr<Loss> logistic_loss(Response response) {
  return std::make_unique<LogisticLoss>(std::move(response));
}

}  // namespace ogl
