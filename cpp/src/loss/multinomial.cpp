// sum_i w_i (log sum_t exp(eta_it) - eta_i,y), with one output for each class.
#include "ogl/design/dense.hpp"
#include "ogl/loss/curved.hpp"

namespace ogl {
namespace {

using Table = Eigen::ArrayXXd;  // samples by classes

// Within each sample, p p' for its probabilities p.
class Chances final : public Coupling {
 public:
  explicit Chances(Table p) : p_(std::move(p)) {}

  Vector times(const Vector& v) const override {
    const Index samples = p_.rows();
    Eigen::ArrayXd sums = Eigen::ArrayXd::Zero(samples);
    for (Index t = 0; t < p_.cols(); ++t)
      sums += p_.col(t) * v.segment(t * samples, samples).array();
    Vector out(v.size());
    for (Index t = 0; t < p_.cols(); ++t) out.segment(t * samples, samples) = p_.col(t) * sums;
    return out;
  }

  Matrix factor() const override {
    Matrix columns = Matrix::Zero(p_.size(), rank());
    for (Index t = 0; t < p_.cols(); ++t)
      columns.middleRows(t * rank(), rank()).diagonal() = p_.col(t);
    return columns;
  }

  Index rank() const override { return p_.rows(); }
  Matrix within_samples() const override { return p_; }

 private:
  Table p_;
};

Response stacked(const Response& response) {
  return {{},
          response.root_weights.replicate(response.outputs, 1),
          response.basis,
          response.offset,
          response.outputs};
}

class MultinomialLoss final : public CurvedLoss {
 public:
  explicit MultinomialLoss(const Response& response)
      : CurvedLoss(stacked(response), response.root_weights.squaredNorm()),
        y_(response.y),
        used_(response.root_weights.array().sign()) {
    hold_flat_directions();
  }

  // The weighted entropy of the dual point, read as probabilities.
  double dual(const Vector& residual, const Origin&, double scale) const override {
    const Array p =
        (Array::Map(y_.data(), y_.size()) - residual.array() * inverse_roots_ / scale).max(kTiny);
    return -(weights_ * p * p.log()).sum() - offset_share(residual) / scale;
  }

  double smoothness() const override { return 0.5; }

 private:
  // diag(p) - p p' in each sample, times that sample's row of the basis with itself.
  Matrix basis_hessian(const Curvature& curvature) const override {
    const Index rows = basis().rows(), cols = basis().cols();
    Matrix weighted(rows, cols * y_.cols());
    for (Index t = 0; t < y_.cols(); ++t)
      weighted.middleCols(t * cols, cols) =
          curvature.weights.segment(t * rows, rows).asDiagonal() * basis();
    Matrix hessian = -symmetric_gram(as_design(weighted), first_ids(weighted.cols()), {});
    for (Index at = 0; at < weighted.cols(); at += cols)
      hessian.block(at, at, cols, cols) +=
          basis().transpose().lazyProduct(weighted.middleCols(at, cols));
    return hessian;
  }

  // Less the greatest of each sample.
  Table lowered(const Array& eta) const {
    Table table = Table::Map(eta.data(), y_.rows(), y_.cols());
    const Array top = table.rowwise().maxCoeff();
    table.colwise() -= top;
    return table;
  }

  double value(const Array& eta) const override {
    const Table low = lowered(eta), odds = low.max(-kWidest).exp();
    return (weights_.head(y_.rows()) * (odds.rowwise().sum().log() - (y_ * low).rowwise().sum()))
        .sum();
  }

  // A sample's own class takes the sum of the others, since 1 - p would lose a small one.
  void differentiate(const Array& eta, LossPoint& point) const override {
    Table p = lowered(eta).max(-kWidest).exp();
    const Array share = used_ / p.rowwise().sum();
    p.colwise() *= share;
    const Table wrong = p * (1 - y_);
    const Array missed = wrong.rowwise().sum();
    const Table residual = y_.colwise() * missed - wrong;
    point.residual = roots_ * Array::Map(residual.data(), residual.size());
    point.curvature.weights = Vector::Map(p.data(), p.size());
    point.curvature.coupling = std::make_shared<Chances>(std::move(p));
  }

  Table y_;
  Array used_;  // 0 for a sample of no weight, and otherwise 1
};

}  // namespace

std::unique_ptr<Loss> multinomial_loss(const Response& response) {
  return std::make_unique<MultinomialLoss>(response);
}

}  // namespace ogl
