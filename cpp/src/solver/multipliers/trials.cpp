#include "ogl/solver/multipliers/trials.hpp"

namespace ogl {
namespace {

constexpr double kObjectiveRounding = 1e-13;  // of the null objective
constexpr int kMostHalvings = 4;              // of the way to a trial that is worse than the centre

}  // namespace

Trials::Trials(const Subproblem& set, const DistinctColumns& distinct, const RidgeForm& form,
               double lambda)
    : set_(set),
      distinct_(distinct),
      form_(form),
      lambda_(lambda),
      centre_(set.last_point()),
      other_(centre_),
      fit_error_(Vector::Zero(set.loss().samples())),
      correlation_error_(Vector::Zero(set.size())) {}

// Under a barrier, what the anchor has of the zero groups gives their multipliers.
Vector first_guess(const Subproblem& set) {
  Vector guess = set.penalty().constrained(set.iterate.anchor);
  if (set.penalty().overlapping) return guess;
  return (set.iterate.beta.array() != 0).select(guess, 0);
}

Trial Trials::first() {
  const Vector guess = first_guess(set_);
  move_centre(guess, distinct_.apply(guess), 0);
  return evaluate(form_.multipliers(guess), centre_.residual);
}

double Trials::penalty(const Vector& beta) const {
  const double ridge = set_.penalty().constraints.l2 > 0 ? beta.dot(set_.ridge(beta)) / 2 : 0;
  return lambda_ * (set_.penalty().value(beta) + ridge);
}

// Unless the objective would rise by more than the allowance.
bool Trials::move_centre(const Vector& beta, const Vector& fit, double allowance) {
  other_.in_basis = centre_.in_basis;
  set_.loss().evaluate(fit, other_);
  if (!set_.loss().quadratic()) {
    const double objective = other_.value + penalty(beta);
    if (models_ > 0 && !(objective <= objective_ + allowance)) return false;
    objective_ = std::min(objective, objective_);
    beta_ = beta;
    fit_ = fit;
    ++models_;
  }
  std::swap(centre_, other_);
  return true;
}

Trial Trials::evaluate(Vector eta, Vector residual) {
  Trial trial{std::move(eta), std::move(residual), {}, {}, {}};
  trial.at = form_.shrink(trial.eta, distinct_.correlate(trial.residual) + correlation_error_);
  trial.fit = distinct_.apply(trial.at.beta) + fit_error_;
  const double allowance = kObjectiveRounding * set_.problem().null.value + form_.barriers().sum();
  if (move_centre(trial.at.beta, trial.fit, allowance)) {
    trial.mismatch = centre_.residual - trial.residual;
    trial.value = centre_.value + trial.at.value;
  } else {
    for (int halvings = 1; halvings <= kMostHalvings; ++halvings) {
      const double share = std::ldexp(1.0, -halvings);
      if (move_centre(beta_ + share * (trial.at.beta - beta_), fit_ + share * (trial.fit - fit_),
                      0))
        break;
    }
    const Vector change = trial.fit - fit_, bent = centre_.curvature.times(change);
    trial.mismatch = centre_.residual - bent - trial.residual;
    trial.value = centre_.value - change.dot(centre_.residual - bent / 2) + trial.at.value;
  }
  trial.model = models_;
  return trial;
}

void Trials::correct_products(const Evaluation& exact) {
  fit_error_ = exact.fit - distinct_.apply(exact.beta);
  correlation_error_ = exact.correlation - distinct_.correlate(exact.point.residual);
  objective_ = std::numeric_limits<double>::infinity();
  move_centre(exact.beta, exact.fit, 0);
}

}  // namespace ogl
