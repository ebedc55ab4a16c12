#include "ogl/solver/multipliers/sample_trials.hpp"

namespace ogl {
namespace {

constexpr double kObjectiveRounding = 1e-13;  // of the null objective
constexpr int kMostHalvings = 4;              // of the way to a trial that is worse than the centre

}  // namespace

SampleTrials::SampleTrials(Subproblem& set, const DistinctColumns& distinct, const RidgeForm& form,
                           RidgeSolver& solver, double lambda)
    : set_(set),
      distinct_(distinct),
      form_(form),
      solver_(solver),
      lambda_(lambda),
      centre_(set.last_point()),
      other_(centre_),
      fit_error_(Vector::Zero(set.loss().samples())) {}

Trial SampleTrials::first() {
  const Vector guess = first_guess(set_);
  if (const Vector& residual = set_.iterate.guessed_residual; residual.size() > 0)
    return begin(form_.multipliers(guess), residual);
  move_centre(guess, distinct_.apply(guess), 0);
  return begin(form_.multipliers(guess), centre_.residual);
}

double SampleTrials::penalty(const Vector& beta) const {
  const double ridge = set_.penalty().constraints.l2 > 0 ? beta.dot(set_.ridge(beta)) / 2 : 0;
  return lambda_ * (set_.penalty().value(beta) + ridge);
}

// Unless the objective would rise by more than the allowance.
bool SampleTrials::move_centre(const Vector& beta, const Vector& fit, double allowance) {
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

Trial SampleTrials::begin(Vector eta, Vector residual) {
  Trial trial;
  trial.eta = std::move(eta);
  trial.residual = std::move(residual);
  trial.correlation = distinct_.correlate(trial.residual);
  if (correlation_error_.size() > 0) trial.correlation += correlation_error_;
  trial.at = form_.shrink(trial.eta, distinct_.spread(trial.correlation));
  return trial;
}

void SampleTrials::complete(Trial& trial) {
  if (trial.fit.size() == 0) trial.fit = distinct_.apply(trial.at.beta) + fit_error_;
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
}

bool SampleTrials::correct(const Trial& /*trial*/, const Evaluation& exact) {
  fit_error_ = exact.fit - distinct_.apply(exact.beta);
  correlation_error_ =
      pick(exact.correlation, distinct_.firsts()) - distinct_.correlate(exact.point.residual);
  objective_ = std::numeric_limits<double>::infinity();
  move_centre(exact.beta, exact.fit, 0);
  return false;
}

RidgeSystem& SampleTrials::factor(const Trial& trial, Index directions) {
  ++factors_;
  return solver_.factor(set_, distinct_, form_.slopes(trial.at), form_.feature_scales(),
                        centre_.curvature, directions);
}

}  // namespace ogl
