#include "ogl/solver/multipliers/distinct_columns.hpp"

#include <bit>
#include <random>

namespace ogl {
namespace {

constexpr double kEqual = 1e-13;  // of a column's norm: what rounding may leave between copies

Vector random_probe(Index size) {
  std::minstd_rand random(1);  // NOLINT(bugprone-random-generator-seed): results must repeat
  Vector probe(size);
  for (double& value : probe) value = static_cast<double>(random()) / std::minstd_rand::max() - 0.5;
  return probe;
}

}  // namespace

bool DistinctColumns::update(Subproblem& set) {
  design_ = &set.rough_design();
  const bool changed = !std::ranges::equal(features_, set.features());
  if (changed) {
    project(set);
    match(set);
    features_.assign(set.features().begin(), set.features().end());
  }
  columns_ = firsts_;
  for (Id& k : columns_) k = set.columns()[k];
  return changed;
}

// A set keeps the order of the features that stay, and appends the new ones.
void DistinctColumns::project(const Subproblem& set) {
  if (probe_.size() == 0) probe_ = random_probe(set.design().rows());
  Vector products(set.size());
  Index known = 0;
  for (Index k = 0; k < length(features_) && known < set.size(); ++k) {
    if (features_[k] == set.features()[known]) products[known++] = products_[k];
  }
  products.tail(set.size() - known) = set.design().correlate(probe_, set.columns().subspan(known));
  products_.swap(products);
}

// By a hash table with open addressing, on the leading digits of the products.
void DistinctColumns::match(const Subproblem& set) {
  const std::size_t slots = std::bit_ceil(2 * set.features().size() + 1);
  IdList table(slots, -1);
  firsts_.clear();
  numbers_.resize(set.size());
  signs_.resize(set.size());
  for (Id k = 0; k < set.size(); ++k) {
    const double size = std::abs(products_[k]);
    const double slack = kEqual * set.problem().norms[set.features()[k]];
    const auto differs = [&](Id number) {
      return std::abs(std::abs(products_[firsts_[number]]) - size) > slack;
    };
    std::size_t slot = (std::bit_cast<std::uint64_t>(size) >> 28) & (slots - 1);
    while (table[slot] >= 0 && differs(table[slot])) slot = (slot + 1) & (slots - 1);
    if (table[slot] < 0) {
      table[slot] = static_cast<Id>(firsts_.size());
      firsts_.push_back(k);
    }
    numbers_[k] = table[slot];
    signs_[k] = (products_[k] < 0) == (products_[firsts_[table[slot]]] < 0) ? 1 : -1;
  }
}

Vector DistinctColumns::correlate(const Vector& r) const {
  Vector found = design_->correlate(r, columns_);
  if (size() == length(numbers_)) return found;
  return pick(found, numbers_).cwiseProduct(signs_);
}

Vector DistinctColumns::apply(const Vector& beta) const {
  if (size() == length(numbers_)) return design_->apply(columns_, beta);
  return design_->apply(columns_, totals(beta.cwiseProduct(signs_)));
}

Vector DistinctColumns::totals(const Vector& values) const {
  Vector sums = Vector::Zero(size());
  for (Index k = 0; k < values.size(); ++k) sums[numbers_[k]] += values[k];
  return sums;
}

}  // namespace ogl
