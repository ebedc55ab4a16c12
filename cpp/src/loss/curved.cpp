#include "ogl/loss/curved.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>

namespace ogl {
namespace {

constexpr double kRidge = 1e-15;  // of the trace: keeps the step finite when the classes separate
// Of the mass: a squared slope that is none, one that may be left, and a squared residual that is
// only rounding.
constexpr double kNoSlope = 1e-30, kLevel = 1e-22, kNoResidual = 1e-27;
constexpr double kFlat = 1e-11;      // of the greatest curvature: less is rounding
constexpr double kLastShift = 1e-7;  // of eta: its square is below rounding
constexpr double kSafeShift = 0.5;   // a Newton step that moves no eta further always descends
constexpr int kMostSteps = 200;

Matrix bend(const Curvature& curvature, Matrix columns) {
  for (Index k = 0; k < columns.cols(); ++k) columns.col(k) = curvature.times(columns.col(k));
  return columns;
}

}  // namespace

CurvedLoss::CurvedLoss(const Response& response, double mass)
    : roots_(response.root_weights),
      weights_(roots_.square()),
      inverse_roots_((weights_ > 0).select(roots_.inverse(), 0)),
      offset_(response.offset),
      basis_(response.basis),
      flat_(Matrix::Zero(basis_.cols(), basis_.cols())),
      mass_(mass) {}

void CurvedLoss::hold_flat_directions() {
  if (basis_.cols() == 0) return;
  LossPoint point;
  differentiate(Array::Zero(samples()), point);
  const Eigen::SelfAdjointEigenSolver<Matrix> parts(
      Matrix(basis_.transpose().lazyProduct(bend(point.curvature, basis_))));
  for (Index k = 0; k < basis_.cols(); ++k) {
    if (parts.eigenvalues()[k] > kFlat * point.curvature.weights.maxCoeff()) break;
    flat_ += parts.eigenvectors().col(k) * parts.eigenvectors().col(k).transpose();
  }
}

// The last step is so short that it is applied to first order.
void CurvedLoss::evaluate(const Vector& fit, LossPoint& point) const {
  if (point.in_basis.size() != basis_.cols()) point.in_basis = Vector::Zero(basis_.cols());
  point.curvature.basis.resize(samples(), 0);
  Array eta = (fit + basis_ * point.in_basis).array() * inverse_roots_ + offset_;
  differentiate(eta, point);
  for (int step = 0; basis_.cols() > 0; ++step) {
    const Matrix bent = bend(point.curvature, basis_);
    Matrix hessian =
        basis_.transpose().lazyProduct(bent) + point.curvature.weights.maxCoeff() * flat_;
    hessian.diagonal().array() += kRidge * hessian.trace() + kTiny;
    const Eigen::LLT<Matrix> factor(hessian);
    const Vector slope = basis_.transpose() * point.residual;
    const Vector move = factor.solve(slope);
    const Array shift = (basis_ * move).array() * inverse_roots_;
    const bool level =
        slope.squaredNorm() <= kNoSlope * mass_ || step == kMostSteps || !shift.allFinite();
    if (level || shift.abs().maxCoeff() < kLastShift * span()) {
      if (!level) {
        eta += shift;
        point.in_basis += move;
        point.residual -= bent * move;
      }
      point.curvature.basis = factor.matrixL().solve(bent.transpose()).transpose();
      break;
    }
    const double length = step_length(eta, shift);
    eta += length * shift;
    point.in_basis += length * move;
    differentiate(eta, point);
  }
  if (point.residual.squaredNorm() <= kNoResidual * mass_) point.residual.setZero();
  point.value = std::max(value(eta), 0.0);
  point.eta.swap(eta);
}

bool CurvedLoss::is_level(const Vector& residual) const {
  return (basis_.transpose() * residual).squaredNorm() <= kLevel * mass_;
}

// Down the side of an exponential Newton's steps are far too short, and up it far too long.
double CurvedLoss::step_length(const Array& eta, const Array& shift) const {
  const double reach = shift.abs().maxCoeff();
  if (reach <= kSafeShift * span()) return 1;
  const double start = value(eta), longest = (1 + eta.abs().maxCoeff()) / reach;
  double length = std::min(1.0, longest), found = value(eta + length * shift);
  while (length * reach > kSafeShift * span() && !(found < start))
    found = value(eta + (length /= 2) * shift);
  while (length >= 1 && 2 * length <= longest) {
    const double before = std::exchange(found, value(eta + 2 * length * shift));
    if (!(found < before)) break;
    length *= 2;
  }
  return length;
}

}  // namespace ogl
