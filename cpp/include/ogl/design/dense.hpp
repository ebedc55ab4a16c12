// Dense matrices of float64 or float32, read where they lie.
#pragma once

#include "ogl/design/design.hpp"

namespace ogl {

// Any matrix whose columns are each contiguous.
template <class T>
class ColumnDesign : public Design {
 public:
  using Design::Design;
  virtual const T* column(Id j) const = 0;
  // The same for several.
  virtual void locate(Ids columns, const T** starts) const {
    for (const Id j : columns) *starts++ = column(j);
  }

  Vector correlate(const Vector& r, Ids columns) const override;
  Matrix gather(Ids columns) const override;
  Matrix gather_rows(Ids rows, Ids columns) const override;
  bool has_rows() const override { return true; }
  Vector apply(Ids columns, const Vector& coef) const override;
  Matrix correlate_each(const Matrix& r, Ids columns) const override;
  Matrix apply_each(Ids columns, const Matrix& coefs) const override;
  Moments moments(const Vector& weights) const override;
  Matrix products(Ids left, Ids right, const Vector& weights) const override;
};

// Fortran order: column j starts at data + j * stride.
template <class T>
class ColumnMajorDesign final : public ColumnDesign<T> {
 public:
  ColumnMajorDesign(const T* data, Index rows, Index cols, Index stride)
      : ColumnDesign<T>(rows, cols), data_(data), stride_(stride) {}
  const T* column(Id j) const override { return data_ + j * stride_; }

 private:
  const T* data_;
  Index stride_;
};

// Reads the matrix, which must outlive it, with the run-time kernels.
inline ColumnMajorDesign<double> as_design(const Matrix& matrix) {
  return {matrix.data(), matrix.rows(), matrix.cols(), matrix.rows()};
}

// The same for the product of a symmetric one with v.
inline Vector symmetric_times(const Matrix& matrix, const Vector& v) {
  return as_design(matrix).correlate(v, first_ids(matrix.cols()));
}

// C order: row i starts at data + i * stride.
template <class T>
class RowMajorDesign final : public Design {
 public:
  RowMajorDesign(const T* data, Index rows, Index cols, Index stride)
      : Design(rows, cols), data_(data), stride_(stride) {}

  Vector correlate(const Vector& r, Ids columns) const override;
  Matrix gather(Ids columns) const override;
  Matrix gather_rows(Ids rows, Ids columns) const override;
  bool has_rows() const override { return true; }
  Vector apply(Ids columns, const Vector& coef) const override;
  Moments moments(const Vector& weights) const override;

 private:
  const T* data_;
  Index stride_;
};

// Columns that it owns. They can be added and dropped without moving the others.
template <class T>
class ColumnStore final : public ColumnDesign<T> {
 public:
  explicit ColumnStore(Index rows) : ColumnDesign<T>(rows, 0) {}
  const T* column(Id j) const override { return columns_[j].start; }
  void locate(Ids columns, const T** starts) const override {
    for (const Id j : columns) *starts++ = columns_[j].start;
  }

  void append(const Design& source, Ids columns);
  // Keeps the columns at the ascending `positions`.
  void retain(Ids positions);

 private:
  struct Column {
    Eigen::Matrix<T, Eigen::Dynamic, 1> storage;
    T* start;
  };
  std::vector<Column> columns_;
};

}  // namespace ogl
