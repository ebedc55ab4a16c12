#include "ogl/kernels/cholesky.hpp"

#include "ogl/kernels/kernels.hpp"
#include "ogl/kernels/parallel.hpp"

namespace ogl {
namespace {

constexpr Index kPanelsPerTask = 3;  // what the kernels take at once

// Adds sign A A' to a matrix in Cholesky's layout. Each of `panels` has eight rows of A.
void add_products(const std::vector<const double*>& panels, Index depth, double sign, double* out) {
  const Index count = length(panels), tasks = (count + kPanelsPerTask - 1) / kPanelsPerTask;
  parallel_for(tasks, 32 * kPanelsPerTask * count * depth, 1, [&](Index begin, Index end) {
    for (Index turn = begin; turn < end; ++turn) {
      // Long and short panels alternate, which evens the work out.
      const Index last = count - kPanelsPerTask * (turn % 2 == 0 ? turn / 2 : tasks - 1 - turn / 2);
      kernels().add_panel_products(panels.data(), std::max<Index>(last - kPanelsPerTask, 0), last,
                                   depth, sign, out);
    }
  });
}

}  // namespace

void Cholesky::reserve(Index needed, Index kept) {
  if (storage_.size() >= needed + kLine) return;
  Vector larger(needed + needed / 2 + kLine);
  std::copy_n(panels_, kept, aligned_start(larger));
  storage_.swap(larger);
  panels_ = aligned_start(storage_);
}

void Cholesky::resize(Index n) {
  size_ = n;
  const Index count = (n + 7) / 8;
  reserve(entries(n), 0);
  padded_.resize(8 * count);
  for (Index i = 0; i < 8 * count; i += 8) std::fill_n(row(i) + kStride * i, 64, 0.0);
  for (Index i = n; i < 8 * count; ++i) {
    for (Index k = 0; k <= i; ++k) row(i)[kStride * k] = k == i ? 1 : 0;
  }
}

void Cholesky::factor(const Vector& floors) {
  constexpr Index kBlocks = 6;  // block columns to a step: they stay in the L2 cache
  const Index count = padded_.size() / 8;
  padded_.setZero();
  padded_.head(size_) = floors;
  const auto finish = kernels().factor_panels;
  for (Index begin = 0; begin < count; begin += kBlocks) {
    const Index end = std::min(begin + kBlocks, count);
    finish(panels_, begin, end, begin, end, padded_.data());
    parallel_for(count - end, 16 * kBlocks * end, kPanelsPerTask, [&](Index first, Index last) {
      for (Index p = end + first; p < end + last; p += kPanelsPerTask) {
        finish(panels_, p, std::min(p + kPanelsPerTask, end + last), begin, end, padded_.data());
      }
    });
  }
}

void Cholesky::factor(const Matrix& matrix, Ids part, const Vector& ridge) {
  resize(length(part));
  for (Index i = 0; i < size_; ++i) {
    double* target = row(i);
    for (Index k = 0; k <= i; ++k) target[kStride * k] = matrix(part[k], part[i]);
    target[kStride * i] += ridge[i];
  }
  factor(ridge);
}

double Cholesky::log_determinant() const {
  double sum = 0;
  for (Index i = 0; i < size_; ++i)
    sum -= 2 * std::log(panels_[row_start(i) + kStride * i]);  // it holds 1 / L_ii
  return sum;
}

Vector Cholesky::padded(const Vector& x) const {
  Vector out = Vector::Zero(8 * panel_count());
  out.head(size_) = x;
  return out;
}

void Cholesky::solve(Vector& x) const {
  Vector whole = padded(x);
  kernels().solve_lower(panels_, panel_count(), whole.data());
  kernels().solve_upper(panels_, panel_count(), whole.data());
  x = whole.head(size_);
}

Vector Cholesky::solve_lower(const Vector& x) const {
  Vector whole = padded(x);
  kernels().solve_lower(panels_, panel_count(), whole.data());
  return whole.head(size_);
}

Vector Cholesky::solve_upper(const Vector& x) const {
  Vector whole = padded(x);
  kernels().solve_upper(panels_, panel_count(), whole.data());
  return whole.head(size_);
}

void Cholesky::solve_lower_each(Matrix& columns) const {
  constexpr Index kAtOnce = 2 * kPanelsPerTask;  // panels that share one reading of the factor
  const Index width = 8 * panel_count();
  const auto solve_some = [&](Index begin, Index end) {
    Vector storage(8 * width * kAtOnce + kLine);
    Eigen::Map<Eigen::Matrix<double, 8, Eigen::Dynamic>> rows(aligned_start(storage), 8,
                                                              width * kAtOnce);
    for (Index first = begin; first < end; first += kAtOnce) {
      const Index count = std::min(kAtOnce, end - first);
      const auto own = [&](Index p) {
        const Index at = 8 * (first + p);
        return columns.middleCols(at, std::min<Index>(8, columns.cols() - at));
      };
      rows.setZero();
      for (Index p = 0; p < count; ++p)
        rows.block(0, p * width, own(p).cols(), size_) = own(p).transpose();
      kernels().divide_panels(panels_, panel_count(), rows.data(), count);
      for (Index p = 0; p < count; ++p)
        own(p) = rows.block(0, p * width, own(p).cols(), size_).transpose();
    }
  };
  parallel_for((columns.cols() + 7) / 8, width * width, kAtOnce, solve_some);
}

void Cholesky::assign(const Eigen::Ref<const Matrix>& matrix) {
  resize(matrix.rows());
  for (Index i = 0; i < size_; ++i) {
    double* target = row(i);
    for (Index k = 0; k <= i; ++k) target[kStride * k] = matrix(k, i);
  }
}

void Cholesky::add(const Eigen::Ref<const Matrix>& matrix) {
  for (Index i = 0; i < size_; ++i) {
    double* target = row(i);
    for (Index k = 0; k <= i; ++k) target[kStride * k] += matrix(k, i);
  }
}

void Cholesky::scale_and_add_identity(const Vector& scale) {
  if (scale.size() > 0) {
    padded_.setZero();
    padded_.head(size_) = scale;
    for (Index first = 0; first < size_; first += 8) {
      Eigen::Map<Eigen::Array<double, 8, Eigen::Dynamic>> panel(row(first), 8, first + 8);
      for (Index k = 0; k < panel.cols(); ++k)
        panel.col(k) *= padded_[k] * padded_.segment<8>(first).array();
    }
  }
  for (Index i = 0; i < padded_.size(); ++i) row(i)[kStride * i] += 1;
}

// The columns of `a` become further rows of the factor, where they turn into a' L^-T.
Matrix Cholesky::inverse_form(const Matrix& a) {
  const Index first = padded_.size(), count = (a.cols() + 7) / 8;
  reserve(entries(first + a.cols()), entries(first));
  parallel_for(count, 4 * first * first, kPanelsPerTask, [&](Index begin, Index end) {
    for (Index p = begin; p < end; ++p) {
      Eigen::Map<Eigen::Matrix<double, 8, Eigen::Dynamic>> panel(row(first + 8 * p), 8, first);
      const Index height = std::min<Index>(8, a.cols() - 8 * p);
      panel.setZero();
      panel.topLeftCorner(height, size_) = a.middleCols(8 * p, height).transpose();
    }
    kernels().factor_panels(panels_, first / 8 + begin, first / 8 + end, 0, first / 8, nullptr);
  });
  std::vector<const double*> border(count);
  for (Index p = 0; p < count; ++p) border[p] = row(first + 8 * p);
  Vector tiles = Vector::Zero(entries(a.cols()));
  add_products(border, first, 1, tiles.data());
  return from_panels(tiles.data(), a.cols());
}

Matrix from_panels(const double* panels, Index n) {
  Matrix matrix(n, n);
  for (Index first = 0; first < n; first += 8) {
    const Index height = std::min<Index>(8, n - first);
    const Eigen::Map<const Eigen::Matrix<double, 8, Eigen::Dynamic>> panel(
        panels + Cholesky::entries(first), 8, first + height);
    matrix.block(first, 0, height, first + height) = panel.topRows(height);
    matrix.block(0, first, first, height) = panel.topLeftCorner(height, first).transpose();
    matrix.block(first, first, height, height).triangularView<Eigen::StrictlyUpper>() =
        panel.block(0, first, height, height).transpose();
  }
  return matrix;
}

void add_outer_products(const Matrix& columns, double* panels, const double* scale, double sign) {
  constexpr Index kDepth = 96;  // columns at a time: four panels of them stay in the L1 cache
  const Index count = (columns.rows() + 7) / 8, whole = columns.rows() / 8;
  const Index most = std::min(kDepth, columns.cols());
  Vector storage(8 * count * most + kLine);
  Eigen::Map<Eigen::Matrix<double, 8, Eigen::Dynamic>> packed(aligned_start(storage), 8,
                                                              count * most);
  packed.rightCols((count - whole) * most).setZero();
  std::vector<const double*> starts(count);
  for (Index p = 0; p < count; ++p) starts[p] = packed.data() + 8 * p * most;
  for (Index at = 0; at < columns.cols(); at += kDepth) {
    const Index depth = std::min(kDepth, columns.cols() - at), rest = columns.rows() % 8;
    for (Index k = 0; k < depth; ++k) {
      const auto column = columns.col(at + k);
      const double factor = scale == nullptr ? 1 : scale[at + k];
      for (Index p = 0; p < whole; ++p)
        packed.col(p * most + k) = factor * column.segment<8>(8 * p);
      if (rest > 0) packed.col(whole * most + k).head(rest) = factor * column.tail(rest);
    }
    add_products(starts, depth, sign, panels);
  }
}

}  // namespace ogl
