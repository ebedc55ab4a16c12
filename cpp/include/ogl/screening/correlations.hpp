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
  // Starts at the null residual. Its feature k is the design's column `columns[k]`, whose norm and
  // null correlation are given too. All three must outlive it.
  Correlations(const Problem& problem, Ids columns, const Vector& norms, const Vector& null);

  // Moves to `residual` by the anchors alone, if that saves work and leaves ||e|| within `limit`.
  bool estimate(const Vector& residual, double limit);
  // Moves to `residual` by a full pass, and keeps it as an anchor.
  // The `known` features need not be read: they have these `values`.
  void compute(const Vector& residual, Ids known = {}, const Vector& values = {});
  // After either move every feature must pass through here, which lets the caller use each block
  // of values while it is in the cache.
  void refresh(Index first, Index count);
  void return_to_null();
  // Replaces an estimate by the exact value.
  void correct(Id feature, double exact);
  // Corrects these features from X. Declines if such reads have added up to the cost of a pass.
  bool read(const Vector& residual, Ids features);

  const Vector& values() const { return values_; }
  // How far a value can be off, over the feature's norm: at most, and for this feature.
  double slack() const { return distance_; }
  double slack(Id feature) const { return exact_[feature] != 0 ? 0 : distance_; }
  // Adds to `bounds`, for the features from `first` on, their norms times `radius` plus `factor`
  // times the most that their values can be off.
  void widen(Index first, double radius, double factor, Eigen::Ref<Vector> bounds) const;

 private:
  struct Anchor {
    Vector residual, correlation;
  };
  Vector pass(const Vector& residual, Ids known, const Vector& values) const;

  const Problem& problem_;
  Ids columns_;
  const Vector &norms_, &null_;
  std::deque<Anchor> anchors_;  // the newest first; the null residual is an anchor too
  Pointers known_;              // their correlations, and...
  Vector coef_;                 // ...the a_k
  double distance_ = 0;         // ||e||
  Vector values_;
  Mask exact_;           // corrected since the last move
  Index scattered_ = 0;  // columns read one by one since the last pass
};

}  // namespace ogl
