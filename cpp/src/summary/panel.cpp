#include "ogl/summary/panel.hpp"

#include <stdexcept>

namespace ogl {
namespace {

constexpr double kLeastVariance = 1e-12;  // less is the rounding of a constant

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

Matrix Panel::columns(Ids variants) const {
  Matrix out = genotypes_.gather(variants);
  out.rowwise() -= pick(mean_, variants).transpose();
  out *= pick(scale_, variants).asDiagonal();
  return out;
}

Vector Panel::fit(Ids variants, const Vector& beta) const {
  Vector out = genotypes_.apply(variants, pick(scale_, variants).cwiseProduct(beta));
  out.array() -= out.mean();
  return out;
}

Vector Panel::correlate(const Vector& centred_fit, Ids variants) const {
  return pick(scale_, variants).cwiseProduct(genotypes_.correlate(centred_fit, variants));
}

Vector Panel::times(Ids variants, const Vector& beta) const {
  if (beta.isZero(0)) return beta;
  Vector out = correlate(fit(variants, beta), variants);
  for (Index k = 0; k < out.size(); ++k) out[k] += added_diagonal(variants[k]) * beta[k];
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

}  // namespace ogl
