// The penalty as the least of many ridge penalties, with one multiplier for each group.
//
// With the bound b = lambda w, b ||z|| is the least of ||z||^2 / (2 eta) + b^2 eta / 2 over
// all eta >= 0. For given multipliers, feature j then has a ridge penalty of variance d_j, where
// 1 / d_j is the sum of 1 / eta over its groups. Its best coefficient is d_j times its correlation,
// once the l1 term and the model's own ridge have taken their parts of that.
//
// Where groups overlap, d is not smooth at eta = 0, and several groups leave zero at once. A small
// barrier, -mu log eta, then keeps each multiplier above zero. It adds about mu to the gap.
#pragma once

#include "ogl/solver/inner_solver.hpp"
#include "ogl/solver/multipliers/directions.hpp"

namespace ogl {

// What follows from some multipliers and correlations. All but `sizes` are by position in the set.
struct Shrinkage {
  Vector variances;  // d
  Vector damping;    // what the model's ridge leaves of a correlation; empty if there is none
  Vector left;       // the correlations that are left for the groups to share
  Vector beta;       // d times those
  Vector sizes;      // the norm of each group's share, which is ||beta_g|| / eta_g
  double value = 0;  // of the penalty, in this form
};

// A feature that is in no group counts as a group of one, after all the others.
class RidgeForm {
 public:
  RidgeForm(const Subproblem& set, const Goal& goal);

  Index groups() const { return bounds_.size(); }
  const Vector& bounds() const { return bounds_; }
  Ids members(Index g) const { return members_[g]; }
  // Whether some feature is in two groups.
  bool overlapping() const { return !shared_.empty(); }
  const Vector& barriers() const { return barriers_; }  // mu; zeros unless groups overlap
  void lower_barriers();
  // Holds the barriers at no less than `least`, until the next call.
  void raise_barriers(double least);
  // About the loss's curvature along each feature, and the most along any member of each group. A
  // variance or a multiplier times that says how much it matters to the fit.
  const Vector& feature_scales() const { return feature_scales_; }
  const Vector& group_scales() const { return group_scales_; }

  void set_curvature(double curvature);  // at first, the loss's unit

  // The best multipliers for these coefficients.
  Vector multipliers(const Vector& beta) const;
  Shrinkage shrink(const Vector& eta, const Vector& correlation) const;
  // How fast each coefficient grows with its correlation.
  Vector slopes(const Shrinkage& at) const;
  // How fast each coefficient grows with the multiplier `eta` of one of its groups: the product of
  // these two. Its copies are counted in.
  Vector growth(const Shrinkage& at) const;
  double growth_factor(double eta) const { return overlapping() ? 1 / square(eta) : 1; }
  // Adds how fast each sizes^2 / 2 falls with each multiplier, at fixed correlations.
  void add_curvature(const Shrinkage& at, const Vector& eta, Ids groups, Matrix& hessian) const;
  void add_curvature(const Shrinkage& at, const Vector& eta, Ids groups, Entries& hessian) const;

  // What the l1 term leaves of these correlations.
  Vector thresholded(const Vector& correlation) const;
  // The norm of each group's share of `left`.
  Vector sizes(const Vector& eta, const Vector& variances, const Vector& left) const;

 private:
  template <class Add>
  void for_curvature(const Shrinkage& at, const Vector& eta, Ids groups,
                     const Add& add_entry) const;
  void list_groups(const Subproblem& set, double lambda);

  Lists members_, holders_;
  Lists copies_;   // the positions that the model's ridge ties together, if there are any
  IdList shared_;  // the positions that are in two groups
  Vector bounds_, cuts_, barriers_, own_barriers_, feature_scales_, group_scales_;
  double ridge_, curvature_;
  bool positive_;
};

}  // namespace ogl
