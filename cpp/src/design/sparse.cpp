#include "ogl/design/sparse.hpp"

#include <stdexcept>

#include "ogl/kernels/parallel.hpp"

namespace ogl {

template <class I>
SparseDesign<I>::SparseDesign(Index rows, std::span<const I> starts, std::span<const I> indices,
                              std::span<const double> values)
    : Design(rows, length(starts) - 1), starts_(starts), indices_(indices), values_(values) {
  bool sound = starts.size() > 1 && starts.front() == 0 && std::ranges::is_sorted(starts) &&
               starts.back() <= std::min(length(indices), length(values));
  for (Index j = 0; sound && j < cols(); ++j) {
    I previous = -1;
    for (I at = starts[j]; at < starts[j + 1]; previous = indices[at++]) {
      sound = sound && indices[at] > previous && indices[at] < rows;
    }
  }
  if (!sound) throw std::invalid_argument("X is not a well-formed sparse matrix");
}

template <class I>
double SparseDesign<I>::dot(Id j, const Vector& r) const {
  double sum = 0;
  for (I at = starts_[j]; at < starts_[j + 1]; ++at) sum += values_[at] * r[indices_[at]];
  return sum;
}

template <class I>
Vector SparseDesign<I>::correlate(const Vector& r, Ids columns) const {
  Vector out(length(columns));
  parallel_for(length(columns), column_cost(), kLine, [&](Index begin, Index end) {
    for (Index k = begin; k < end; ++k) out[k] = dot(columns[k], r);
  });
  return out;
}

template <class I>
Matrix SparseDesign<I>::gather(Ids columns) const {
  Matrix out = Matrix::Zero(rows(), length(columns));
  for (Index k = 0; k < out.cols(); ++k) {
    const Id j = columns[k];
    for (I at = starts_[j]; at < starts_[j + 1]; ++at) out(indices_[at], k) = values_[at];
  }
  return out;
}

template <class I>
Vector SparseDesign<I>::apply(Ids columns, const Vector& coef) const {
  Vector out = Vector::Zero(rows());
  for (Index k = 0; k < coef.size(); ++k) {
    const Id j = columns[k];
    const double factor = coef[k];
    if (factor == 0) continue;
    for (I at = starts_[j]; at < starts_[j + 1]; ++at) out[indices_[at]] += factor * values_[at];
  }
  return out;
}

template <class I>
Moments SparseDesign<I>::moments(const Vector& weights) const {
  Moments out{Vector(cols()), Vector(cols())};
  const double total = weights.sum();
  const Index weighted_rows = (weights.array() > 0).count();
  parallel_for(cols(), 2 * column_cost(), kLine, [&](Index begin, Index end) {
    for (Index j = begin; j < end; ++j) {
      const double mean = dot(static_cast<Id>(j), weights) / total;
      double scatter = 0, absent_weight = total;
      Index absent_rows = weighted_rows;
      for (I at = starts_[j]; at < starts_[j + 1]; ++at) {
        const double weight = weights[indices_[at]];
        scatter += weight * square(values_[at] - mean);
        absent_weight -= weight;
        absent_rows -= weight > 0 ? 1 : 0;
      }
      if (absent_rows > 0) scatter += std::max(absent_weight, 0.0) * square(mean);
      out.mean[j] = mean;
      out.scatter[j] = scatter;
    }
  });
  return out;
}

template <class I>
Matrix SparseDesign<I>::products(Ids left, Ids right, const Vector& weights) const {
  Matrix out(length(left), length(right));
  parallel_for(length(right), length(left) * column_cost(), 16, [&](Index begin, Index end) {
    Vector spread = Vector::Zero(rows());
    for (Index k = begin; k < end; ++k) {
      const I first = starts_[right[k]], last = starts_[right[k] + 1];
      for (I at = first; at < last; ++at) {
        spread[indices_[at]] = values_[at] * (weights.size() > 0 ? weights[indices_[at]] : 1);
      }
      for (Index i = 0; i < out.rows(); ++i) out(i, k) = dot(left[i], spread);
      for (I at = first; at < last; ++at) spread[indices_[at]] = 0;
    }
  });
  return out;
}

template class SparseDesign<std::int32_t>;
template class SparseDesign<std::int64_t>;

}  // namespace ogl
