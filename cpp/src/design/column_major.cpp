#include <array>
#include <memory>

#include "ogl/design/dense.hpp"
#include "ogl/kernels/kernels.hpp"
#include "ogl/kernels/parallel.hpp"

namespace ogl {
namespace {

constexpr Index kColumnBatch = 64;       // column pointers handed to a kernel at once
constexpr Index kAlignment = 2 * kLine;  // spare entries, of which a cache line takes no more

}  // namespace

template <class T>
Vector ColumnDesign<T>::correlate(const Vector& r, Ids columns) const {
  Vector out(length(columns));
  parallel_for(length(columns), rows(), kLine, [&](Index begin, Index end) {
    std::array<const T*, kColumnBatch> pointers{};
    for (Index at = begin; at < end; at += kColumnBatch) {
      const Index count = std::min(kColumnBatch, end - at);
      locate(columns.subspan(at, count), pointers.data());
      kernels().dense<T>().dots(pointers.data(), count, r.data(), rows(), &out[at]);
    }
  });
  return out;
}

template <class T>
Matrix ColumnDesign<T>::gather(Ids columns) const {
  Matrix out(rows(), length(columns));
  parallel_for(length(columns), rows(), 1, [&](Index begin, Index end) {
    for (Index k = begin; k < end; ++k) std::copy_n(column(columns[k]), rows(), out.col(k).data());
  });
  return out;
}

template <class T>
Matrix ColumnDesign<T>::gather_rows(Ids rows, Ids columns) const {
  Matrix out(length(columns), length(rows));
  for (Index k = 0; k < out.rows(); ++k) {
    const T* entries = column(columns[k]);
    for (Index i = 0; i < out.cols(); ++i) out(k, i) = entries[rows[i]];
  }
  return out;
}

// Split by columns, as `correlate` is, so that each thread finds its share in its own cache.
template <class T>
Vector ColumnDesign<T>::apply(Ids columns, const Vector& coef) const {
  const auto sum = [&](Ids some, const double* values) {
    return parallel_sum(length(some), rows(), [&](Index first, Index size, double* out) {
      std::array<const T*, kColumnBatch> pointers{};
      for (Index at = first; at < first + size; at += kColumnBatch) {
        const Index count = std::min(kColumnBatch, first + size - at);
        locate(some.subspan(at, count), pointers.data());
        kernels().dense<T>().combine(pointers.data(), values + at, count, rows(), out);
      }
    });
  };
  if (std::ranges::find(coef, 0.0) == coef.end()) return sum(columns, coef.data());
  const Nonzeros used(columns, coef);
  return sum(used.columns, used.values.data());
}

template <class T>
Matrix ColumnDesign<T>::correlate_each(const Matrix& r, Ids columns) const {
  Matrix out = Matrix::Zero(length(columns), r.cols());
  std::vector<const T*> pointers;
  for (const Id j : columns) pointers.push_back(column(j));
  const Pointers right = column_pointers(r);
  parallel_for(out.rows(), r.size(), kLine, [&](Index begin, Index end) {
    for (Index at = begin; at < end; at += kColumnBatch) {
      kernels().dense<T>().cross(&pointers[at], std::min(kColumnBatch, end - at), right.data(),
                                 r.cols(), rows(), &out(at, 0), out.rows());
    }
  });
  return out.transpose();
}

template <class T>
Matrix ColumnDesign<T>::apply_each(Ids columns, const Matrix& coefs) const {
  const IdList used = Nonzeros(first_ids(coefs.cols()), coefs.cwiseAbs().colwise().sum()).columns;
  std::vector<const T*> pointers;
  for (const Id k : used) pointers.push_back(column(columns[k]));
  const Matrix values = coefs(Eigen::all, used);
  const Index outputs = coefs.rows();
  const auto add = [&](Index first, Index size, double* out) {
    kernels().dense<T>().combine_each(pointers.data() + first, values.data() + first * outputs,
                                      size, outputs, rows(), out, rows());
  };
  return parallel_sum(length(used), rows() * outputs, add).reshaped(rows(), outputs);
}

// Sums are taken about one of the column's own entries, so that a large mean cancels nothing.
template <class T>
Moments ColumnDesign<T>::moments(const Vector& weights) const {
  Moments out{Vector(cols()), Vector(cols())};
  const double total = weights.sum();
  Index heaviest = 0;
  weights.maxCoeff(&heaviest);
  parallel_for(cols(), rows(), 1, [&](Index begin, Index end) {
    for (Index j = begin; j < end; ++j) {
      const T* x = column(static_cast<Id>(j));
      std::array<double, 2> sums{};
      kernels().dense<T>().column_moments(x, x[heaviest], weights.data(), rows(), sums.data());
      out.mean[j] = x[heaviest] + sums[0] / total;
      out.scatter[j] = std::max(sums[1] - square(sums[0]) / total, 0.0);
    }
  });
  return out;
}

template <class T>
Matrix ColumnDesign<T>::products(Ids left, Ids right, const Vector& weights) const {
  if constexpr (std::is_same_v<T, double>) {
    const auto locate = [&](Ids columns) {
      Pointers pointers;
      for (const Id j : columns) pointers.push_back(column(j));
      return pointers;
    };
    if (weights.size() == 0) return cross_products(locate(left), locate(right), rows());
    Matrix weighted = gather(right);
    weighted.array().colwise() *= weights.array();
    return cross_products(locate(left), column_pointers(weighted), rows());
  } else {
    return Design::products(left, right, weights);
  }
}

template class ColumnDesign<double>;
template class ColumnDesign<float>;

template <class T>
void ColumnStore<T>::append(const Design& source, Ids columns) {
  const Index rows = this->rows();
  in_batches(columns, rows, [&](Index, Ids part) {
    const Matrix block = source.gather(part);
    std::vector<Column> added(part.size());
    for (Column& column : added) {
      column.storage.resize(rows + kAlignment);
      void* start = column.storage.data();
      std::size_t room = sizeof(T) * column.storage.size();
      column.start = static_cast<T*>(std::align(8 * kLine, sizeof(T) * rows, start, room));
    }
    parallel_for(block.cols(), 2 * rows, 1, [&](Index begin, Index end) {
      for (Index k = begin; k < end; ++k) std::copy_n(block.col(k).data(), rows, added[k].start);
    });
    std::ranges::move(added, std::back_inserter(columns_));
  });
  this->set_cols(length(columns_));
}

template <class T>
void ColumnStore<T>::retain(Ids positions) {
  std::vector<Column> kept;
  for (const Id k : positions) kept.push_back(std::move(columns_[k]));
  columns_ = std::move(kept);
  this->set_cols(length(columns_));
}

template class ColumnStore<double>;
template class ColumnStore<float>;

}  // namespace ogl
