// argmin_x 1/2 ||x - v||^2 + t Omega(x), through its dual: the split of v among the terms.
#pragma once

#include "ogl/penalty/penalty.hpp"

namespace ogl {

// Remembers its split, so that a call near the last one starts almost finished.
class Prox {
 public:
  explicit Prox(const Penalty& penalty);

  // Works until the duality gap of the prox is within `tolerance`, or for `sweeps` passes over the
  // groups, and returns whether it got there. Zeros in x are exact.
  bool operator()(const Vector& v, double t, double tolerance, Index sweeps, Vector& x);

  // The split of (v - x) / t from the last call. It is feasible however early that call stopped.
  void split(Split& out) const;

 private:
  template <class Visit>
  void for_each_live_group(const Visit& visit);
  void drop_zero_groups();
  void subtract_duals();
  void sweep();
  void accelerate(double tolerance, Index sweeps);
  void round_to_zeros();
  double gap();  // at the rounded point
  std::span<double> dual(Id g) {
    return {duals_.data() + penalty_.members.starts[g], penalty_.members[g].size()};
  }

  const Penalty& penalty_;
  Lists colours_;     // groups of one colour are disjoint, except in the last, which runs serially
  Lists live_;        // the same, less the groups that are zero at a glance
  Vector duals_;      // the u_g, laid out as the members are
  Vector target_;     // v / t, soft-thresholded, less the groups that are zero at a glance
  Vector remainder_;  // target - sum of the live u_g, which tends to x / t
  Vector rounded_;    // the same with exact zeros
  Vector scaled_;     // v / t
  Vector used_;       // ||u_g||^2
  Mask zero_;         // per group
};

// The prox to rounding error or, where that would take too long, to a gap of 1e-10 ||v||^2; and
// whether it got that far.
std::pair<Vector, bool> exact_prox(const Penalty& penalty, Vector v, double t);

}  // namespace ogl
