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

  // These two are for variants of one block: A[variants, variants] beta, and A[left, right].
  Vector times(Ids variants, const Vector& beta) const;
  Matrix entries(Ids left, Ids right) const;

  // Within a block, A is X'X plus a diagonal. These give X, X beta and X' fit.
  Matrix columns(Ids variants) const;
  Vector fit(Ids variants, const Vector& beta) const;
  Vector correlate(const Vector& centred_fit, Ids variants) const;
  // A variant that does not vary in the panel is taken to be unlinked.
  double added_diagonal(Id j) const { return scale_[j] > 0 ? shrinkage_ : 1; }

 private:
  const Design& genotypes_;
  Lists blocks_;
  double shrinkage_;
  Vector mean_, scale_;  // the second gives a centred column the norm sqrt(1 - s), or is 0
};

}  // namespace ogl
