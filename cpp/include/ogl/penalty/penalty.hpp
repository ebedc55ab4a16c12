// Omega(beta) = sum_j l1_j |beta_j| + sum_g w_g ||beta_g||, in the form that the solvers want.
#pragma once

#include "ogl/penalty/groups.hpp"

namespace ogl {

// What goes with Omega. The ridge adds l2 ||b||^2 / 2, where b sums beta over the copies of each
// column.
struct Constraints {
  double l2 = 0;
  bool positive = false;  // no coefficient is below zero

  bool any() const { return l2 > 0 || positive; }
};

// Groups of weight zero are gone, groups of one feature are folded into l1, and a subgroup comes
// before every group that holds it. An infinite weight bars its features, and is replaced by 1:
// on vectors that are zero there, any weight gives the same value.
struct Penalty {
  Penalty() = default;
  Penalty(const Groups& groups, Vector l1_weights, Constraints added = {});

  Constraints constraints;
  Vector l1;
  Lists members;  // group -> features
  Lists holders;  // feature -> groups
  Vector weights;
  IdList barred;
  bool laminar = true;       // any two groups are nested or disjoint
  bool overlapping = false;  // some feature is in two groups
  bool disjoint = true;      // no feature is in two terms, be they groups or l1
  IdList origin;  // of a restriction: each group's number in the penalty that it came from

  Index features() const { return l1.size(); }
  Index groups() const { return weights.size(); }

  double value(const Vector& beta) const;  // of Omega

  // The vector within the constraints: under `positive`, its negative entries become zero. Of
  // correlations, only this part has to split.
  Vector constrained(Vector values) const {
    if (constraints.positive) values = values.cwiseMax(0);
    return values;
  }

  // The penalty on `kept` alone, renumbered in that order. Groups keep their weights.
  Penalty restricted(Ids kept) const;

  // l1_j + sum over the groups of j of w_g / sqrt(n_g). A vector whose entries are each within
  // their capacity has dual norm at most 1: give each group an entry of w_g / sqrt(n_g).
  Vector capacities() const;
};

// A split c = v + sum_g u_g with |v_j| <= l1_j and ||u_g|| <= w_g, which proves that the dual norm
// of c is at most 1.
struct Split {
  Vector total;       // c
  Vector used;        // ||u_g||^2
  double excess = 0;  // the parts may pass their bounds by this share, and the dual norm with them
};

// The dual norm of correlation / lambda is at most 1 plus this.
double misfit(const Vector& correlation, double lambda, const Split& split,
              const Vector& capacities);

}  // namespace ogl
