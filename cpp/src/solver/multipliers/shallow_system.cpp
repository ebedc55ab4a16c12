#include "ogl/design/dense.hpp"
#include "ogl/solver/multipliers/ridge_system.hpp"

namespace ogl {
namespace {

class ShallowSystem final : public RidgeSystem {
 public:
  explicit ShallowSystem(const Subproblem& set) : set_(set) {}

  // The columns of a quadratic loss are projected already.
  void factor(Ids /*used*/, const Vector& /*variances*/, const Curvature& curvature) override {
    if (!set_.loss().quadratic()) curvature_ = curvature;
  }

  Vector solve(const Vector& fit, const Vector& residual) override {
    return (residual + curvature_.times(fit)) / (1 + set_.depth);
  }

  Matrix form(const Directions& directions) override {
    const Matrix& fits = directions.fits;
    return symmetric_gram(as_design(fits), first_ids(fits.cols()), curvature_) / (1 + set_.depth);
  }

 private:
  const Subproblem& set_;
  Curvature curvature_;
};

}  // namespace

std::unique_ptr<RidgeSystem> shallow_system(const Subproblem& set) {
  return std::make_unique<ShallowSystem>(set);
}

}  // namespace ogl
