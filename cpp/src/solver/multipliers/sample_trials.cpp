#include "ogl/solver/multipliers/sample_trials.hpp"

#include "ogl/design/dense.hpp"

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
      fit_error_(Vector::Zero(set.loss().samples())) {
  centre_.curvature.with_background.reset();
  other_ = centre_;
}

Trial SampleTrials::first() {
  const Vector guess = first_guess(set_);
  const Vector& residual = set_.iterate.guessed_residual;
  // A loss that is not quadratic needs a first model, at a place that no error has been amplified
  // in.
  if (residual.size() == 0 || !set_.loss().quadratic())
    move_centre(place(guess, distinct_.apply(guess), set_.last_point().background.weights), 0);
  if (residual.size() > 0) return begin(form_.multipliers(guess), residual);
  const Vector& weights = set_.last_point().background.weights;
  return begin(form_.multipliers(guess), weights.size() > 0 ? weights : centre_.residual);
}

SampleTrials::Place SampleTrials::place(const Vector& beta, const Vector& fit,
                                        const Vector& background_weights) const {
  if (set_.background() == nullptr) return {beta, fit};
  const Vector background = symmetric_times(*set_.background(), background_weights);
  return {beta, fit + background, background.dot(background_weights) / 2};
}

double SampleTrials::penalty(const Place& at) const {
  const double ridge = set_.penalty().constraints.l2 > 0 ? at.beta.dot(set_.ridge(at.beta)) / 2 : 0;
  return lambda_ * (set_.penalty().value(at.beta) + ridge) + at.background_penalty;
}

// Unless the objective would rise by more than the allowance.
bool SampleTrials::move_centre(const Place& to, double allowance) {
  other_.in_basis = centre_.in_basis;
  set_.loss().without_background().evaluate(to.fit, other_);
  if (!set_.loss().quadratic()) {
    const double objective = other_.value + penalty(to);
    if (models_ > 0 && !(objective <= objective_ + allowance)) return false;
    objective_ = std::min(objective, objective_);
    place_ = to;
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
  const Place there = place(trial.at.beta, trial.fit, trial.residual);
  if (move_centre(there, allowance)) {
    trial.mismatch = centre_.residual - trial.residual;
    trial.value = centre_.value + trial.at.value;
  } else {
    for (int halvings = 1; halvings <= kMostHalvings; ++halvings) {
      const double share = std::ldexp(1.0, -halvings);
      // The background's penalty is convex, and so is no more than this.
      const Place between{place_.beta + share * (there.beta - place_.beta),
                          place_.fit + share * (there.fit - place_.fit),
                          std::lerp(place_.background_penalty, there.background_penalty, share)};
      if (move_centre(between, 0)) break;
    }
    const Vector change = there.fit - place_.fit, bent = centre_.curvature.times(change);
    trial.mismatch = centre_.residual - bent - trial.residual;
    trial.value = centre_.value - change.dot(centre_.residual - bent / 2) + trial.at.value;
  }
  trial.value += there.background_penalty;
  trial.model = models_;
}

bool SampleTrials::correct(const Trial& /*trial*/, const Evaluation& exact) {
  fit_error_ = exact.fit - distinct_.apply(exact.beta);
  correlation_error_ =
      pick(exact.correlation, distinct_.firsts()) - distinct_.correlate(exact.point.residual);
  objective_ = std::numeric_limits<double>::infinity();
  move_centre(place(exact.beta, exact.fit, exact.point.background.weights), 0);
  return false;
}

RidgeSystem& SampleTrials::factor(const Trial& trial, Index directions) {
  ++factors_;
  return solver_.factor(set_, distinct_, form_.slopes(trial.at), form_.feature_scales(),
                        centre_.curvature, directions);
}

}  // namespace ogl
