#include "ogl/solver/gram.hpp"

#include <array>

#include "ogl/design/dense.hpp"
#include "ogl/kernels/parallel.hpp"

namespace ogl {
namespace {

class Rows final : public ColumnDesign<double> {
 public:
  explicit Rows(const std::vector<std::vector<double>>& rows)
      : ColumnDesign(length(rows), length(rows)), rows_(rows) {}
  const double* column(Id j) const override { return rows_[j].data(); }

 private:
  const std::vector<std::vector<double>>& rows_;
};

}  // namespace

void GramCache::reset(const Curvature& curvature) {
  curvature_ = curvature;
  started_ = true;
  slots_.clear();
  positions_.clear();
  rows_.clear();
}

Index GramCache::count_missing(Ids positions) const {
  return std::ranges::count_if(positions, [&](Id k) { return !holds(k); });
}

// In bands, so that little more than one triangle is computed.
void GramCache::ensure(Ids positions, const Design& design, Ids columns) {
  constexpr Index kBand = 96;
  slots_.resize(columns.size(), -1);
  const Index known = size();
  for (const Id k : positions) {
    if (holds(k)) continue;
    slots_[k] = static_cast<Id>(size());
    positions_.push_back(k);
  }
  if (size() == known) return;
  IdList held;
  for (const Id k : positions_) held.push_back(columns[k]);
  rows_.resize(size());
  for (auto& row : rows_) {
    if (row.capacity() < rows_.size()) row.reserve(size() + size() / 4);
    row.resize(size());
  }
  for (Index begin = known; begin < size(); begin += kBand) {
    const Index end = std::min(begin + kBand, size());
    const Matrix band =
        design.gram(Ids(held).first(end), Ids(held).subspan(begin, end - begin), curvature_);
    for (Index b = begin; b < end; ++b)
      std::copy_n(band.col(b - begin).data(), end, rows_[b].data());
    for (Index a = 0; a < begin; ++a) {
      for (Index b = begin; b < end; ++b) rows_[a][b] = band(a, b - begin);
    }
  }
}

void GramCache::retain(Ids positions) {
  IdList renamed(size(), -1), kept;
  for (Id k = 0; k < length(positions); ++k) {
    if (holds(positions[k])) renamed[slots_[positions[k]]] = k;
  }
  slots_.assign(positions.size(), -1);
  positions_.clear();
  for (Id slot = 0; slot < length(renamed); ++slot) {
    if (renamed[slot] < 0) continue;
    slots_[renamed[slot]] = static_cast<Id>(size());
    positions_.push_back(renamed[slot]);
    kept.push_back(slot);
  }
  for (Index a = 0; a < size(); ++a) {
    rows_[a].swap(rows_[kept[a]]);
    for (Index b = 0; b < size(); ++b) rows_[a][b] = rows_[a][kept[b]];
    rows_[a].resize(size());
  }
  rows_.resize(size());
}

void GramCache::copy(Ids positions, Cholesky& factor) const {
  const Index n = length(positions);
  IdList slots;
  for (const Id j : positions) slots.push_back(slot(j));
  parallel_for((n + 7) / 8, 16 * n, 1, [&](Index begin, Index end) {
    for (Index turn = begin; turn < end; ++turn) {
      // Long and short panels alternate, which evens the work out.
      const Index first = 8 * (turn % 2 == 0 ? turn / 2 : (n + 7) / 8 - 1 - turn / 2);
      const Index height = std::min<Index>(8, n - first);
      std::array<const double*, 8> sources{};
      for (Index i = 0; i < height; ++i) sources[i] = row(positions[first + i]);
      double* target = factor.row(first);
      for (Index k = 0; k < first + height; ++k, target += Cholesky::kStride) {
        const Id column = slots[k];
        if (height == 8) {  // unrolled
          for (Index i = 0; i < 8; ++i) target[i] = sources[i][column];
        } else {
          for (Index i = 0; i < height; ++i) target[i] = sources[i][column];
        }
      }
    }
  });
}

Vector GramCache::times(const Vector& v) const {
  return pick(Rows(rows_).apply(slots_, v), slots_);
}

}  // namespace ogl
