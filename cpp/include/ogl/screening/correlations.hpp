// X' residual for every feature, without always reading X.
//
// Along a path the residual stays close to the span of a few earlier ones, the anchors, whose
// correlations are kept. If r = sum_k a_k r_k + e, then x_j' r is within ||x_j|| ||e|| of
// sum_k a_k x_j' r_k. That is Cauchy-Schwarz, and holds for any a.
#pragma once

#include <deque>

#include "ogl/solver/problem.hpp"

namespace ogl {

class Correlations {
 public:
  // Starts at the null residual.
  explicit Correlations(const Problem& problem);

  // Moves to `residual` by the anchors alone, if that leaves ||e|| within `limit`.
  bool estimate(const Vector& residual, double limit);
  // Moves to `residual` by a full pass, and keeps it as an anchor.
  void compute(const Vector& residual);
  // Replaces estimates by exact values.
  void correct(Ids features, const Vector& exact);

  // The true correlation of feature j is within slack[j] of values[j].
  Vector values, slack;

 private:
  struct Anchor {
    Vector residual, correlation;
  };
  const Problem& problem_;
  std::deque<Anchor> anchors_;  // the newest first; the null residual is an anchor too
};

}  // namespace ogl
