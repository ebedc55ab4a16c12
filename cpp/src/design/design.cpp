#include "ogl/design/design.hpp"

#include "ogl/design/sample_factor.hpp"
#include "ogl/kernels/kernels.hpp"
#include "ogl/kernels/parallel.hpp"

namespace ogl {
namespace {

constexpr Index kWidestSlab = 512;  // columns; such a slab stays in the cache

Matrix multiply_by_slabs(const Design& design, Ids rows, Ids columns, const Matrix& coefs) {
  if (!std::ranges::is_sorted(rows)) {  // in order, the rows of a slab share their cache lines
    IdList order = first_ids(length(rows)), sorted(rows.begin(), rows.end());
    std::ranges::sort(order, {}, [&](Id k) { return rows[k]; });
    std::ranges::sort(sorted);
    Matrix out(length(rows), coefs.cols());
    out(order, Eigen::all) = multiply_by_slabs(design, sorted, columns, coefs);
    return out;
  }
  Matrix out = Matrix::Zero(length(rows), coefs.cols());
  for (Index first = 0; first < length(columns); first += kWidestSlab) {
    const Ids some = columns.subspan(first, std::min(kWidestSlab, length(columns) - first));
    Pointers right = column_pointers(coefs);
    for (const double*& column : right) column += first;
    parallel_for(length(rows), length(some) * coefs.cols() / 4, 8 * kLine,
                 [&](Index begin, Index end) {
                   in_slabs(rows.subspan(begin, end - begin), [&](Index at, Ids part) {
                     const Matrix slab = design.gather_rows(part, some);
                     out.middleRows(begin + at, length(part)) +=
                         cross_products(column_pointers(slab), right, slab.rows());
                   });
                 });
  }
  return out;
}

// X[:, left]' A X[:, right], where `bend` multiplies some columns by A.
template <class Bend>
Matrix gathered_products(const Design& design, Ids left, Ids right, const Bend& bend) {
  Matrix out(length(left), length(right));
  in_batches(right, design.rows(), [&](Index right_at, Ids right_part) {
    Matrix bent = design.gather(right_part);
    bend(bent);
    in_batches(left, design.rows(), [&](Index left_at, Ids left_part) {
      const Matrix block = design.gather(left_part);
      out.block(left_at, right_at, block.cols(), bent.cols()) =
          cross_products(column_pointers(block), column_pointers(bent), design.rows());
    });
  });
  return out;
}

}  // namespace

Vector Curvature::times(const Vector& v) const {
  if (with_background) return with_background->solve(v, Vector::Zero(v.size()));
  Vector out = weights.size() > 0 ? Vector(weights.cwiseProduct(v)) : v;
  for (Index k = 0; k < basis.cols(); ++k) out -= basis.col(k) * basis.col(k).dot(v);
  if (coupling) out -= coupling->times(v);
  if (implicit_basis) out -= implicit_basis->times(v);
  return out;
}

Matrix Curvature::factor() const {
  if (!coupling) return basis;
  Matrix columns(weights.size(), rank());
  columns.leftCols(coupling->rank()) = coupling->factor();
  if (const Index rest = rank() - coupling->rank(); rest > 0)
    columns.rightCols(rest) = explicit_basis();
  return columns;
}

// Without a branch, which would be mispredicted.
Nonzeros::Nonzeros(Ids all, const Vector& coef) : columns(coef.size()), values(coef.size()) {
  Index count = 0;
  for (Index k = 0; k < coef.size(); ++k) {
    const double value = coef[k];
    columns[count] = all[k];
    values[count] = value;
    count += value != 0 ? 1 : 0;
  }
  columns.resize(count);
  values.resize(count);
}

Pointers column_pointers(const Matrix& matrix) {
  Pointers pointers(matrix.cols());
  for (Index k = 0; k < matrix.cols(); ++k) pointers[k] = matrix.col(k).data();
  return pointers;
}

Matrix cross_products(const Pointers& left, const Pointers& right, Index rows) {
  constexpr Index kBand = 96;  // right-hand vectors whose slabs stay in the L2 cache
  Matrix out = Matrix::Zero(length(left), length(right));
  parallel_for(length(left), rows * length(right) / 4, 16, [&](Index begin, Index end) {
    for (Index at = 0; at < length(right); at += kBand) {
      kernels().f64.cross(left.data() + begin, end - begin, right.data() + at,
                          std::min(kBand, length(right) - at), rows, &out(begin, at), out.rows());
    }
  });
  return out;
}

Matrix Design::gather_rows(Ids rows, Ids columns) const {
  return gather(columns)(rows, Eigen::all).transpose();
}

Vector Design::apply(Ids columns, const Vector& coef) const {
  const Nonzeros used(columns, coef);
  Vector out = Vector::Zero(rows());
  in_batches(used.columns, rows(), [&](Index at, Ids part) {
    const Matrix block = gather(part);
    kernels().f64.combine(column_pointers(block).data(), used.values.data() + at, length(part),
                          rows(), out.data());
  });
  return out;
}

Matrix Design::correlate_each(const Matrix& r, Ids columns) const {
  Matrix out(r.cols(), length(columns));
  for (Index t = 0; t < r.cols(); ++t) out.row(t) = correlate(r.col(t), columns);
  return out;
}

Matrix Design::apply_each(Ids columns, const Matrix& coefs) const {
  Matrix out(rows(), coefs.rows());
  for (Index t = 0; t < out.cols(); ++t) out.col(t) = apply(columns, coefs.row(t));
  return out;
}

Matrix symmetric_gram(const Design& design, Ids columns, const Curvature& curvature) {
  constexpr Index kBand = 48;
  const Index count = length(columns);
  Matrix out(count, count);
  for (Index at = 0; at < count; at += kBand) {
    const Index width = std::min(kBand, count - at);
    out.block(at, at, count - at, width) =
        design.gram(columns.subspan(at), columns.subspan(at, width), curvature);
  }
  return out.selfadjointView<Eigen::Lower>();
}

// Each column is read once for all the products, unless it is so sparse or so packed that reading
// is cheaper.
Matrix multiply(const Design& design, Ids rows, Ids columns, const Matrix& coefs) {
  const bool most_of_packed = design.linked() && 2 * length(rows) > design.rows();
  if (design.has_rows() && coefs.cols() >= kLine && !most_of_packed)
    return multiply_by_slabs(design, rows, columns, coefs);
  Matrix out = Matrix::Zero(length(rows), coefs.cols());
  if (design.column_cost() < length(rows) || design.linked()) {
    design.hold(columns);
    for (Index k = 0; k < out.cols(); ++k)
      out.col(k) = pick(design.apply(columns, coefs.col(k)), rows);
    return out;
  }
  in_batches(columns, design.rows(), [&](Index at, Ids part) {
    const Matrix block = design.gather(part)(rows, Eigen::all);
    parallel_for(out.cols(), block.size(), 1, [&](Index begin, Index end) {
      for (Index k = begin; k < end; ++k) {
        kernels().f64.combine(column_pointers(block).data(), &coefs(at, k), block.cols(),
                              block.rows(), out.col(k).data());
      }
    });
  });
  return out;
}

Moments Design::moments(const Vector& weights) const {
  Moments out{Vector(cols()), Vector(cols())};
  const double total = weights.sum();
  in_batches(first_ids(cols()), rows(), [&](Index at, Ids part) {
    const Matrix block = gather(part);
    for (Index k = 0; k < block.cols(); ++k) {
      const double mean = block.col(k).dot(weights) / total;
      out.mean[at + k] = mean;
      out.scatter[at + k] = ((block.col(k).array() - mean).square() * weights.array()).sum();
    }
  });
  return out;
}

Matrix Design::products(Ids left, Ids right, const Vector& weights) const {
  return gathered_products(*this, left, right, [&](Matrix& columns) {
    if (weights.size() > 0) columns.array().colwise() *= weights.array();
  });
}

Vector Design::paired_products(Ids left, Ids right, const Vector& weights) const {
  Vector out(length(left));
  in_batches(left, rows(), [&](Index at, Ids part) {
    const Matrix both = gather(part).cwiseProduct(gather(right.subspan(at, part.size())));
    out.segment(at, length(part)) = both.transpose() * weights;
  });
  return out;
}

Matrix Design::gram(Ids left, Ids right, const Curvature& curvature) const {
  if (curvature.coupling || curvature.with_background) {
    return gathered_products(*this, left, right, [&](Matrix& columns) {
      parallel_for(columns.cols(), kLine * rows(), 1, [&](Index begin, Index end) {
        for (Index k = begin; k < end; ++k) columns.col(k) = curvature.times(columns.col(k));
      });
    });
  }
  Matrix out = products(left, right, curvature.weights);
  const Matrix& basis = curvature.basis;
  Matrix parts(basis.cols(), length(right));
  for (Index k = 0; k < basis.cols(); ++k) parts.row(k) = correlate(basis.col(k), right);
  // The left columns are read once for each right one or for each of the basis, whichever is fewer.
  if (length(right) < basis.cols()) {
    for (Index k = 0; k < out.cols(); ++k) out.col(k) -= correlate(basis * parts.col(k), left);
  } else {
    for (Index k = 0; k < basis.cols(); ++k)
      out.noalias() -= correlate(basis.col(k), left) * parts.row(k);
  }
  return out;
}

}  // namespace ogl
