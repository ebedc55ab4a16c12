#include "ogl/kernels/cholesky.hpp"

#include "ogl/kernels/kernels.hpp"
#include "ogl/kernels/parallel.hpp"

namespace ogl {

void Cholesky::resize(Index n) {
  size_ = n;
  const Index count = (n + 7) / 8;
  const Index needed = 32 * count * (count + 1) + 8;
  if (storage_.size() < needed) storage_.resize(2 * needed);
  panels_ = aligned_start(storage_);
  padded_.resize(8 * count);
  for (Index i = 0; i < 8 * count; i += 8) std::fill_n(row(i) + kStride * i, 64, 0.0);
  for (Index i = n; i < 8 * count; ++i) {
    for (Index k = 0; k <= i; ++k) row(i)[kStride * k] = k == i ? 1 : 0;
  }
}

void Cholesky::factor(const Vector& floors) {
  constexpr Index kBlocks = 6;  // block columns to a step: they stay in the L2 cache
  constexpr Index kRows = 3;    // panels to a task
  const Index count = padded_.size() / 8;
  padded_.setZero();
  padded_.head(size_) = floors;
  const auto finish = kernels().factor_panels;
  for (Index begin = 0; begin < count; begin += kBlocks) {
    const Index end = std::min(begin + kBlocks, count);
    finish(panels_, begin, end, begin, end, padded_.data());
    parallel_for(count - end, 16 * kBlocks * end, kRows, [&](Index first, Index last) {
      for (Index p = end + first; p < end + last; p += kRows) {
        finish(panels_, p, std::min(p + kRows, end + last), begin, end, padded_.data());
      }
    });
  }
}

void Cholesky::solve(Vector& x) {
  padded_.setZero();
  padded_.head(size_) = x;
  kernels().solve_panels(panels_, padded_.size() / 8, padded_.data());
  x = padded_.head(size_);
}

}  // namespace ogl
