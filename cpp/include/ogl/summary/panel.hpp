// The correlations between variants, from a panel of genotypes.
//
// The matrix is A = (1 - s) R + s I, where R has the panel's correlations within each block and
// zeros between blocks, and s is the shrinkage. It is never formed.
#pragma once

#include "ogl/design/design.hpp"
#include "ogl/penalty/groups.hpp"

namespace ogl {

class Panel {
 public:
  // Each variant is in one block. The genotypes must outlive it.
  Panel(const Design& genotypes, Lists blocks, double shrinkage);

  Index people() const { return genotypes_.rows(); }
  Index variants() const { return genotypes_.cols(); }
  const Lists& blocks() const { return blocks_; }
  double shrinkage() const { return shrinkage_; }

  Vector times(const Vector& beta) const;  // A beta
  // These two are for variants of one block: A[variants, variants] beta, and A[left, right].
  Vector times(Ids variants, const Vector& beta) const;
  Matrix entries(Ids left, Ids right) const;

 private:
  // A variant that does not vary in the panel is taken to be unlinked.
  double added_diagonal(Id j) const { return scale_[j] > 0 ? shrinkage_ : 1; }

  const Design& genotypes_;
  Lists blocks_;
  double shrinkage_;
  Vector mean_, scale_;  // the second gives a centred column the norm sqrt(1 - s), or is 0
};

// The part of A among some variants of one block. It only steers a solver, so float32 will do.
class HeldBlock {
 public:
  explicit HeldBlock(const Panel& panel) : panel_(panel) {}

  void add(Ids variants);
  Index size() const { return length(variants_); }
  // If not, the variants are so many that the panel itself is the cheaper factor.
  bool has_entries() const { return entries_.rows() == size(); }
  const float* column(Index k) const { return entries_.col(k).data(); }
  // out += A beta, for vectors in the order in which the variants were added.
  void add_product(const double* beta, double* out) const;

 private:
  const Panel& panel_;
  IdList variants_;
  Eigen::MatrixXf entries_;
};

}  // namespace ogl
