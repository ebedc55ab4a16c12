#include "ogl/solver/newton/huber.hpp"

namespace ogl {
namespace {

// Each try at rounding reaches this much less far than the last, the first than sqrt(stiffness).
constexpr double kRetreat = 10;
constexpr double kTurningDamper = 0.5;  // of the agreement of a group that steps through zero

// From ||z|| = before to ||z|| = after; `growth` is after^2 - before^2, free of cancellation.
double term_change(double t, double sigma, double before, double after, double growth) {
  const bool was_outside = sigma * before > t, is_outside = sigma * after > t;
  if (was_outside && is_outside) return t * growth / (before + after);
  if (!was_outside && !is_outside) return sigma * growth / 2;
  const auto value = [&](double size) {
    return sigma * size > t ? t * (size - t / (2 * sigma)) : sigma * square(size) / 2;
  };
  return value(after) - value(before);
}

}  // namespace

Huber::Huber(const Subproblem& set, double lambda, double stiffness)
    : penalty_(set.penalty()),
      lambda_(lambda),
      reach_(std::sqrt(stiffness) / kRetreat),
      bends_(penalty_.groups()),
      pinned_(set.size()),
      l1_sigma_(stiffness * set.loss().unit() *
                pick(set.problem().norms, set.features()).cwiseAbs2()),
      l1_slope_(set.size()),
      l1_agreement_(Vector::Ones(set.size())),
      sigma_(stiffness * set.loss().unit() *
             pick(set.problem().group_norms, penalty_.origin).cwiseAbs2()),
      slope_(penalty_.groups()),
      agreement_(Vector::Ones(penalty_.groups())),
      size_(penalty_.groups()),
      along_(penalty_.groups()),
      across_(penalty_.groups()) {}

void Huber::move_to(const Vector& beta) {
  beta_ = beta;
  diagonal_.setZero(beta.size());
  value_ = lambda_ * penalty_.l1.dot(beta.cwiseAbs());
  std::ranges::fill(pinned_, 0);
  for (Index g = 0; g < penalty_.groups(); ++g) {
    const Ids members = penalty_.members[g];
    const double t = lambda_ * penalty_.weights[g], size = size_[g] = norm_on(beta, members);
    const bool inside = sigma_[g] * size <= t;
    const double slope = slope_[g] = inside ? sigma_[g] : t / size;
    if (inside) agreement_[g] = 0;
    bends_[g] = inside ? 0 : slope * agreement_[g] / square(size);
    value_ += t * size;
    for (const Id j : members) diagonal_[j] += slope;
    for (const Id j : inside ? members : Ids()) pinned_[j] = 1;
  }
  gradient_ = diagonal_.cwiseProduct(beta);
  for (Index j = 0; j < beta.size(); ++j) {
    const double t = lambda_ * penalty_.l1[j], size = std::abs(beta[j]);
    if (t == 0) continue;
    const bool inside = l1_sigma_[j] * size <= t;
    l1_slope_[j] = inside ? l1_sigma_[j] : t / size;
    if (inside) {
      l1_agreement_[j] = 0;
      pinned_[j] = 1;
    }
    gradient_[j] += l1_slope_[j] * beta[j];
    diagonal_[j] += l1_slope_[j] * (1 - l1_agreement_[j]);
  }
}

// A zero group whose share has reached the edge of its ball lies outside the smoothed region, but
// still at a distance of order 1 / sigma. Such groups are zeroed too, as far out as the gap can
// afford.
Vector Huber::rounded(double allowance) const {
  for (double reach = reach_;; reach /= kRetreat) {
    Vector beta = beta_;
    for (Index j = 0; j < beta.size(); ++j) {
      if (pinned_[j] != 0) beta[j] = 0;
    }
    if (reach <= 1) return beta;
    for (Index g = 0; g < penalty_.groups(); ++g) {
      if (reach * slope_[g] < sigma_[g]) continue;
      for (const Id j : penalty_.members[g]) beta[j] = 0;
    }
    if (lambda_ * penalty_.value(beta) - gradient_.dot(beta) <= allowance) return beta;
  }
}

void Huber::fill(Iterate& iterate, double allowance) const {
  iterate.anchor = beta_;
  iterate.beta = rounded(allowance);
  // Each l1 term takes all that it can, which leaves the groups room for features outside the set.
  Vector relieved = beta_ / lambda_;
  for (Index j = 0; j < beta_.size(); ++j) {
    if (penalty_.l1[j] == 0) continue;
    const double total = std::abs(gradient_[j]),
                 on_groups = total - l1_slope_[j] * std::abs(beta_[j]);
    const double needed = std::max(total - lambda_ * penalty_.l1[j], 0.0);
    if (needed < on_groups) relieved[j] *= needed / on_groups;
  }
  iterate.split = {gradient_ / lambda_, Vector(penalty_.groups())};
  for (Index g = 0; g < penalty_.groups(); ++g) {
    iterate.split.used[g] = square(slope_[g] * norm_on(relieved, penalty_.members[g]));
  }
}

Vector Huber::hessian(const Vector& v) const {
  Vector out = diagonal_.cwiseProduct(v);
  for (Index g = 0; g < penalty_.groups(); ++g) {
    if (bends_[g] == 0) continue;
    double dot = 0;
    for (const Id j : penalty_.members[g]) dot += beta_[j] * v[j];
    dot *= bends_[g];
    for (const Id j : penalty_.members[g]) out[j] -= dot * beta_[j];
  }
  return out;
}

void Huber::hold(Id j, double loss_diagonal) {
  constexpr double kHold = 1e10;
  pinned_[j] = 1;
  diagonal_[j] = kHold * (diagonal_[j] + loss_diagonal);
}

void Huber::aim(const Vector& step) {
  step_ = step;
  for (Index g = 0; g < penalty_.groups(); ++g) {
    double dot = 0, squares = 0;
    for (const Id j : penalty_.members[g]) dot += beta_[j] * step[j];
    const double ratio = size_[g] > 0 ? dot / square(size_[g]) : 0;
    for (const Id j : penalty_.members[g]) squares += square(step[j] - ratio * beta_[j]);
    along_[g] = ratio * size_[g];
    across_[g] = std::sqrt(squares);
  }
}

double Huber::change(double length) const {
  double sum = 0;
  for (Index g = 0; g < penalty_.groups(); ++g) {
    const double along = length * along_[g], across = square(length * across_[g]);
    sum += term_change(lambda_ * penalty_.weights[g], sigma_[g], size_[g],
                       std::sqrt(square(size_[g] + along) + across),
                       along * (2 * size_[g] + along) + across);
  }
  for (Index j = 0; j < beta_.size(); ++j) {
    if (penalty_.l1[j] == 0) continue;
    const double move = length * step_[j];
    sum += term_change(lambda_ * penalty_.l1[j], l1_sigma_[j], std::abs(beta_[j]),
                       std::abs(beta_[j] + move), move * (2 * beta_[j] + move));
  }
  return sum;
}

void Huber::accept(double length) {
  for (Index g = 0; g < penalty_.groups(); ++g) {
    // In the plane of beta_g and the step: the linearised gradient over t, and the new beta_g.
    const double unit = slope_[g] / (lambda_ * penalty_.weights[g]);
    const double u[] = {unit * (size_[g] + (1 - agreement_[g]) * along_[g]), unit * across_[g]};
    const double z[] = {size_[g] + length * along_[g], length * across_[g]};
    const double lengths =
        std::sqrt(std::max(square(u[0]) + square(u[1]), 1.0) * (square(z[0]) + square(z[1])));
    const bool turns_round = agreement_[g] > 0 && along_[g] < -size_[g];
    const double cosine = lengths > 0 ? (u[0] * z[0] + u[1] * z[1]) / lengths : 0;
    agreement_[g] = std::clamp(cosine, 0.0, 1.0) * (turns_round ? kTurningDamper : 1);
  }
  for (Index j = 0; j < beta_.size(); ++j) {
    if (penalty_.l1[j] == 0) continue;
    const double u =
        l1_slope_[j] * (beta_[j] + (1 - l1_agreement_[j]) * step_[j]) / (lambda_ * penalty_.l1[j]);
    l1_agreement_[j] = std::clamp(beta_[j] + length * step_[j] > 0 ? u : -u, -1.0, 1.0);
  }
}

}  // namespace ogl
