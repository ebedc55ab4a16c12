// What the solver may ask of X. Only a design knows how X is stored.
#pragma once

#include <memory>

#include "ogl/types.hpp"

namespace ogl {

// Per column: the weighted mean, and the weighted sum of squares about it.
struct Moments {
  Vector mean, scatter;
};

// A quadratic form F F' on the samples, whose products take time in proportion to their number.
class Coupling {
 public:
  Coupling() = default;
  virtual ~Coupling() = default;
  Coupling(const Coupling&) = delete;
  Coupling& operator=(const Coupling&) = delete;

  virtual Vector times(const Vector& v) const = 0;
  virtual Matrix factor() const = 0;  // F, which is dense
  virtual Index rank() const = 0;     // its number of columns
  virtual double trace() const { return factor().squaredNorm(); }
  // If it is p p' within each sample of several outputs: p, with a row for each sample.
  virtual Matrix within_samples() const { return {}; }
};

class SampleFactor;

// The quadratic form diag(weights) - basis basis' - coupling on the samples. No weights means ones.
struct Curvature {
  Vector weights;
  Matrix basis;
  std::shared_ptr<const Coupling> coupling;  // or none
  // With several outputs the basis would be large, and this stands for it.
  std::shared_ptr<const Coupling> implicit_basis{};
  // Minimising out a background of covariance G turns that form, C, into (C^-1 + G)^-1. Only
  // `times` allows for it, with a factor that was made for a C close to this one.
  const Matrix* background = nullptr;  // G
  std::shared_ptr<const SampleFactor> with_background{};

  Vector times(const Vector& v) const;
  // The multiply-adds of that, beyond a few for each sample.
  double background_cost() const {
    return background == nullptr ? 0 : 2 * static_cast<double>(background->size());
  }
  // The columns F of the whole of diag(weights) - F F', and their number.
  Matrix factor() const;
  Index rank() const {
    return (implicit_basis ? implicit_basis->rank() : basis.cols()) +
           (coupling ? coupling->rank() : 0);
  }
  Matrix explicit_basis() const { return implicit_basis ? implicit_basis->factor() : basis; }
};

// A list of columns may be in any order and may repeat a column. A new kind of matrix must supply
// `correlate` and `gather`; the rest has defaults built on them.
class Design {
 public:
  Design(Index rows, Index cols) : rows_(rows), cols_(cols) {}
  virtual ~Design() = default;
  Design(const Design&) = delete;
  Design& operator=(const Design&) = delete;

  Index rows() const { return rows_; }
  Index cols() const { return cols_; }

  // X[:, columns]' r
  virtual Vector correlate(const Vector& r, Ids columns) const = 0;
  // X[:, columns]
  virtual Matrix gather(Ids columns) const = 0;
  // X[rows][:, columns]', so one sample to a column...
  virtual Matrix gather_rows(Ids rows, Ids columns) const;
  // ...and whether that costs no more than the entries that it returns.
  virtual bool has_rows() const { return false; }
  // X[:, columns] coef
  virtual Vector apply(Ids columns, const Vector& coef) const;
  // The same two for several vectors at once. `coefs` and the correlations have a row for each.
  virtual Matrix correlate_each(const Matrix& r, Ids columns) const;
  virtual Matrix apply_each(Ids columns, const Matrix& coefs) const;
  virtual Moments moments(const Vector& weights) const;
  // X[:, left]' diag(weights) X[:, right]
  virtual Matrix products(Ids left, Ids right, const Vector& weights) const;
  // Only its diagonal. It is fastest if equal entries of `right` are side by side.
  virtual Vector paired_products(Ids left, Ids right, const Vector& weights) const;
  // X[:, left]' curvature X[:, right]
  virtual Matrix gram(Ids left, Ids right, const Curvature& curvature) const;
  // Multiply-adds to correlate one column, on average.
  virtual Index column_cost() const { return rows_; }
  // Whether the columns are long, cheaper to read than a copy, and like few but their neighbours.
  virtual bool linked() const { return false; }
  // The same, but for columns that may be shorter: so much so that only large groups gain by it.
  virtual bool loosely_linked() const { return linked(); }
  // Whether each product takes time in the square of the rows, however few its columns.
  virtual bool whitened() const { return false; }
  // Says that these columns will be read again and again.
  virtual void hold(Ids /*columns*/) const {}
  // If columns are repeated, a number for each that only its copies share; otherwise empty.
  virtual Ids sources() const { return {}; }

  // With several outputs, the rows are the samples once for each. A column is then column j of
  // `base` in the rows of output t, and zero in the others. Its `entry` is j * outputs + t.
  virtual Index outputs() const { return 1; }
  virtual const Design& base() const { return *this; }
  virtual Id entry(Id column) const { return column; }

 protected:
  void set_cols(Index cols) { cols_ = cols; }

 private:
  Index rows_, cols_;
};

// Calls visit(offset, part) on runs of `columns` that are small enough to gather.
template <class Visit>
void in_batches(Ids columns, Index rows, const Visit& visit) {
  constexpr Index kLeast = 16, kEntries = 1 << 19;  // more would mean fewer calls, and more memory
  const Index batch = std::max(kLeast, kEntries / std::max<Index>(rows, 1));
  for (Index at = 0; at < length(columns); at += batch) {
    visit(at, columns.subspan(at, std::min(batch, length(columns) - at)));
  }
}

// The same on runs of `rows`, for `gather_rows`.
template <class Visit>
void in_slabs(Ids rows, const Visit& visit) {
  constexpr Index kSlab = 256;  // stays in the cache
  for (Index at = 0; at < length(rows); at += kSlab) {
    visit(at, rows.subspan(at, std::min(kSlab, length(rows) - at)));
  }
}

// X[:, columns]' curvature X[:, columns], for little more than the work of one triangle.
Matrix symmetric_gram(const Design& design, Ids columns, const Curvature& curvature);

// X[rows][:, columns] coefs
Matrix multiply(const Design& design, Ids rows, Ids columns, const Matrix& coefs);

// The columns whose coefficient is not zero, and those coefficients.
struct Nonzeros {
  Nonzeros(Ids columns, const Vector& coef);
  IdList columns;
  std::vector<double> values;
};

using Pointers = std::vector<const double*>;
Pointers column_pointers(const Matrix& matrix);

// All products of the vectors `left` with the vectors `right`, each of length `rows`.
Matrix cross_products(const Pointers& left, const Pointers& right, Index rows);

}  // namespace ogl
