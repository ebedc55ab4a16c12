// Trials whose fits and residuals have an entry for each sample.
//
// A loss that is not quadratic is replaced by its quadratic model at the best coefficients so far.
// A background follows the residual as the coefficients do: it adds tau to each of their variances.
#pragma once

#include "ogl/solver/multipliers/trials.hpp"

namespace ogl {

class SampleTrials final : public Trials {
 public:
  SampleTrials(Subproblem& set, const DistinctColumns& distinct, const RidgeForm& form,
               RidgeSolver& solver, double lambda);

  Trial first() override;
  Trial begin(Vector eta, Vector residual) override;
  void complete(Trial& trial) override;
  // From here on, rough products are trusted only with the changes from this evaluation.
  bool correct(const Trial& trial, const Evaluation& exact) override;

  double loss() const override { return centre_.value; }
  Vector bend(const Vector& fit) const override { return centre_.curvature.times(fit); }
  const Vector& norms() const override { return no_norms_; }
  RidgeSystem& factor(const Trial& trial, Index directions) override;
  Vector exact_variances() const override {
    return set_.takes_shortcuts() ? solver_.variances() : Vector();
  }
  Index factors() const { return factors_; }  // so far

 private:
  // The fit includes the background's.
  struct Place {
    Vector beta, fit;
    double background_penalty = 0;
  };

  Place place(const Vector& beta, const Vector& fit, const Vector& background_weights) const;
  double penalty(const Place& at) const;
  bool move_centre(const Place& to, double allowance);

  Subproblem& set_;
  const DistinctColumns& distinct_;
  const RidgeForm& form_;
  RidgeSolver& solver_;
  double lambda_;
  Place place_;  // of the centre
  LossPoint centre_, other_;
  double objective_ = std::numeric_limits<double>::infinity();
  Index models_ = 0, factors_ = 0;
  Vector fit_error_, correlation_error_;  // what the rough products lack
  Vector no_norms_;
};

}  // namespace ogl
