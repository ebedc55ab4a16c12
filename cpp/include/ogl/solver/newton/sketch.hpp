// The loss's Hessian on the subproblem, as F'F plus a diagonal, where F has few rows.
//
// With few samples F is the weighted X itself. With many, it is X along the few directions in
// which X varies most. Those are what slows conjugate gradients down.
#pragma once

#include "ogl/solver/subproblem.hpp"

namespace ogl {

class Sketch {
 public:
  static Index rank(Index samples);
  // Of one `update` after a `renew`.
  static double cost(Index samples, Index features);

  // Takes up the curvature, and moves the directions nearer the best for the features `free`.
  void renew(const Subproblem& set, Ids free, const Curvature& curvature);
  // Follows the subproblem's features.
  void update(const Subproblem& set);
  bool started() const { return started_; }

  const Matrix& factor() const { return factor_; }
  const Vector& rest() const { return rest_; }  // the diagonal

 private:
  void weigh(Matrix& columns) const;

  bool started_ = false;
  Vector roots_;       // the curvature is S (I - U U') S; this is S, or empty for the identity
  Matrix basis_;       // U
  Matrix directions_;  // orthonormal; empty if every sample is kept
  IdList features_;
  Matrix factor_;
  Vector rest_;
};

}  // namespace ogl
