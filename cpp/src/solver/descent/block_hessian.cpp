#include "ogl/solver/descent/block_hessian.hpp"

#include <Eigen/Eigenvalues>

#include "ogl/design/dense.hpp"

namespace ogl {
namespace {

using Parts = Eigen::SelfAdjointEigenSolver<Matrix>;

constexpr double kFlattest = 1e-12;  // of the largest eigenvalue: a smaller one is rounding
constexpr double kExact = 1e-13;     // of the norm that the multiplier must give
constexpr int kMostSteps = 100;
constexpr double kMostDrift = 6;  // a Hessian scaled by more has changed its shape too

// The eta at which ||pull / (1 + eta eigenvalues)|| = bound. The inverse of that norm is concave,
// so Newton's method on it converges from any start.
double multiplier(const Vector& pull, const Vector& eigenvalues, double bound, double eta) {
  for (int step = 0; step < kMostSteps; ++step) {
    double squares = 0, slope = 0;
    for (Index k = 0; k < pull.size(); ++k) {
      const double shrink = 1 / (1 + eta * eigenvalues[k]), term = square(pull[k] * shrink);
      squares += term;
      slope += term * eigenvalues[k] * shrink;
    }
    const double excess = std::sqrt(squares) / bound - 1;
    if (std::abs(excess) < kExact) break;
    eta = std::max(eta + excess * squares / slope, 0.0);
  }
  return eta;
}

}  // namespace

void BlockHessian::model(const Design& design, Ids columns, Index outputs,
                         const Curvature& curvature) {
  drift_ = 1;
  mixtures_.setIdentity(outputs, outputs);
  if (outputs > 1 && curvature.weights.size() > 0) {
    model_mixtures(design, columns, curvature);
  } else {
    const Parts parts(outputs > 1 ? design.products(columns, columns, {})
                                  : symmetric_gram(design, columns, curvature));
    eigenvectors_ = {parts.eigenvectors()};
    eigenvalues_ = parts.eigenvalues().replicate(outputs, 1);
  }
  eigenvalues_ = eigenvalues_.cwiseMax(kFlattest * std::abs(eigenvalues_.maxCoeff()) + kTiny);
}

void BlockHessian::model_mixtures(const Design& design, Ids columns, const Curvature& curvature) {
  const Index outputs = mixtures_.cols(), count = length(columns), samples = design.rows();
  const Matrix coupled = curvature.coupling->within_samples();
  const Matrix weights = curvature.weights.reshaped(samples, outputs);
  Matrix total = -symmetric_gram(as_design(coupled), first_ids(outputs), {});
  total.diagonal() += weights.colwise().sum();
  const Parts across(total);
  mixtures_ = across.eigenvectors();
  // Each sample's curvature along each mixture. The basis is left out: the columns are centred.
  const IdList all = first_ids(outputs);
  const Matrix along = as_design(weights).apply_each(all, mixtures_.cwiseAbs2().transpose()) -
                       as_design(coupled).apply_each(all, mixtures_.transpose()).cwiseAbs2();
  const Matrix exact = design.gather(columns);
  eigenvectors_.assign(outputs, Matrix::Identity(count, count));
  Vector values = Vector::Zero(count * outputs);
  for (Index k = 0; k < outputs; ++k) {
    if (across.eigenvalues()[k] <= kFlattest * across.eigenvalues().maxCoeff()) continue;
    const Parts parts(symmetric_gram(as_design(exact), first_ids(count), {along.col(k), {}, {}}));
    eigenvectors_[k] = parts.eigenvectors();
    values.segment(k * count, count) = parts.eigenvalues();
  }
  eigenvalues_.swap(values);
}

bool BlockHessian::scale(double factor) {
  // A model of mixtures misjudges some steps either way, so only a drift in one direction counts.
  drift_ *= mixtures_.cols() > 1 ? factor : std::max(factor, 1 / factor);
  if (!(factor > 0 && std::max(drift_, 1 / drift_) < kMostDrift)) return false;
  eigenvalues_ *= factor;
  return true;
}

// A block is visited too seldom to stay in the cache.
void BlockHessian::prefetch() const {
  constexpr Index kMostFetched = 1024;  // entries: the processor foresees a longer read by itself
  if (!modelled()) return;
  for (Index at = 0; at < std::min(vectors(0).size(), kMostFetched); at += kLine)
    __builtin_prefetch(vectors(0).data() + at);
  __builtin_prefetch(eigenvalues_.data());
}

Vector BlockHessian::rotate(const Eigen::Ref<const Vector>& v) const {
  const Index outputs = mixtures_.cols(), count = v.size() / outputs;
  if (outputs == 1) return vectors(0).transpose().lazyProduct(v);
  const Matrix mixed = Matrix::Map(v.data(), outputs, count).transpose().lazyProduct(mixtures_);
  Vector out(v.size());
  for (Index k = 0; k < outputs; ++k)
    out.segment(k * count, count).noalias() = vectors(k).transpose().lazyProduct(mixed.col(k));
  return out;
}

void BlockHessian::rotate_back(const Vector& v, Eigen::Ref<Vector> out) const {
  const Index outputs = mixtures_.cols(), count = v.size() / outputs;
  out.setZero();
  for (Index k = 0; k < outputs; ++k) {
    for (Index i = 0; i < count; ++i)
      out.segment(k * count, count) += v[k * count + i] * vectors(k).col(i);
  }
  if (outputs == 1) return;
  const Matrix mixed = Matrix::Map(out.data(), count, outputs).transpose();
  Matrix::Map(out.data(), outputs, count) = mixtures_.lazyProduct(mixed);
}

double BlockHessian::minimise(const Eigen::Ref<const Vector>& beta,
                              const Eigen::Ref<const Vector>& correlation, double bound,
                              Eigen::Ref<Vector> step) const {
  Vector rotated = rotate(beta);
  const Vector pull = rotate(correlation) + eigenvalues_.cwiseProduct(rotated);
  if (pull.norm() <= bound) {
    step = -beta;
  } else {
    const double eta = multiplier(pull, eigenvalues_, bound, beta.norm() / bound);
    rotated.array() = eta * pull.array() / (1 + eta * eigenvalues_.array()) - rotated.array();
    rotate_back(rotated, step);
  }
  return eigenvalues_.dot(rotated.cwiseAbs2());
}

}  // namespace ogl
