// The points that the multipliers' method visits.
//
// Each has multipliers and a residual. The coefficients follow from those two, and their fit gives
// another residual. At the solution for these multipliers the two residuals are equal.
#pragma once

#include "ogl/solver/multipliers/distinct_columns.hpp"
#include "ogl/solver/multipliers/ridge_form.hpp"
#include "ogl/solver/multipliers/ridge_system.hpp"

namespace ogl {

struct Trial {
  Vector eta, residual;
  Vector correlation;  // with that residual, by distinct column
  Shrinkage at;
  Vector fit;
  Vector mismatch;   // the fit's residual, less `residual`
  double value = 0;  // the loss, plus the penalty in its ridge form
  Index model = 0;   // which model of the loss those two refer to
};

// The coefficients to start from.
Vector first_guess(const Subproblem& set);

// Evaluates them, on a quadratic model of the loss and with products that may be rough.
class Trials {
 public:
  Trials() = default;
  virtual ~Trials() = default;
  Trials(const Trials&) = delete;
  Trials& operator=(const Trials&) = delete;

  // These two go as far as the coefficients. `complete` goes on to their fit, unless that is known,
  // and to the value.
  virtual Trial first() = 0;
  virtual Trial begin(Vector eta, Vector residual) = 0;
  virtual void complete(Trial& trial) = 0;
  Trial evaluate(Vector eta, Vector residual);
  // Improves the model with an exact evaluation of the trial's coefficients. Returns whether that
  // is progress in itself, though the trial is then further from the model's solution.
  virtual bool correct(const Trial& trial, const Evaluation& exact) = 0;

  // The loss where it is modelled, and its curvature there times a fit.
  virtual double loss() const = 0;
  virtual Vector bend(const Vector& fit) const = 0;
  // Empty if fits are by sample. Otherwise they are by distinct column: its coefficient times this.
  virtual const Vector& norms() const = 0;
  // The system of a step from this trial, which will have about so many directions.
  virtual RidgeSystem& factor(const Trial& trial, Index directions) = 0;
  // The variances of the distinct columns in the last system. Empty unless a step with it foresees
  // the residual exactly.
  virtual Vector exact_variances() const { return {}; }
};

}  // namespace ogl
