#include "ogl/loss/curved.hpp"

namespace ogl {
namespace {

// sum_i w_i (mu_i - y_i - y_i log(mu_i / y_i)) with mu = exp(eta), which is half the deviance.
// Every formula is written so that large counts cancel nothing.
class PoissonLoss final : public CurvedLoss {
 public:
  explicit PoissonLoss(const Response& response)
      : CurvedLoss(response, response.y.col(0).cwiseProduct(response.root_weights).squaredNorm()),
        y_(response.y.col(0)),
        log_y_((y_ > 0).select(y_.log(), 0)),
        unit_((weights_ * y_).sum() / weights_.sum() + kTiny) {}

  double unit() const override { return unit_; }

  // With t = lambda theta / w and the mean m = y - t, a summand is t log y - t - m log(m / y).
  double dual(const Vector& residual, const Origin&, double scale) const override {
    const Array t = residual.array() * inverse_roots_ / scale, mean = y_ - t;
    const Array log_ratio =
        (t.abs() < y_ / 2).select((-t / y_).log1p(), mean.max(kTiny).log() - log_y_);
    return (weights_ * (t * (log_y_ - 1) - mean.max(0.0) * log_ratio)).sum() -
           offset_share(residual) / scale;
  }

 private:
  static Array means(const Array& eta) { return eta.max(-kWidest).min(kWidest).exp(); }

  double value(const Array& eta) const override {
    const Array u = eta - log_y_;
    return (weights_ *
            (y_ > 0 && u.abs() < 1).select(y_ * (u.expm1() - u), means(eta) - y_ * (1 + u)))
        .sum();
  }

  void differentiate(const Array& eta, LossPoint& point) const override {
    point.curvature.weights = means(eta) * roots_.sign();
    point.residual = roots_ * (y_ - point.curvature.weights.array());
  }

  Array y_, log_y_;  // the second is 0 where y is
  double unit_;
};

}  // namespace

std::unique_ptr<Loss> poisson_loss(const Response& response) {
  return std::make_unique<PoissonLoss>(response);
}

}  // namespace ogl
