// The Hessian H of the loss of a fit to summary statistics.
//
// Without a background it is the panel's A. A background b with the ridge k ||b||^2 / 2 is
// minimised out, which leaves H = k A (A + k I)^-1 = k I - k^2 (A + k I)^-1.
#pragma once

#include "ogl/kernels/cholesky.hpp"
#include "ogl/summary/panel.hpp"

namespace ogl {

class Hessian {
 public:
  // A `ridge` of infinity means no background. The panel must outlive it.
  Hessian(const Panel& panel, double ridge);

  const Panel& panel() const { return panel_; }
  double least_eigenvalue() const;  // or a bound below it

  Vector times(const Vector& beta) const;  // H beta
  // These two are for variants of one block: H[variants, variants] beta, and H[left, right].
  Vector times(Ids variants, const Vector& beta) const;
  Matrix entries(Ids left, Ids right) const;

 private:
  bool is_wide(Index b) const { return length(panel_.blocks()[b]) > panel_.people(); }
  void factor(Index b);
  // (A + k I)^-1 [left, right] v
  Vector inverse_times(Ids left, Ids right, const Vector& v) const;

  const Panel& panel_;
  double ridge_;
  // For each block, of A + k I. For a wide one, of the smaller X X' + (s + k) I.
  std::vector<Cholesky> factors_;
  IdList block_of_, place_of_;  // by variant
};

// The part of H among some variants of one block. It only steers a solver, so float32 will do.
class HeldBlock {
 public:
  explicit HeldBlock(const Hessian& hessian) : hessian_(hessian) {}

  void add(Ids variants);
  Index size() const { return length(variants_); }
  // If not, the variants are so many that the panel itself is the cheaper factor.
  bool has_entries() const { return entries_.rows() == size(); }
  const float* column(Index k) const { return entries_.col(k).data(); }
  // out += H beta, for vectors in the order in which the variants were added.
  void add_product(const double* beta, double* out) const;

 private:
  const Hessian& hessian_;
  IdList variants_;
  Eigen::MatrixXf entries_;
};

}  // namespace ogl
