#include "ogl/loss/curved.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>

#include "ogl/design/dense.hpp"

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

// Products with a basis that each output has for itself.
Vector from_basis(const Matrix& basis, const Vector& coefs, Index outputs) {
  Vector out(basis.rows() * outputs);
  for (Index t = 0; t < outputs; ++t)
    out.segment(t * basis.rows(), basis.rows()).noalias() =
        basis * coefs.segment(t * basis.cols(), basis.cols());
  return out;
}

Vector to_basis(const Matrix& basis, const Vector& v, Index outputs) {
  Vector out(basis.cols() * outputs);
  for (Index t = 0; t < outputs; ++t)
    out.segment(t * basis.cols(), basis.cols()).noalias() =
        basis.transpose() * v.segment(t * basis.rows(), basis.rows());
  return out;
}

// What minimising the basis Q out takes from the curvature C: C Q (Q' C Q)^-1 Q' C.
class BasisShare final : public Coupling {
 public:
  BasisShare(Curvature whole, std::shared_ptr<const Matrix> basis, Eigen::LLT<Matrix> hessian)
      : whole_(std::move(whole)), basis_(std::move(basis)), hessian_(std::move(hessian)) {}

  Vector times(const Vector& v) const override {
    return bent(hessian_.solve(to_basis(*basis_, whole_.times(v), outputs())));
  }

  Matrix factor() const override {
    const Matrix mixtures = hessian_.matrixU().solve(Matrix::Identity(rank(), rank()));
    if (outputs() == 1)
      return bend(whole_, as_design(*basis_).apply_each(first_ids(rank()), mixtures.transpose()));
    Matrix columns(whole_.weights.size(), rank());
    for (Index k = 0; k < rank(); ++k) columns.col(k) = bent(mixtures.col(k));
    return columns;
  }

  Index rank() const override { return hessian_.rows(); }

 private:
  Index outputs() const { return rank() / basis_->cols(); }
  Vector bent(const Vector& coefs) const {
    return whole_.times(from_basis(*basis_, coefs, outputs()));
  }

  Curvature whole_;
  std::shared_ptr<const Matrix> basis_;
  Eigen::LLT<Matrix> hessian_;
};

}  // namespace

CurvedLoss::CurvedLoss(const Response& response, double mass)
    : roots_(response.root_weights),
      weights_(roots_.square()),
      inverse_roots_((weights_ > 0).select(roots_.inverse(), 0)),
      offset_(response.offset),
      basis_(std::make_shared<Matrix>(response.basis)),
      outputs_(response.outputs),
      flat_(Matrix::Zero(outputs_ * basis().cols(), outputs_ * basis().cols())),
      mass_(mass) {}

Matrix CurvedLoss::basis_hessian(const Curvature& curvature) const {
  const Matrix bent = bend(curvature, basis());
  return cross_products(column_pointers(basis()), column_pointers(bent), bent.rows());
}

void CurvedLoss::hold_flat_directions() {
  if (flat_.cols() == 0) return;
  LossPoint point;
  differentiate(Array::Zero(samples()), point);
  const Eigen::SelfAdjointEigenSolver<Matrix> parts(basis_hessian(point.curvature));
  for (Index k = 0; k < flat_.cols(); ++k) {
    if (parts.eigenvalues()[k] > kFlat * point.curvature.weights.maxCoeff()) break;
    flat_ += parts.eigenvectors().col(k) * parts.eigenvectors().col(k).transpose();
  }
}

// The last step is so short that it is applied to first order.
void CurvedLoss::evaluate(const Vector& fit, LossPoint& point) const {
  if (point.in_basis.size() != flat_.cols()) point.in_basis = Vector::Zero(flat_.cols());
  point.curvature.basis.resize(samples(), 0);
  point.curvature.implicit_basis.reset();
  Array eta =
      (fit + from_basis(basis(), point.in_basis, outputs_)).array() * inverse_roots_ + offset_;
  differentiate(eta, point);
  for (int step = 0; flat_.cols() > 0; ++step) {
    Matrix hessian = basis_hessian(point.curvature) + point.curvature.weights.maxCoeff() * flat_;
    hessian.diagonal().array() += kRidge * hessian.trace() + kTiny;
    const Eigen::LLT<Matrix> factor(hessian);
    const Vector slope = to_basis(basis(), point.residual, outputs_);
    const Vector move = factor.solve(slope);
    const Vector change = from_basis(basis(), move, outputs_);
    const Array shift = change.array() * inverse_roots_;
    const bool level =
        slope.squaredNorm() <= kNoSlope * mass_ || step == kMostSteps || !shift.allFinite();
    if (level || shift.abs().maxCoeff() < kLastShift * span()) {
      if (!level) {
        eta += shift;
        point.in_basis += move;
        point.residual -= point.curvature.times(change);
      }
      auto share = std::make_shared<BasisShare>(point.curvature, basis_, factor);
      if (outputs_ > 1) {
        point.curvature.implicit_basis = std::move(share);
      } else {
        point.curvature.basis = share->factor();
      }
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
  return to_basis(basis(), residual, outputs_).squaredNorm() <= kLevel * mass_;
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
