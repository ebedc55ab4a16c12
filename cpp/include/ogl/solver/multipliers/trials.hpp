// The points that the multipliers' method visits.
//
// Each has multipliers and a residual. The coefficients follow from those two, and their fit gives
// another residual. At the solution for these multipliers the two residuals are equal.
#pragma once

#include "ogl/solver/multipliers/distinct_columns.hpp"
#include "ogl/solver/multipliers/ridge_form.hpp"

namespace ogl {

struct Trial {
  Vector eta, residual;
  Shrinkage at;
  Vector fit;
  Vector mismatch;   // the fit's residual, less `residual`
  double value = 0;  // the loss, plus the penalty in its ridge form
  Index model = 0;   // which model of the loss those two refer to
};

// The coefficients to start from.
Vector first_guess(const Subproblem& set);

// A loss that is not quadratic is replaced by its quadratic model at the best coefficients so far.
class Trials {
 public:
  Trials(const Subproblem& set, const DistinctColumns& distinct, const RidgeForm& form,
         double lambda);

  Trial first();
  Trial evaluate(Vector eta, Vector residual);
  // The loss where it is modelled.
  const LossPoint& centre() const { return centre_; }

  // From here on, rough products are trusted only with the changes from this evaluation.
  void correct_products(const Evaluation& exact);

 private:
  double penalty(const Vector& beta) const;
  bool move_centre(const Vector& beta, const Vector& fit, double allowance);

  const Subproblem& set_;
  const DistinctColumns& distinct_;
  const RidgeForm& form_;
  double lambda_;
  Vector beta_, fit_;  // of the centre
  LossPoint centre_, other_;
  double objective_ = std::numeric_limits<double>::infinity();
  Index models_ = 0;
  Vector fit_error_, correlation_error_;  // what the rough products lack
};

}  // namespace ogl
