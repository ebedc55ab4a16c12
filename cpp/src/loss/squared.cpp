#include "ogl/design/view.hpp"
#include "ogl/loss/loss.hpp"

namespace ogl {
namespace {

constexpr double kRounding = 1e-14;  // what projecting leaves of a y that the basis explains

class SquaredLoss final : public Loss {
 public:
  explicit SquaredLoss(const Response& response)
      : target_(response.y.reshaped() - response.offset) {
    Eigen::Map<Matrix> targets(target_.data(), response.y.rows(), response.outputs);
    targets.array().colwise() *= response.root_weights.array();
    in_basis_ = response.basis.transpose().lazyProduct(targets).reshaped();
    for (auto target : targets.colwise()) {
      const double before = target.norm();
      project_out(response.basis, target);
      if (target.norm() <= kRounding * before) target.setZero();
    }
  }

  Index samples() const override { return target_.size(); }

  void evaluate(const Vector& fit, LossPoint& point) const override {
    point.residual = target_ - fit;
    point.value = point.residual.squaredNorm() / 2;
    point.in_basis = in_basis_;
  }

  double dual(const Vector& residual, const Origin&, double scale) const override {
    return (target_.dot(residual) - residual.squaredNorm() / (2 * scale)) / scale;
  }

  double smoothness() const override { return 1; }
  bool quadratic() const override { return true; }

 private:
  Vector target_, in_basis_;
};

}  // namespace

std::unique_ptr<Loss> squared_loss(const Response& response) {
  return std::make_unique<SquaredLoss>(response);
}

}  // namespace ogl
