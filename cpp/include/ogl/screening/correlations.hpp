// X' residual for every feature, without always reading X.
//
// Along a path the residual stays close to the span of a few earlier ones, the anchors, whose
// correlations are kept. If r = sum_k a_k r_k + e, then x_j' r is within ||x_j|| ||e|| of
// sum_k a_k x_j' r_k. That is Cauchy-Schwarz, and holds for any a.
#pragma once

#include <deque>

#include "ogl/problem/problem.hpp"

namespace ogl {

class Correlations {
 public:
  // Starts at the null residual.
  explicit Correlations(const Problem& problem);

  // Moves to `residual` by the anchors alone, if that leaves ||e|| within `limit`.
  bool estimate(const Vector& residual, double limit);
  // Moves to `residual` by a full pass, and keeps it as an anchor.
  void compute(const Vector& residual);
  // After either move every feature must pass through here, which lets the caller use each block
  // of values while it is in the cache.
  void refresh(Index first, Index count);
  void return_to_null();
  // Replaces estimates by exact values, at most once per feature and move.
  void correct(Ids features, const Vector& exact);

  const Vector& values() const { return values_; }
  // Adds to `bounds`, for the features from `first` on, their norms times `radius` plus `factor`
  // times the most that their values can be off.
  void widen(Index first, double radius, double factor, Eigen::Ref<Vector> bounds) const;

 private:
  struct Anchor {
    Vector residual, correlation;
  };
  const Problem& problem_;
  std::deque<Anchor> anchors_;  // the newest first; the null residual is an anchor too
  Pointers known_;              // their correlations, and...
  Vector coef_;                 // ...the a_k
  double distance_ = 0;         // ||e||
  Vector values_;
  IdList exact_;  // the features corrected since the last move, ascending
};

}  // namespace ogl
