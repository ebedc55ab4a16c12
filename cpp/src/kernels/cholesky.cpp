#include "ogl/kernels/cholesky.hpp"

#include "ogl/kernels/kernels.hpp"
#include "ogl/kernels/parallel.hpp"

namespace ogl {

void Cholesky::resize(Index n, Index border) {
  size_ = n;
  const Index count = (n + 7) / 8;
  const Index needed = entries(8 * count + border) + kLine;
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

void Cholesky::factor(const Matrix& matrix, Ids part, const Vector& ridge, Index border) {
  resize(length(part), border);
  for (Index i = 0; i < size_; ++i) {
    double* target = row(i);
    for (Index k = 0; k <= i; ++k) target[kStride * k] = matrix(part[k], part[i]);
    target[kStride * i] += ridge[i];
  }
  factor(ridge);
}

void Cholesky::solve(Vector& x) {
  padded_.setZero();
  padded_.head(size_) = x;
  kernels().solve_panels(panels_, padded_.size() / 8, padded_.data());
  x = padded_.head(size_);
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
  parallel_for(count, 4 * first * first, 1, [&](Index begin, Index end) {
    for (Index p = begin; p < end; ++p) {
      Eigen::Map<Eigen::Matrix<double, 8, Eigen::Dynamic>> panel(row(first + 8 * p), 8, first);
      const Index height = std::min<Index>(8, a.cols() - 8 * p);
      panel.setZero();
      panel.topLeftCorner(height, size_) = a.middleCols(8 * p, height).transpose();
    }
    kernels().factor_panels(panels_, first / 8 + begin, first / 8 + end, 0, first / 8, nullptr);
  });
  Matrix form(8 * count, 8 * count);
  parallel_for(count, 32 * count * first, 1, [&](Index begin, Index end) {
    for (Index p = begin; p < end; ++p) {
      for (Index q = 0; q <= p; ++q) {
        Eigen::Matrix<double, 8, 8> tile = Eigen::Matrix<double, 8, 8>::Zero();
        kernels().add_panel_product(row(first + 8 * p), row(first + 8 * q), first, tile.data());
        form.block<8, 8>(8 * p, 8 * q) = tile;
        form.block<8, 8>(8 * q, 8 * p) = tile.transpose();
      }
    }
  });
  return form.topLeftCorner(a.cols(), a.cols());
}

void add_outer_products(const Matrix& columns, double* panels) {
  constexpr Index kDepth = 128;  // columns at a time: two panels of them stay in the L1 cache
  const Index count = (columns.rows() + 7) / 8;
  Matrix packed = Matrix::Zero(8, count * std::min(kDepth, columns.cols()));
  for (Index at = 0; at < columns.cols(); at += kDepth) {
    const Index depth = std::min(kDepth, columns.cols() - at), most = packed.cols() / count;
    for (Index p = 0; p < count; ++p) {
      const Index height = std::min<Index>(8, columns.rows() - 8 * p);
      packed.block(0, p * most, height, depth) = columns.block(8 * p, at, height, depth);
    }
    parallel_for(count, 32 * count * depth, 1, [&](Index begin, Index end) {
      for (Index turn = begin; turn < end; ++turn) {
        // Long and short panels alternate, which evens the work out.
        const Index p = turn % 2 == 0 ? turn / 2 : count - 1 - turn / 2;
        for (Index q = 0; q <= p; ++q) {
          kernels().add_panel_product(&packed(0, p * most), &packed(0, q * most), depth,
                                      panels + Cholesky::entries(8 * p) + 64 * q);
        }
      }
    });
  }
}

}  // namespace ogl
