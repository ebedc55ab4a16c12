#include "ogl/design/linkage.hpp"

#include "ogl/design/view.hpp"

namespace ogl {
namespace {

// More neighbours would find longer links, and larger blocks would cut fewer. Both cost products.
constexpr Index kNeighbours = 4, kLargestBlock = 128;
// A weaker correlation is no link, and neither is one within so many standard errors of none.
constexpr double kWeakestLink = 0.02, kChance = 4;

// Ends a block wherever no link crosses, and cuts what is still too large at a weak link.
void cut(const Vector& links, double weakest, std::vector<Index>& starts) {
  for (Index end = 1; end <= links.size(); ++end) {
    if (end - starts.back() > kLargestBlock) {
      const Index from = starts.back() + kLargestBlock / 2;
      Index at = 0;
      links.segment(from, end - from).minCoeff(&at);
      starts.push_back(from + at);
    }
    if (end == links.size() || links[end] < weakest) starts.push_back(end);
  }
}

}  // namespace

Linkage::Linkage(const Design& raw, const Vector& root_weights, const Matrix& basis, Vector norms)
    : raw_(raw),
      weights_(root_weights.cwiseAbs2()),
      norms_(std::move(norms)),
      rank_(basis.cols()),
      directions_(raw.rows(), rank_ + (centres(basis, root_weights) ? 0 : 1)) {
  if (basis.cols() > 0) directions_.leftCols(basis.cols()) = basis;
  if (directions_.cols() > basis.cols()) {
    Vector constant = root_weights;
    project_out(basis, constant);
    directions_.col(basis.cols()) = constant.normalized();
  }
  directions_.array().colwise() *= root_weights.array();
}

Linkage::Run Linkage::find(Ids sources) {
  Run run{sources, {}};
  IdList fresh(sources.begin(), sources.end());
  std::erase_if(fresh, [&](Id j) { return known_.contains(j); });
  if (!fresh.empty()) {
    const Matrix overlaps = raw_.correlate_each(directions_, fresh);
    for (Index k = 0; k < length(fresh); ++k) known_[fresh[k]].overlaps = overlaps.col(k);
  }
  for (const Id j : run.sources) run.known.push_back(&known_[j]);
  return run;
}

const double* Linkage::stored(const Run& run, Index earlier, Index later) {
  const auto& products = run.known[later]->products;
  const auto found =
      std::ranges::lower_bound(products, run.sources[earlier], {}, &std::pair<Id, double>::first);
  return found != products.end() && found->first == run.sources[earlier] ? &found->second : nullptr;
}

double Linkage::product(const Run& run, Index earlier, Index later) {
  return *stored(run, earlier, later);
}

void Linkage::meet(const Run& run, const std::vector<Index>& firsts) {
  IdList earlier, later, left, right;
  for (Id k = 0; k < length(firsts); ++k) {
    for (auto i = static_cast<Id>(firsts[k]); i <= k; ++i) {
      if (stored(run, i, k) != nullptr) continue;
      earlier.push_back(i);
      later.push_back(k);
      left.push_back(run.sources[i]);
      right.push_back(run.sources[k]);
    }
  }
  if (left.empty()) return;
  const Vector found = raw_.paired_products(left, right, weights_);
  for (Index n = 0; n < found.size(); ++n) {
    Known& own = *run.known[later[n]];
    own.products.emplace_back(left[n],
                              found[n] - own.overlaps.dot(run.known[earlier[n]]->overlaps));
    if (n + 1 == found.size() || later[n + 1] != later[n]) std::ranges::sort(own.products);
  }
}

// For each column, the strongest correlation of one before it with it or a later one.
Vector Linkage::links(const Run& run) const {
  Vector strongest = Vector::Zero(length(run.sources));
  for (Index k = 0; k < strongest.size(); ++k) {
    for (Index i = std::max<Index>(k - kNeighbours, 0); i < k; ++i) {
      const double sizes = std::max(product(run, i, i) * product(run, k, k), kTiny);
      auto crossed = strongest.segment(i + 1, k - i);
      crossed = crossed.cwiseMax(std::abs(product(run, i, k)) / std::sqrt(sizes));
    }
  }
  return strongest;
}

LinkedGram Linkage::gram(Ids sources, const Vector& norms) {
  const std::scoped_lock lock(mutex_);
  const Run run = find(sources);
  std::vector<Index> firsts(sources.size());
  for (Index k = 0; k < length(firsts); ++k) firsts[k] = std::max<Index>(k - kNeighbours, 0);
  meet(run, firsts);
  LinkedGram out;
  const double samples = square(weights_.sum()) / weights_.squaredNorm();
  cut(links(run), std::max(kWeakestLink, kChance / std::sqrt(samples)), out.starts);
  for (Index b = 0; b + 1 < length(out.starts); ++b)
    std::fill(firsts.begin() + out.starts[b], firsts.begin() + out.starts[b + 1], out.starts[b]);
  meet(run, firsts);
  const Vector own = pick(norms_, sources);
  const Vector scale = (own.array() > 0).select(norms.cwiseQuotient(own), 0);
  for (Index b = 0; b + 1 < length(out.starts); ++b) {
    const Index first = out.starts[b], size = out.starts[b + 1] - first;
    Matrix& block = out.grams.emplace_back(size, size);
    for (Index k = 0; k < size; ++k) {
      for (Index i = 0; i <= k; ++i) {
        block(i, k) = block(k, i) =
            scale[first + i] * scale[first + k] * product(run, first + i, first + k);
      }
    }
  }
  out.shared = Vector::Zero(scale.size());
  if (directions_.cols() > rank_) {
    for (Index k = 0; k < scale.size(); ++k)
      out.shared[k] = scale[k] * run.known[k]->overlaps[rank_];
  }
  return out;
}

}  // namespace ogl
