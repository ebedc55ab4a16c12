#include "ogl/summary/panel.hpp"

#include <stdexcept>

#include "ogl/kernels/kernels.hpp"
#include "ogl/kernels/parallel.hpp"

namespace ogl {
namespace {

constexpr double kLeastVariance = 1e-12;  // less is the rounding of a constant
// A block keeps the entries of twice as many variants as there are people, within these limits.
// Higher ones would trade memory for time.
constexpr Index kAlwaysKept = 1024, kMostKept = 4096;

}  // namespace

Panel::Panel(const Design& genotypes, Lists blocks, double shrinkage)
    : genotypes_(genotypes), blocks_(std::move(blocks)), shrinkage_(shrinkage) {
  if (!(shrinkage >= 0 && shrinkage <= 1))
    throw std::invalid_argument("the shrinkage must be from 0 to 1");
  IdList sorted = blocks_.items;
  std::ranges::sort(sorted);
  if (blocks_.size() < 1 || blocks_.starts.front() != 0 || blocks_.starts.back() != variants() ||
      !std::ranges::is_sorted(blocks_.starts) || sorted != first_ids(variants())) {
    throw std::invalid_argument("each variant must be in one block");
  }
  Moments moments = genotypes.moments(Vector::Ones(people()));
  mean_ = std::move(moments.mean);
  const auto scatter = moments.scatter.array();
  scale_ = (scatter > kLeastVariance * people()).select(((1 - shrinkage) / scatter).sqrt(), 0);
}

Vector Panel::times(Ids variants, const Vector& beta) const {
  if (beta.isZero(0)) return beta;
  const Vector scale = pick(scale_, variants);
  Vector fit = genotypes_.apply(variants, scale.cwiseProduct(beta));
  fit.array() -= fit.mean();
  Vector out = scale.cwiseProduct(genotypes_.correlate(fit, variants));
  for (Index k = 0; k < out.size(); ++k) out[k] += added_diagonal(variants[k]) * beta[k];
  return out;
}

Vector Panel::times(const Vector& beta) const {
  if (beta.size() != variants()) throw std::invalid_argument("one coefficient for each variant");
  Vector out(variants());
  parallel_for(blocks_.size(), people() * variants() / blocks_.size(), 1,
               [&](Index begin, Index end) {
                 for (Index b = begin; b < end; ++b)
                   out(blocks_[b]) = times(blocks_[b], pick(beta, blocks_[b]));
               });
  return out;
}

Matrix Panel::entries(Ids left, Ids right) const {
  Matrix out = genotypes_.products(left, right, {});
  for (Index b = 0; b < out.cols(); ++b) {
    for (Index a = 0; a < out.rows(); ++a) {
      const Id i = left[a], j = right[b];
      const double centred = out(a, b) - static_cast<double>(people()) * mean_[i] * mean_[j];
      out(a, b) = i == j ? 1 : scale_[i] * scale_[j] * centred;
    }
  }
  return out;
}

void HeldBlock::add(Ids variants) {
  if (variants.empty()) return;
  variants_.insert(variants_.end(), variants.begin(), variants.end());
  if (size() > std::clamp(2 * panel_.people(), kAlwaysKept, kMostKept)) {
    entries_.resize(0, 0);
    return;
  }
  const Eigen::MatrixXf added = panel_.entries(variants_, variants).cast<float>();
  entries_.conservativeResize(size(), size());
  entries_.bottomRows(added.cols()) = added.transpose();
  entries_.rightCols(added.cols()) = added;
}

void HeldBlock::add_product(const double* beta, double* out) const {
  if (!has_entries()) {
    Vector::Map(out, size()) += panel_.times(variants_, Vector::Map(beta, size()));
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
