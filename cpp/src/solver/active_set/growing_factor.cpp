#include "ogl/solver/active_set/growing_factor.hpp"

#include "ogl/design/design.hpp"
#include "ogl/kernels/kernels.hpp"
#include "ogl/kernels/parallel.hpp"

namespace ogl {
namespace {

constexpr Index kRows = 4;  // at a time: they share their loads, and none waits for another

struct Rotation {
  double cosine, sine;
};

// Rotation k acts on the entries k and k + 1 of each row.
template <Index Rows>
void rotate(double* const* rows, const std::vector<Rotation>& rotations, Index begin, Index end) {
  std::array<double, Rows> carried{};
  for (Index r = 0; r < Rows; ++r) carried[r] = rows[r][begin];
  for (Index k = begin; k < end; ++k) {
    const auto [cosine, sine] = rotations[k];
    for (Index r = 0; r < Rows; ++r) {
      const double next = rows[r][k + 1];
      rows[r][k] = cosine * carried[r] + sine * next;
      carried[r] = cosine * next - sine * carried[r];
    }
  }
  for (Index r = 0; r < Rows; ++r) rows[r][end] = carried[r];
}

// One step of forward substitution, in each of the columns [begin, end).
void substitute(const std::vector<double>& row, Matrix& columns, const Pointers& pointers,
                Index begin, Index end, Vector& sums) {
  const Index i = length(row) - 1;
  kernels().f64.dots(pointers.data() + begin, end - begin, row.data(), i, sums.data() + begin);
  for (Index k = begin; k < end; ++k) columns(i, k) = (columns(i, k) - sums[k]) / row.back();
}

}  // namespace

void GrowingFactor::append(Matrix products, const Vector& ridge) {
  const Index known = size(), count = products.cols();
  const Pointers pointers = column_pointers(products);
  Vector sums(count);
  parallel_for(count, known * known / 2, kLine, [&](Index begin, Index end) {
    for (const auto& row : rows_) substitute(row, products, pointers, begin, end, sums);
  });
  for (Index k = 0; k < count; ++k) {
    check_interrupt();
    const Index i = known + k;
    const double pivot = products(i, k) - products.col(k).head(i).squaredNorm();
    products(i, k) = std::sqrt(std::max(pivot, 0.0) + ridge[k]);
    rows_.emplace_back(pointers[k], pointers[k] + i + 1);
    substitute(rows_.back(), products, pointers, k + 1, count, sums);
  }
}

// Each later row then has one entry too many. Rotations of neighbouring columns take those away.
void GrowingFactor::remove(Index place) {
  rows_.erase(rows_.begin() + place);
  std::vector<Rotation> rotations;
  for (Index first = place; first < size(); first += kRows) {
    const Index count = std::min(kRows, size() - first),
                shared = count == kRows ? first - place : 0;
    std::array<double*, kRows> starts{};
    for (Index k = 0; k < count; ++k) starts[k] = &rows_[first + k][place];
    if (count == kRows) rotate<kRows>(starts.data(), rotations, 0, shared);
    for (Index k = 0; k < count; ++k) {
      rotate<1>(&starts[k], rotations, shared, length(rotations));
      double* last = starts[k] + length(rotations);
      const double norm = std::hypot(last[0], last[1]);
      rotations.push_back({last[0] / norm, last[1] / norm});
      last[0] = norm;
      rows_[first + k].pop_back();
    }
  }
}

void GrowingFactor::solve(Vector& x) const {
  std::array<const double*, kRows> rows{};
  std::array<double, kRows> numbers{};
  for (Index first = 0; first < size(); first += kRows) {
    const Index count = std::min(kRows, size() - first);
    for (Index k = 0; k < count; ++k) rows[k] = rows_[first + k].data();
    kernels().f64.dots(rows.data(), count, x.data(), first, numbers.data());
    for (Index k = 0; k < count; ++k) {
      for (Index i = first; i < first + k; ++i) numbers[k] += rows[k][i] * x[i];
      x[first + k] = (x[first + k] - numbers[k]) / rows[k][first + k];
    }
  }
  for (Index end = size(); end > 0; end -= kRows) {
    const Index count = std::min(kRows, end), first = end - count;
    for (Index k = count - 1; k >= 0; --k) {
      rows[k] = rows_[first + k].data();
      numbers[k] = -(x[first + k] /= rows[k][first + k]);
      for (Index i = first; i < first + k; ++i) x[i] += numbers[k] * rows[k][i];
    }
    kernels().f64.combine(rows.data(), numbers.data(), count, first, x.data());
  }
}

}  // namespace ogl
