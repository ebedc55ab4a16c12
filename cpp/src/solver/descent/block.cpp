#include "ogl/solver/descent/block.hpp"

#include <Eigen/Eigenvalues>

#include "ogl/kernels/kernels.hpp"
#include "ogl/kernels/parallel.hpp"

namespace ogl {
namespace {

constexpr double kFlattest = 1e-12;  // of the largest eigenvalue: a smaller one is rounding
constexpr double kExact = 1e-13;     // of the norm that the multiplier must give
constexpr int kMostSteps = 100;
constexpr double kMostDrift =
    6;  // a Hessian that has been scaled by more has changed its shape too
// Rows in a run, and runs. Short runs are slower to read, but share out better.
constexpr Index kLeastRun = 700, kMostRuns = 4;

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

Block::Block(const Design& design, Ids columns) {
  const Matrix exact = design.gather(columns);
  scale_ = exact.colwise().norm().cwiseMax(kTiny);
  const Index rows = exact.rows(), count = exact.cols();
  const Index parts = std::clamp<Index>(rows / kLeastRun / 2 * 2, 1, kMostRuns);
  run_ = (rows / parts / kLine + 1) * kLine;
  runs_ = (rows + run_ - 1) / run_;
  columns_.resize(run_, runs_ * count);
  for (Index k = 0; k < columns_.cols(); ++k) {
    const Index first = k / count * run_, size = std::min(run_, rows - first);
    columns_.col(k).head(size) =
        (exact.col(k % count).segment(first, size) / scale_[k % count]).cast<float>();
    pointers_.push_back(columns_.col(k).data());
  }
  partial_.resize(count + kLine, runs_);
}

void Block::model(const Design& design, Ids columns, const Curvature& curvature) {
  const Eigen::SelfAdjointEigenSolver<Matrix> parts(symmetric_gram(design, columns, curvature));
  drift_ = 1;
  eigenvectors_ = parts.eigenvectors();
  eigenvalues_ =
      parts.eigenvalues().cwiseMax(kFlattest * std::abs(parts.eigenvalues().maxCoeff()) + kTiny);
}

bool Block::scale_model(double factor) {
  drift_ *= std::max(factor, 1 / factor);
  if (!(factor > 0 && drift_ < kMostDrift)) return false;
  eigenvalues_ *= factor;
  return true;
}

void Block::add_run(Index part, Eigen::Ref<Vector> out) const {
  kernels().f32.combine(&pointers_[part * held_.size()], held_.data(), held_.size(),
                        std::min(run_, out.size() - part * run_), &out[part * run_]);
}

void Block::correlate(Vector& v, Eigen::Ref<Vector> out, const Block* first) {
  const Index count = out.size();
  parallel_for(runs_, run_ * count, 1, [&](Index begin, Index end) {
    for (Index part = begin; part < end; ++part) {
      if (first != nullptr) first->add_run(part, v);
      kernels().f32.dots(&pointers_[part * count], count, &v[part * run_],
                         std::min(run_, v.size() - part * run_), partial_.col(part).data());
    }
  });
  out = partial_.topRows(count).rowwise().sum().cwiseProduct(scale_);
}

void Block::add_held(Eigen::Ref<Vector> out) const {
  parallel_for(runs_, run_ * held_.size(), 1, [&](Index begin, Index end) {
    for (Index part = begin; part < end; ++part) add_run(part, out);
  });
}

double Block::minimise(const Eigen::Ref<const Vector>& beta,
                       const Eigen::Ref<const Vector>& correlation, double bound,
                       Eigen::Ref<Vector> step) {
  rotated_.noalias() = eigenvectors_.transpose().lazyProduct(beta);
  pull_.noalias() = eigenvectors_.transpose().lazyProduct(correlation);
  pull_ += eigenvalues_.cwiseProduct(rotated_);
  if (pull_.norm() <= bound) {
    step = -beta;
  } else {
    const double eta = multiplier(pull_, eigenvalues_, bound, beta.norm() / bound);
    rotated_.array() = eta * pull_.array() / (1 + eta * eigenvalues_.array()) - rotated_.array();
    step.setZero();
    for (Index k = 0; k < step.size(); ++k) step += rotated_[k] * eigenvectors_.col(k);
  }
  return eigenvalues_.dot(rotated_.cwiseAbs2());
}

}  // namespace ogl
