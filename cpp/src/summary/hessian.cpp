#include "ogl/summary/hessian.hpp"

#include <stdexcept>

#include "ogl/kernels/kernels.hpp"
#include "ogl/kernels/parallel.hpp"

namespace ogl {
namespace {

// A block keeps the entries of twice as many variants as there are people, within these limits.
// Higher ones would trade memory for time.
constexpr Index kAlwaysKept = 1024, kMostKept = 4096;

}  // namespace

Hessian::Hessian(const Panel& panel, double ridge) : panel_(panel), ridge_(ridge) {
  if (!(ridge > 0)) throw std::invalid_argument("the background's ridge must be positive");
  if (std::isinf(ridge)) return;
  const Lists& blocks = panel.blocks();
  block_of_ = blocks.transposed(panel.variants()).items;
  place_of_.resize(block_of_.size());
  for (Index b = 0; b < blocks.size(); ++b) {
    for (Id k = 0; k < length(blocks[b]); ++k) place_of_[blocks[b][k]] = k;
  }
  factors_.resize(blocks.size());
  const Index cost = panel.people() * panel.people() * panel.variants() / blocks.size();
  parallel_for(blocks.size(), cost, 1, [&](Index begin, Index end) {
    for (Index b = begin; b < end; ++b) factor(b);
  });
}

void Hessian::factor(Index b) {
  check_interrupt();
  const Ids variants = panel_.blocks()[b];
  const Index size = std::min(length(variants), panel_.people());
  Vector diagonal = Vector::Constant(size, panel_.shrinkage() + ridge_);
  if (!is_wide(b)) {
    for (Index k = 0; k < size; ++k) diagonal[k] = panel_.added_diagonal(variants[k]) + ridge_;
  }
  Cholesky& factor = factors_[b];
  factor.resize(size);
  for (Index i = 0; i < size; ++i) {
    for (Index k = 0; k <= i; ++k) factor.row(i)[Cholesky::kStride * k] = k == i ? diagonal[i] : 0;
  }
  if (is_wide(b)) {
    in_batches(variants, size, [&](Index /*at*/, Ids part) {
      add_outer_products(panel_.columns(part), factor.row(0));
    });
  } else {
    add_outer_products(panel_.columns(variants).transpose(), factor.row(0));
  }
  factor.factor(diagonal);
}

double Hessian::least_eigenvalue() const {
  return panel_.shrinkage() / (1 + panel_.shrinkage() / ridge_);
}

Vector Hessian::inverse_times(Ids left, Ids right, const Vector& v) const {
  const Id b = block_of_[right.front()];
  Vector whole = Vector::Zero(length(panel_.blocks()[b])), out(length(left));
  for (Index k = 0; k < v.size(); ++k) whole[place_of_[right[k]]] = v[k];
  if (!is_wide(b)) {
    factors_[b].solve(whole);
    for (Index k = 0; k < out.size(); ++k) out[k] = whole[place_of_[left[k]]];
    return out;
  }
  Vector fit = panel_.fit(right, v);  // Woodbury's identity
  factors_[b].solve(fit);
  fit.array() -= fit.mean();
  out = panel_.correlate(fit, left);
  for (Index k = 0; k < out.size(); ++k)
    out[k] = (whole[place_of_[left[k]]] - out[k]) / (panel_.added_diagonal(left[k]) + ridge_);
  return out;
}

Vector Hessian::times(Ids variants, const Vector& beta) const {
  if (factors_.empty() || beta.isZero(0)) return panel_.times(variants, beta);
  return ridge_ * (beta - ridge_ * inverse_times(variants, variants, beta));
}

Vector Hessian::times(const Vector& beta) const {
  if (beta.size() != panel_.variants())
    throw std::invalid_argument("one coefficient for each variant");
  const Lists& blocks = panel_.blocks();
  Vector out(beta.size());
  parallel_for(blocks.size(), panel_.people() * beta.size() / blocks.size(), 1,
               [&](Index begin, Index end) {
                 for (Index b = begin; b < end; ++b)
                   out(blocks[b]) = times(blocks[b], pick(beta, blocks[b]));
               });
  return out;
}

Matrix Hessian::entries(Ids left, Ids right) const {
  if (factors_.empty()) return panel_.entries(left, right);
  const Vector scale = Vector::Constant(1, -square(ridge_));
  Matrix out(length(left), length(right));
  for (Index k = 0; k < out.cols(); ++k) {
    out.col(k) = inverse_times(left, right.subspan(k, 1), scale);
    for (Index i = 0; i < out.rows(); ++i) out(i, k) += left[i] == right[k] ? ridge_ : 0;
  }
  return out;
}

void HeldBlock::add(Ids variants) {
  if (variants.empty()) return;
  variants_.insert(variants_.end(), variants.begin(), variants.end());
  if (size() > std::clamp(2 * hessian_.panel().people(), kAlwaysKept, kMostKept)) {
    entries_.resize(0, 0);
    return;
  }
  const Eigen::MatrixXf added = hessian_.entries(variants_, variants).cast<float>();
  entries_.conservativeResize(size(), size());
  entries_.bottomRows(added.cols()) = added.transpose();
  entries_.rightCols(added.cols()) = added;
}

void HeldBlock::add_product(const double* beta, double* out) const {
  if (!has_entries()) {
    Vector::Map(out, size()) += hessian_.times(variants_, Vector::Map(beta, size()));
    return;
  }
  constexpr Index kBatch = 64;
  std::array<const float*, kBatch> columns{};
  std::array<double, kBatch> values{};
  Index count = 0;
  for (Index k = 0; k < size(); ++k) {
    columns[count] = column(k);
    values[count] = beta[k];
    count += beta[k] != 0 ? 1 : 0;
    if (count < kBatch && k + 1 < size()) continue;
    kernels().f32.combine(columns.data(), values.data(), std::exchange(count, 0), size(), out);
  }
}

}  // namespace ogl
