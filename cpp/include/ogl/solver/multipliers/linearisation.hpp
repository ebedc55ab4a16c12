// Newton's step in the multipliers and the residual together.
//
// The function of the multipliers has the gradient (bound^2 - size^2) / 2. Its Hessian is the ridge
// form's own curvature, plus B' (C^-1 + M)^-1 B, where B says how the fit grows with each
// multiplier. That second part is dear, so it serves several steps.
#pragma once

#include "ogl/kernels/cholesky.hpp"
#include "ogl/solver/multipliers/ridge_system.hpp"
#include "ogl/solver/multipliers/trials.hpp"

namespace ogl {

// For an operation count: the share of the zero features and groups that a step works on.
inline constexpr double kEnteringShare = 0.25;

struct DualStep {
  Vector eta, residual;  // where it ends
  double decrement = 0;  // about twice what the value will fall by
  Vector shift;          // what the multipliers alone do to the fit
};

class Linearisation {
 public:
  // What a step takes to be linear. 1 / size nearly is so in the multiplier, once the residual has
  // followed that. The size itself is so in the residual.
  enum class Of : std::uint8_t { kInverseSize, kSize };

  // Finds B, for the groups that are not zero and those that are nearest to entering. The `norms`
  // are those of Trials.
  Linearisation(const RidgeForm& form, const DistinctColumns& distinct, const Trial& trial, Of of,
                const Vector& norms = {});

  Index groups() const { return length(groups_); }
  // Whether a group that it has left out has come to matter.
  bool overlooks(const Trial& trial) const;
  // The fit of the trial that it was made at, if the directions give that; or else empty.
  Vector whole_fit(const Trial& trial) const;
  // To first order, the size of each group's share of the correlations with the fit's own residual.
  Vector true_sizes(const Trial& trial) const;

  // Forms the dear part. The system must outlive the steps.
  void use(RidgeSystem& system);
  bool formed() const { return system_ != nullptr; }
  DualStep step(const Trial& trial);
  // What this change of the multipliers alone does to the coefficients of so many distinct columns.
  Vector effect(const Vector& change, Index columns) const {
    return directions_.combine(pick(change, groups_), columns);
  }

 private:
  void list_directions(const DistinctColumns& distinct, const Trial& trial);
  Vector along(const Vector& v) const;
  Vector bounded_multipliers(const Trial& trial, const Vector& drift) const;
  Vector interior_multipliers(const Trial& trial, const Vector& drift);
  Vector solve_dense(const Trial& trial, Ids moving, Ids places, const Vector& diagonal,
                     Vector pull);
  Vector solve_sparse(const Trial& trial, Ids moving, Ids places, const Vector& diagonal,
                      const Vector& pull) const;

  const RidgeForm& form_;
  Of of_;
  IdList groups_;
  Directions directions_;  // B
  RidgeSystem* system_ = nullptr;
  Matrix through_fit_;  // B' (C^-1 + M)^-1 B
  Entries sparse_fit_;  // which stands for that, unless it is empty
  Cholesky factor_;
};

// About how many groups a step will move. A feature in no group is a group of one.
double likely_groups(const Subproblem& set);

}  // namespace ogl
