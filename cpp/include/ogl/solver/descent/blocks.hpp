// A subproblem with disjoint terms, as block coordinate descent sees it: in float32.
#pragma once

#include "ogl/solver/descent/block.hpp"
#include "ogl/solver/terms.hpp"

namespace ogl {

// Vectors on the features are in the order of the terms' members.
struct Blocks {
  const Subproblem& set;
  const Terms& terms;
  std::vector<Block*> each;
  Vector bounds;      // lambda w_g
  Vector correction;  // what float32 lost of the correlations, when they were last checked

  double penalty(const Eigen::Ref<const Vector>& beta) const {
    double sum = 0;
    for (Index g = 0; g < terms.size(); ++g) sum += bounds[g] * terms.part(beta, g).norm();
    return sum;
  }
};

// A way from one point to another.
struct Move {
  Vector beta;    // where it ends
  Vector change;  // in the fit
};

// Sweeps over the loss's quadratic model at `beta`, until no group's correlations were farther than
// `misfit` times its bound from where they belong, or for `most` sweeps.
struct Swept {
  Move move;
  Index sweeps;
  double misfit;  // that was reached
};
Swept sweep(const Blocks& blocks, const Vector& beta, const LossPoint& point, double misfit,
            Index most);

// Newton's method on the lengths of the groups, whose directions are held.
class Rescaling {
 public:
  // Of the constructor, in the multiply-adds of a matrix-vector product.
  static double cost(const Subproblem& set, Index groups);

  Rescaling(const Blocks& blocks, const Vector& beta, const Curvature& curvature);
  // From a point with those directions. Returns how far that is from the best, as a misfit.
  double step(const Vector& beta, const Vector& residual, Move& move) const;

 private:
  const Blocks& blocks_;
  IdList groups_;  // that are not zero
  Vector directions_;
  Matrix images_;  // of the directions
  Matrix hessian_;
};

}  // namespace ogl
