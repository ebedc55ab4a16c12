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

void DistinctColumns::update(Subproblem& set) {
  design_ = &set.rough_design();
  if (!std::ranges::equal(features_, set.features())) {
    match(set, project(set));
    features_.assign(set.features().begin(), set.features().end());
  }
  columns_ = firsts_;
  for (Id& k : columns_) k = set.columns()[k];
}

// The product of each position's column with the probe. Each source is read once.
Vector DistinctColumns::project(const Subproblem& set) {
  const Design& whole = set.problem().design;
  if (probe_.size() == 0) {
    probe_ = random_probe(whole.rows());
    const Index count =
        whole.sources().empty() ? whole.cols() : std::ranges::max(whole.sources()) + 1;
    products_.setConstant(count, std::numeric_limits<double>::quiet_NaN());
  }
  IdList sources(set.features().begin(), set.features().end()), unknown, columns;
  if (const Ids all = whole.sources(); !all.empty()) {
    for (Id& j : sources) j = all[j];
  }
  for (Id k = 0; k < set.size(); ++k) {
    if (!set.original(k) || !std::isnan(products_[sources[k]])) continue;
    unknown.push_back(sources[k]);
    columns.push_back(set.columns()[k]);
  }
  if (!unknown.empty()) products_(unknown) = set.design().correlate(probe_, columns);
  return pick(products_, sources);
}

// By a hash table with open addressing, on the leading digits of the products.
void DistinctColumns::match(const Subproblem& set, const Vector& products) {
  const std::size_t slots = std::bit_ceil(2 * set.features().size() + 1);
  IdList table(slots, -1);
  firsts_.clear();
  numbers_.resize(set.size());
  signs_.resize(set.size());
  for (Id k = 0; k < set.size(); ++k) {
    const double size = std::abs(products[k]);
    const double slack = kEqual * set.problem().norms[set.features()[k]];
    const auto differs = [&](Id number) {
      return std::abs(std::abs(products[firsts_[number]]) - size) > slack;
    };
    std::size_t slot = (std::bit_cast<std::uint64_t>(size) >> 28) & (slots - 1);
    while (table[slot] >= 0 && differs(table[slot])) slot = (slot + 1) & (slots - 1);
    if (table[slot] < 0) {
      table[slot] = static_cast<Id>(firsts_.size());
      firsts_.push_back(k);
    }
    numbers_[k] = table[slot];
    signs_[k] = (products[k] < 0) == (products[firsts_[table[slot]]] < 0) ? 1 : -1;
  }
}

Vector DistinctColumns::spread(Vector correlation) const {
  if (size() == length(numbers_)) return correlation;
  Vector out(signs_.size());
  for (Index k = 0; k < out.size(); ++k) out[k] = signs_[k] * correlation[numbers_[k]];
  return out;
}

Vector DistinctColumns::collect(const Vector& beta) const {
  if (size() == length(numbers_)) return beta;
  Vector sums = Vector::Zero(size());
  for (Index k = 0; k < beta.size(); ++k) sums[numbers_[k]] += signs_[k] * beta[k];
  return sums;
}

Vector DistinctColumns::totals(const Vector& values) const {
  Vector sums = Vector::Zero(size());
  for (Index k = 0; k < values.size(); ++k) sums[numbers_[k]] += values[k];
  return sums;
}

}  // namespace ogl
