#include "ogl/solver/multipliers/sample_system.hpp"

#include "ogl/design/dense.hpp"
#include "ogl/kernels/kernels.hpp"
#include "ogl/kernels/parallel.hpp"
#include "ogl/solver/inner_solver.hpp"

namespace ogl {
namespace {

constexpr Index kMostSamples = 6000;            // bounds the memory of the factor
constexpr Index kKeptEntries = Index{1} << 24;  // of all kept products together
constexpr Index kLeastKept = 4;  // a smaller group's product is made faster than it is read
constexpr Index kRun = 1024;     // entries of the sum that stay in the L1 cache

constexpr double kRidge = 1e-15;  // of G, whose entries are at most 1

}  // namespace

double SampleSystem::cost(Index samples, Index rank, Index groups, Index features) {
  if (samples > kMostSamples) return std::numeric_limits<double>::infinity();
  const auto n = static_cast<double>(samples), g = static_cast<double>(groups);
  const auto p = static_cast<double>(features);
  const Index room = kKeptEntries / Cholesky::entries(samples);
  const double kept =
      features < kLeastKept * groups ? 0 : static_cast<double>(std::min(groups, room));
  const double remade = p * (1 - kept / g);
  const double border = g + static_cast<double>(2 * rank);
  const double blocked = n * n * (n / 3 + border + remade) / 2 + square(border) * (n + border) / 2;
  return blocked / kBlockedSpeed + kept * n * n / 2 + 2 * n * p;
}

const double* SampleSystem::kept_product(const Subproblem& set, const Terms& terms, Index g) {
  const Index entries = Cholesky::entries(set.design().rows());
  const Ids members = terms.features[g];
  if (length(members) < kLeastKept) return nullptr;
  const bool full = (length(products_) + 1) * entries > kKeptEntries;
  if (full && !products_.contains(terms.key(g))) return nullptr;
  Product& product = products_[terms.key(g)];
  if (!std::ranges::equal(product.features, members)) {
    product.features.assign(members.begin(), members.end());
    product.panels.setZero(entries);
    in_batches(terms.columns[g], set.design().rows(), [&](Index, Ids part) {
      add_outer_products(set.design().gather(part), product.panels.data());
    });
  }
  return product.panels.data();
}

void SampleSystem::forget_idle(const Terms& terms) {
  IdList keys;
  for (Index g = 0; g < terms.size(); ++g) keys.push_back(terms.key(g));
  std::ranges::sort(keys);
  std::erase_if(products_,
                [&](const auto& entry) { return !std::ranges::binary_search(keys, entry.first); });
}

void SampleSystem::factor(const Subproblem& set, const Terms& terms, const Vector& eta,
                          const Curvature& curvature) {
  const Index samples = set.design().rows(), entries = Cholesky::entries(samples);
  forget_idle(terms);
  Pointers kept;
  IdList others;
  std::vector<double> multipliers, roots;
  for (Index g = 0; g < terms.size(); ++g) {
    if (eta[g] == 0) continue;
    if (const double* product = kept_product(set, terms, g)) {
      kept.push_back(product);
      multipliers.push_back(eta[g]);
    } else {
      others.insert(others.end(), terms.columns[g].begin(), terms.columns[g].end());
      roots.resize(others.size(), std::sqrt(eta[g]));
    }
  }
  factor_.resize(samples);
  double* sum = factor_.row(0);
  parallel_for(entries, length(kept), kRun, [&](Index begin, Index end) {
    Pointers shifted = kept;
    for (const double*& pointer : shifted) pointer += begin;
    std::fill(sum + begin, sum + end, 0.0);
    kernels().f64.combine(shifted.data(), multipliers.data(), length(kept), end - begin,
                          sum + begin);
  });
  in_batches(others, samples, [&](Index at, Ids part) {
    add_outer_products(
        set.design().gather(part) * Vector::Map(&roots[at], length(part)).asDiagonal(), sum);
  });
  scale_ = curvature.weights.cwiseSqrt();
  factor_.scale_and_add_identity(scale_);
  factor_.factor(Vector::Constant(samples, 0.5));  // every pivot is at least 1, but for rounding
  low_rank_ = scale_.size() > 0 && curvature.rank() > 0 ? curvature.factor() : Matrix(samples, 0);
  if (low_rank_.cols() == 0) return;
  low_rank_.array().colwise() /= scale_.array().max(kTiny);
  const IdList all = first_ids(low_rank_.cols());
  Matrix small = factor_.inverse_form(low_rank_) - symmetric_gram(as_design(low_rank_), all, {});
  small.diagonal().array() += 1;
  small_.factor(small, all, Vector::Constant(small.rows(), kRidge));
}

// With r = S p and b = S^-1 (residual + C fit), p = T (b + U z) where G z = U' (b - T b).
std::pair<Vector, double> SampleSystem::solve(const Vector& fit, const Vector& residual) {
  if (scale_.size() == 0) {
    Vector r = fit + residual;
    factor_.solve(r);
    return {r, r.dot(fit + residual) / 2};
  }
  const Vector pull = residual.cwiseQuotient(scale_.cwiseMax(kTiny)),
               scaled = scale_.cwiseProduct(fit);
  const Vector b = pull + scaled - low_rank_ * (low_rank_.transpose() * scaled);
  Vector p = b, lifted = Vector::Zero(b.size());
  factor_.solve(p);
  if (low_rank_.cols() > 0) {
    Vector z = low_rank_.transpose() * (b - p);
    small_.solve(z);
    lifted = low_rank_ * z;
    p = b + lifted;
    factor_.solve(p);
  }
  return {scale_.cwiseProduct(p), (p.dot(scaled) + pull.dot(p - lifted)) / 2};
}

Matrix SampleSystem::form(Matrix a) {
  if (scale_.size() > 0) a.array().colwise() *= scale_.array();
  const Index rank = low_rank_.cols(), count = a.cols();
  if (rank == 0) return factor_.inverse_form(a);
  Matrix both(a.rows(), rank + count);
  both << low_rank_, a;
  const Matrix whole = factor_.inverse_form(both);
  return whole.bottomRightCorner(count, count) -
         small_.inverse_form(whole.topRightCorner(rank, count));
}

}  // namespace ogl
