#include "ogl/solver/gram.hpp"

#include "ogl/design/dense.hpp"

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

Vector GramCache::times(const Vector& v) const {
  return pick(Rows(rows_).apply(slots_, v), slots_);
}

}  // namespace ogl
