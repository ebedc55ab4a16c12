// A dense Cholesky factorisation on the run-time kernels. Eigen's own is bound to the instruction
// set of the build, which for a portable wheel is several times slower.
#pragma once

#include "ogl/types.hpp"

namespace ogl {

// The lower triangle is kept in panels of eight rows; a panel is stored column by column.
class Cholesky {
 public:
  static constexpr Index kStride = 8;

  // The length of an n x n matrix in this layout.
  static Index entries(Index n) { return 32 * ((n + 7) / 8) * ((n + 7) / 8 + 1); }

  // Makes room for an n x n matrix. Each row must then be filled, up to its diagonal.
  void resize(Index n);

  // Fills it with a symmetric matrix, or adds one.
  void assign(const Eigen::Ref<const Matrix>& matrix);
  void add(const Eigen::Ref<const Matrix>& matrix);
  // Replaces M by I + diag(scale) M diag(scale); no scale means ones.
  void scale_and_add_identity(const Vector& scale);

  // Entry (i, k), for k <= i, is row(i)[kStride * k].
  double* row(Index i) { return panels_ + row_start(i); }
  static Index row_start(Index i) { return 32 * (i / 8) * (i / 8 + 1) + i % 8; }

  // A pivot that rounding or rank deficiency takes below its floor is raised to it.
  void factor(const Vector& floors);
  // Of matrix[part, part] + diag(ridge), whose pivots are kept above that ridge.
  void factor(const Matrix& matrix, Ids part, const Vector& ridge);

  double log_determinant() const;
  void solve(Vector& x) const;
  // With M = L L': L^-1 x, L^-T x, and the first of those for each column.
  Vector solve_lower(const Vector& x) const;
  Vector solve_upper(const Vector& x) const;
  void solve_lower_each(Matrix& columns) const;
  // a' M^-1 a
  Matrix inverse_form(const Matrix& a);

 private:
  // For so many entries, of which the first `kept` are in use.
  void reserve(Index needed, Index kept);
  Index panel_count() const { return (size_ + 7) / 8; }
  Vector padded(const Vector& x) const;

  Index size_ = 0;
  Vector storage_, padded_;
  double* panels_ = nullptr;
};

// The n x n matrix that `add_outer_products` has made.
Matrix from_panels(const double* panels, Index n);

// Adds sign A A' to a matrix in Cholesky's layout, for A = columns diag(scale). No scale means
// ones.
void add_outer_products(const Matrix& columns, double* panels, const double* scale = nullptr,
                        double sign = 1);

}  // namespace ogl
