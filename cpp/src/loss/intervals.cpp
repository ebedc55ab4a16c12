#include "ogl/loss/intervals.hpp"

#include <bit>

namespace ogl {
namespace {

// The first point after the cut. A single point has only that side.
Index cut_of(const Intervals::Span& span) {
  const auto first = static_cast<std::size_t>(span.first),
             last = static_cast<std::size_t>(span.end - 1);
  return static_cast<Index>(first == last ? last : last & ~(std::bit_floor(first ^ last) - 1));
}

}  // namespace

Intervals::Intervals(const std::vector<Span>& spans, Index points)
    : cells_(spans.size()), points_(points) {
  std::vector<std::array<Index, 2>> reaches(points), ends(points);  // by cut, before and after it
  for (const Span& span : spans) {
    if (span.first >= span.end) continue;
    const Index cut = cut_of(span);
    reaches[cut] = {std::max(reaches[cut][0], cut - span.first),
                    std::max(reaches[cut][1], span.end - cut)};
  }
  for (Index cut = 0; cut < points; ++cut) {
    const auto [before, after] = reaches[cut];
    if (before > 0) chains_.push_back({cell_count_, cut - before, 1, before});
    if (after > 0) chains_.push_back({cell_count_ + before, cut + after - 1, -1, after});
    ends[cut] = {cell_count_ + before, cell_count_ + before + after};
    cell_count_ += before + after;
  }
  for (Index k = 0; k < length(spans); ++k) {
    const auto [first, end] = spans[k];
    if (first >= end) continue;
    const Index cut = cut_of(spans[k]);
    cells_[k] = {first < cut ? ends[cut][0] - (cut - first) : 0, ends[cut][1] - (end - cut)};
  }
}

Vector Intervals::at_points(const Vector& values) const {
  Vector cells = Vector::Zero(cell_count_), out = Vector::Zero(points_);
  for (Index k = 0; k < values.size(); ++k) {
    for (const Index cell : cells_[k]) cells[cell] += values[k];
  }
  for (const Chain& chain : chains_) {
    double sum = 0;
    for (Index k = 0; k < chain.size; ++k)
      out[chain.point + k * chain.step] += sum += cells[chain.cell + k];
  }
  return out;
}

Vector Intervals::over_intervals(const Vector& values) const {
  Vector cells(cell_count_), out(length(cells_));
  cells[0] = 0;
  for (const Chain& chain : chains_) {
    double sum = 0;
    for (Index k = chain.size - 1; k >= 0; --k)
      cells[chain.cell + k] = sum += values[chain.point + k * chain.step];
  }
  for (Index k = 0; k < out.size(); ++k) out[k] = cells[cells_[k][0]] + cells[cells_[k][1]];
  return out;
}

}  // namespace ogl
