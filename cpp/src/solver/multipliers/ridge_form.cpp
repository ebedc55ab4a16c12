#include "ogl/solver/multipliers/ridge_form.hpp"

namespace ogl {
namespace {

// The barrier keeps a zero group's multiplier at about this, over its scale. A higher one would
// save a few steps, and hide more of the smallest groups. Nor may it take more than a share of the
// gap.
constexpr double kBarrier = 1e-8, kBarrierShare = 0.2;
constexpr double kBarrierLowering = 10;  // where it keeps the zeros from being rounded

}  // namespace

RidgeForm::RidgeForm(const Subproblem& set, const Goal& goal)
    : feature_scales_(set.loss().unit() * pick(set.problem().norms, set.features()).cwiseAbs2()),
      ridge_(goal.lambda * set.penalty().constraints.l2),
      curvature_(set.loss().unit()),
      positive_(set.penalty().constraints.positive) {
  list_groups(set, goal.lambda);
  group_scales_ = barriers_ = Vector::Zero(groups());
  for (Index g = 0; g < groups(); ++g) {
    double most = 0;
    for (const Id j : members_[g]) most = std::max(most, feature_scales_[j]);
    group_scales_[g] = most;
  }
  if (overlapping()) {
    barriers_ = own_barriers_ =
        (kBarrier * bounds_.cwiseAbs2().cwiseQuotient(group_scales_))
            .cwiseMin(kBarrierShare * goal.gap / static_cast<double>(groups()));
  }
  Lists firsts{std::vector<Index>(set.twins().size() + 1),
               {set.twins().begin(), set.twins().end()}};
  std::iota(firsts.starts.begin(), firsts.starts.end(), 0);
  copies_ = firsts.transposed(length(set.twins()));
}

void RidgeForm::list_groups(const Subproblem& set, double lambda) {
  const Penalty& penalty = set.penalty();
  members_ = penalty.members;
  shared_.reserve(set.size());
  cuts_ = lambda * penalty.l1;
  std::vector<double> weights(penalty.weights.begin(), penalty.weights.end());
  for (Id j = 0; j < set.size(); ++j) {
    if (penalty.holders[j].size() > 1) shared_.push_back(j);
    if (!penalty.holders[j].empty()) continue;
    const double cut = set.problem().cut(set.features()[j]);
    cuts_[j] = lambda * cut;
    weights.push_back(penalty.l1[j] - cut);
    members_.items.push_back(j);
    members_.close();
  }
  bounds_ = lambda * Vector::Map(weights.data(), length(weights));
  holders_ = groups() == penalty.groups() ? penalty.holders : members_.transposed(set.size());
}

void RidgeForm::lower_barriers() { barriers_ = own_barriers_ /= kBarrierLowering; }

void RidgeForm::raise_barriers(double least) {
  if (overlapping()) barriers_ = own_barriers_.cwiseMax(least);
}

void RidgeForm::set_curvature(double curvature) {
  const double factor = curvature / std::exchange(curvature_, curvature);
  feature_scales_ *= factor;
  group_scales_ *= factor;
}

Vector RidgeForm::multipliers(const Vector& beta) const {
  Vector eta(groups());
  for (Index g = 0; g < groups(); ++g) {
    const double part = bounds_[g] * norm_on(beta, members_[g]);
    eta[g] = (barriers_[g] + std::hypot(barriers_[g], part)) / square(bounds_[g]);
  }
  return eta;
}

Vector RidgeForm::thresholded(const Vector& correlation) const {
  if (positive_) return (correlation - cuts_).cwiseMax(0);
  return correlation - correlation.cwiseMin(cuts_).cwiseMax(-cuts_);
}

Vector RidgeForm::sizes(const Vector& eta, const Vector& variances, const Vector& left) const {
  const Vector shared = overlapping() ? variances.cwiseProduct(left) : left;
  Vector out(groups());
  for (Index g = 0; g < groups(); ++g) out[g] = norm_on(shared, members_[g]);
  return overlapping() ? out.cwiseQuotient(eta) : out;
}

Shrinkage RidgeForm::shrink(const Vector& eta, const Vector& correlation) const {
  Shrinkage at;
  if (overlapping()) {
    at.variances.setZero(correlation.size());
    for (Index g = 0; g < groups(); ++g) {
      const double precision = 1 / eta[g];
      for (const Id j : members_[g]) at.variances[j] += precision;
    }
    at.variances = at.variances.cwiseInverse();
  } else {
    at.variances = pick(eta, holders_.items);
  }
  const Vector soft = at.left = thresholded(correlation);
  if (ridge_ > 0) {
    Vector totals = at.variances;
    for (Index k = 0; k < copies_.size(); ++k) {
      double sum = 0;
      for (const Id j : copies_[k]) sum += at.variances[j];
      for (const Id j : copies_[k]) totals[j] = sum;
    }
    at.damping = (1 + ridge_ * totals.array()).inverse();
    at.left.array() *= at.damping.array();
  }
  at.beta = at.variances.cwiseProduct(at.left);
  at.sizes = sizes(eta, at.variances, at.left);
  at.value =
      at.beta.dot(soft) / 2 + cuts_.dot(at.beta.cwiseAbs()) + eta.dot(bounds_.cwiseAbs2()) / 2;
  if (overlapping()) at.value -= barriers_.dot(eta.array().log().matrix());
  return at;
}

Vector RidgeForm::slopes(const Shrinkage& at) const {
  const Vector slopes = (at.left.array() != 0).select(at.variances, 0);
  return ridge_ > 0 ? slopes.cwiseProduct(at.damping) : slopes;
}

Vector RidgeForm::growth(const Shrinkage& at) const {
  Vector out = at.left;
  if (overlapping()) out.array() *= at.variances.array().square();
  if (ridge_ > 0) out.array() *= at.damping.array();
  return out;
}

template <class Add>
void RidgeForm::for_curvature(const Shrinkage& at, const Vector& eta, Ids groups,
                              const Add& add_entry) const {
  if (!overlapping() && ridge_ == 0) return;
  IdList places(this->groups(), -1);
  for (Id k = 0; k < length(groups); ++k) places[groups[k]] = k;
  const Vector precisions = overlapping() ? eta.cwiseInverse() : Vector();
  // For one coefficient: the places of its groups, and how fast its variance grows with each.
  IdList held(this->groups());
  Vector rates(this->groups());
  const auto add = [&](Id j) {
    if (at.left[j] == 0) return;
    const bool shared = holders_[j].size() > 1;
    const double squared = square(at.left[j]);
    Index count = 0;
    for (const Id copy : copies_.size() > 0 ? copies_[j] : Ids(&j, 1)) {
      for (const Id g : holders_[copy]) {
        if (places[g] < 0) continue;
        held[count] = places[g];
        rates[count] = shared ? square(at.variances[j] * precisions[g]) : 1;
        if (shared) add_entry(places[g], places[g], squared * rates[count] * precisions[g]);
        ++count;
      }
    }
    const double coupling =
        squared * ((ridge_ > 0 ? ridge_ * at.damping[j] : 0) - (shared ? 1 / at.variances[j] : 0));
    for (Index b = 0; b < count; ++b) {
      const double factor = coupling * rates[b];
      for (Index a = 0; a < count; ++a) add_entry(held[a], held[b], factor * rates[a]);
    }
  };
  std::ranges::for_each(ridge_ > 0 ? first_ids(at.left.size()) : shared_, add);
}

void RidgeForm::add_curvature(const Shrinkage& at, const Vector& eta, Ids groups,
                              Matrix& hessian) const {
  for_curvature(at, eta, groups, [&](Id a, Id b, double value) { hessian(a, b) += value; });
}

void RidgeForm::add_curvature(const Shrinkage& at, const Vector& eta, Ids groups,
                              Entries& hessian) const {
  for_curvature(at, eta, groups,
                [&](Id a, Id b, double value) { hessian.emplace_back(a, b, value); });
}

}  // namespace ogl
