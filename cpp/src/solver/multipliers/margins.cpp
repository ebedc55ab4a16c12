#include "ogl/solver/multipliers/margins.hpp"

#include <Eigen/Cholesky>

namespace ogl {
namespace {

constexpr double kBasisRidge = 1e-15;  // of the trace: keeps the basis's coefficients finite

}  // namespace

Margins::Margins(Corner corner, const Vector& fit, const LossPoint& point, double share)
    : corner_(std::move(corner)), in_basis_(point.in_basis) {
  const Array z = corner_.at_zero - corner_.slopes * (fit + corner_.basis * in_basis_).array();
  const Array alpha = (point.residual.array() * corner_.slopes).max(0.0).min(1.0);
  at_ = {(1 - share) * alpha + share / 2, (1 - share) * z.max(0.0) + share,
         (1 - share) * (-z).max(0.0) + share};
}

double Margins::mu_of(const Parts& at) const {
  const Array products = at.alpha * at.room + (1 - at.alpha) * at.loss;
  return (corner_.weights * products).sum() / (2 * weight());
}

// The basis takes what it can of the difference between the shortfalls and their two parts.
void Margins::move_to(const Vector& fit, double softness) {
  const Matrix& basis = corner_.basis;
  curvature_.weights = (at_.loss / (1 - at_.alpha) + at_.room / at_.alpha + softness).inverse();
  shortfalls_ = corner_.at_zero - corner_.slopes * (fit + basis * in_basis_).array();
  curvature_.basis = whitened_ = basis;
  if (basis.cols() == 0) return;
  const Matrix bent = curvature_.weights.asDiagonal() * basis;
  Matrix hessian = basis.transpose().lazyProduct(bent);
  hessian.diagonal().array() += kBasisRidge * hessian.trace() + kTiny;
  const Eigen::LLT<Matrix> factor(hessian);
  const Vector difference = corner_.pulls * (shortfalls_ - at_.loss + at_.room);
  const Vector change = factor.solve(bent.transpose() * difference);
  in_basis_ += change;
  shortfalls_ -= corner_.slopes * (basis * change).array();
  whitened_ = factor.matrixL().solve(basis.transpose()).transpose();
  curvature_.basis = curvature_.weights.asDiagonal() * whitened_;
}

double Margins::gap() const {
  const double unlevel = in_basis_.dot(corner_.basis.transpose() * residual());
  return (corner_.weights * (shortfalls_.max(0.0) - at_.alpha * shortfalls_)).sum() +
         std::abs(unlevel);
}

// The basis's part makes the new residual orthogonal to it.
Vector Margins::mismatch(const Targets& targets) const {
  const Array centred = shortfalls_ - targets.upper / (1 - at_.alpha) + targets.lower / at_.alpha;
  const Vector change = corner_.pulls * curvature_.weights.array() * centred;
  return change - curvature_.basis * (whitened_.transpose() * (residual() + change));
}

Margins::Parts Margins::step(const Targets& targets, const Vector& new_residual) const {
  const Array alpha = (new_residual - residual()).array() * corner_.slopes;
  const Array counts = corner_.weights.sign();  // a sample of no weight must not shorten the step
  return {alpha, counts * ((targets.upper + at_.loss * alpha) / (1 - at_.alpha) - at_.loss),
          counts * ((targets.lower - at_.room * alpha) / at_.alpha - at_.room)};
}

Margins::Targets Margins::corrected(const Parts& step, double least_mu) const {
  const double length = longest(step, 0), left = mu_of(moved(step, length)) / mu();
  const double target = std::max(std::min(left * left * left, 1.0) * mu(), least_mu);
  return {target - length * step.alpha * step.room, target + length * step.alpha * step.loss,
          target};
}

double Margins::longest(const Parts& step, double kept) const {
  const double fastest =
      std::max({(-step.alpha / at_.alpha).maxCoeff(), (step.alpha / (1 - at_.alpha)).maxCoeff(),
                (-step.loss / at_.loss).maxCoeff(), (-step.room / at_.room).maxCoeff()});
  return fastest > 1 - kept ? (1 - kept) / fastest : 1;
}

Margins::Parts Margins::moved(const Parts& step, double length) const {
  return {at_.alpha + length * step.alpha, at_.loss + length * step.loss,
          at_.room + length * step.room};
}

}  // namespace ogl
