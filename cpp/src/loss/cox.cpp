// Minus the log partial likelihood, less its least value. Everything is a cumulative sum, so O(N).
//
// At a time with d events of total weight D, let E be the sum of w exp(eta) over those events, and
// S that over the others at risk. Efron's rule adds (D / d) log(S + f E) for f = 1/d, 2/d, ..., 1,
// and Breslow's adds D log(S + E). With late entry, S has only those who entered before that time.
#include <optional>

#include "ogl/loss/curved.hpp"
#include "ogl/loss/intervals.hpp"

namespace ogl {
namespace {

// A run of the sorted samples: the events at one time, and then those censored before the next.
struct Moment {
  Index begin = 0, censored = 0, end = 0;
  Index parts = 1;    // the values of f
  double weight = 0;  // D
  bool last = false;  // of its stratum

  double fraction(Index part) const {
    return static_cast<double>(part + 1) / static_cast<double>(parts);
  }
  double part_weight() const { return weight / static_cast<double>(parts); }
};

struct Timeline {
  IdList order;  // by stratum and time; without the samples that are in no risk set
  std::vector<Moment> moments;
  // With late entry: for each of those, the moments at which it is among the others at risk.
  std::optional<Intervals> at_risk;
};

Intervals moments_at_risk(const Timeline& timeline, const Matrix& y) {
  const auto time_of = [&](const Moment& moment) { return y(timeline.order[moment.begin], 0); };
  std::vector<Intervals::Span> spans(timeline.order.size());
  const auto start = timeline.moments.begin();
  for (auto stratum = start, moment = start; moment != timeline.moments.end(); ++moment) {
    for (Index at = moment->begin; at < moment->end; ++at) {
      const auto first =
          std::ranges::upper_bound(stratum, moment + 1, y(timeline.order[at], 3), {}, time_of);
      spans[at] = {first - start, moment - start + (at < moment->censored ? 0 : 1)};
    }
    if (moment->last) stratum = moment + 1;
  }
  return {spans, length(timeline.moments)};
}

Timeline sort_samples(const Response& response, bool efron) {
  const auto time = response.y.col(0), event = response.y.col(1), stratum = response.y.col(2);
  IdList sorted = first_ids(time.size());
  std::erase_if(sorted, [&](Id i) { return response.root_weights[i] == 0; });
  std::ranges::stable_sort(sorted, {},
                           [&](Id i) { return std::tuple(stratum[i], time[i], -event[i]); });
  Timeline out;
  for (const Id i : sorted) {
    const Index at = length(out.order);
    const bool open = at > 0 && stratum[out.order.back()] == stratum[i];
    if (event[i] == 0 && !open) continue;
    if (event[i] != 0 && !(open && time[out.order.back()] == time[i])) {
      if (open) out.moments.back().last = false;
      out.moments.push_back({.begin = at, .last = true});
    }
    out.order.push_back(i);
    Moment& moment = out.moments.back();
    moment.end = at + 1;
    if (event[i] == 0) continue;
    moment.censored = at + 1;
    moment.parts = efron ? moment.censored - moment.begin : 1;
    moment.weight += square(response.root_weights[i]);
  }
  if (response.y.cols() > 3) out.at_risk = moments_at_risk(out, response.y);
  return out;
}

// The risk sets at one eta. Each is measured against the greatest eta in it, so none overflows or
// vanishes. With late entry they are not nested, and all are measured against the greatest in their
// stratum.
class RiskSets final : public Coupling {
 public:
  RiskSets(std::shared_ptr<const Timeline> timeline, const Eigen::ArrayXd& eta,
           const Eigen::ArrayXd& roots)
      : timeline_(std::move(timeline)),
        risks_(length(timeline_->order)),
        sums_(timeline_->moments.size()),
        samples_(eta.size()) {
    const auto& [order, moments, at_risk] = *timeline_;
    for (Index k = length(moments) - 1; k >= 0; --k) {
      double& top = sums_[k].top =
          moments[k].last ? eta[order[moments[k].begin]] : sums_[k + 1].top;
      for (Index at = moments[k].begin; at < moments[k].end; ++at)
        top = std::max(top, eta[order[at]]);
      for (Index at = moments[k].begin; at < moments[k].end; ++at)
        risks_[at] = eta[order[at]] - top;
      if (!moments[k].last && !at_risk)
        sums_[k].decay = top > sums_[k + 1].top ? std::exp(sums_[k + 1].top - top) : 1;
    }
    if (at_risk) measure_against_strata(eta);
    risks_ = risks_.exp() * roots(order);
    totals_ = gather(roots.matrix());
    for (Index k = 0; k < length(moments); ++k) {
      for (Index part = 0; part < moments[k].parts; ++part) {
        const Pair share = shares(k, part);
        sums_[k].hazard += moments[k].part_weight() * share;
        sums_[k].bend += moments[k].part_weight() * share * share.transpose();
      }
    }
  }

  double value(const Eigen::ArrayXd& eta, const Eigen::ArrayXd& weights) const {
    const auto& [order, moments, at_risk] = *timeline_;
    double sum = 0;
    for (Index k = 0; k < length(moments); ++k) {
      for (Index at = moments[k].begin; at < moments[k].censored; ++at) {
        sum += weights[order[at]] * (sums_[k].top - eta[order[at]]);
      }
      for (Index part = 0; part < moments[k].parts; ++part) {
        sum -= moments[k].part_weight() * std::log(moments[k].weight * shares(k, part)[kEvents]);
      }
    }
    return sum;
  }

  // The chi-squared distances from each risk set's chances to its events, weighted and summed.
  double chi_squared(const Eigen::ArrayXd& roots) const {
    const auto& [order, moments, at_risk] = *timeline_;
    double sum = 0;
    for (Index k = 0; k < length(moments); ++k) {
      double odds = 0;
      for (Index at = moments[k].begin; at < moments[k].censored; ++at) {
        odds +=
            square(square(roots[order[at]]) / moments[k].weight) / (roots[order[at]] * risks_[at]);
      }
      for (Index part = 0; part < moments[k].parts; ++part) {
        sum += moments[k].part_weight() * (odds / shares(k, part)[kEvents] - 1);
      }
    }
    return std::clamp(sum, 0.0, 1 / kTiny);
  }

  // Each sample's expected number of events, times its root weight.
  Vector expected() const {
    return scatter([&](Index k) { return sums_[k].hazard; });
  }

  Vector times(const Vector& v) const override {
    const Pairs totals = gather(v);
    return scatter([&](Index k) { return Pair(sums_[k].bend * totals.col(k)); });
  }

  Index rank() const override {
    const auto& moments = timeline_->moments;
    return length(moments) +
           std::ranges::count_if(moments, [](const Moment& m) { return m.parts > 1; });
  }

  double trace() const override {
    const auto& moments = timeline_->moments;
    if (timeline_->at_risk) {  // whose sums do not decay
      const Vector once = scatter([&](Index k) { return Pair(sums_[k].bend.diagonal()); });
      return pick(once, timeline_->order).dot(risks_.matrix());
    }
    double sum = 0, earlier = 0;
    for (Index k = 0; k < length(moments); ++k) {
      const Pair own = sums_[k].bend.diagonal() + Pair::Constant(earlier);
      for (Index at = moments[k].begin; at < moments[k].end; ++at) {
        sum += square(risks_[at]) * own[at < moments[k].censored ? kEvents : kOthers];
      }
      earlier = square(sums_[k].decay) * own[kOthers];
    }
    return sum;
  }

  // From the Cholesky factor of each `bend`.
  Matrix factor() const override {
    Matrix columns(samples_, rank());
    for (Index k = 0, column = 0; k < length(sums_); ++k) {
      const auto add = [&](const Pair& pair) {
        columns.col(column++) =
            scatter([&](Index other) { return other == k ? pair : Pair::Zero(); });
      };
      const Pair first = sums_[k].bend.col(kOthers) / std::sqrt(sums_[k].bend(kOthers, kOthers));
      add(first);
      if (timeline_->moments[k].parts == 1) continue;
      add({0, std::sqrt(std::max(sums_[k].bend(kEvents, kEvents) - square(first[kEvents]), 0.0))});
    }
    return columns;
  }

 private:
  // One number for a moment's events, and one for the others at risk.
  using Pair = Eigen::Vector2d;
  using Pairs = Eigen::Matrix2Xd;
  static constexpr Index kOthers = 0, kEvents = 1;

  struct Sums {
    double top = 0;    // the greatest eta at risk
    double decay = 0;  // from the measure of the next moment to this one's; 0 if there is none
    Pair hazard = Pair::Zero();
    Eigen::Matrix2d bend = Eigen::Matrix2d::Zero();
  };

  void measure_against_strata(const Eigen::ArrayXd& eta) {
    constexpr double kFaintest = -300;  // of an exponent: keeps the square of the inverse finite
    const auto& [order, moments, at_risk] = *timeline_;
    for (Index k = 0; k < length(moments); ++k) {
      if (k > 0 && !moments[k - 1].last) sums_[k].top = sums_[k - 1].top;
      for (Index at = moments[k].begin; at < moments[k].end; ++at)
        risks_[at] = std::max(eta[order[at]] - sums_[k].top, kFaintest);
    }
  }

  // (1, f) / (S + f E)
  Pair shares(Index k, Index part) const {
    const Pair counts(1, timeline_->moments[k].fraction(part));
    return counts / counts.dot(totals_.col(k));
  }

  // For each moment, the sums of v times the risk.
  Pairs gather(const Vector& v) const {
    const auto& [order, moments, at_risk] = *timeline_;
    Pairs totals(2, length(moments));
    if (at_risk) {
      const Vector terms = pick(v, order).cwiseProduct(risks_.matrix());
      totals.row(kOthers) = at_risk->at_points(terms);
      for (Index k = 0; k < length(moments); ++k)
        totals(kEvents, k) = std::accumulate(terms.data() + moments[k].begin,
                                             terms.data() + moments[k].censored, 0.0);
      return totals;
    }
    double later = 0;
    for (Index k = length(moments) - 1; k >= 0; --k) {
      Pair sum(sums_[k].decay * later, 0);
      for (Index at = moments[k].begin; at < moments[k].end; ++at) {
        sum[at < moments[k].censored ? kEvents : kOthers] += risks_[at] * v[order[at]];
      }
      totals.col(k) = sum;
      later = sum.sum();
    }
    return totals;
  }

  // The transpose of that.
  template <class PairAt>
  Vector scatter(const PairAt& pair_at) const {
    const auto& [order, moments, at_risk] = *timeline_;
    Vector out = Vector::Zero(samples_);
    if (at_risk) {
      Pairs pairs(2, length(moments));
      for (Index k = 0; k < pairs.cols(); ++k) pairs.col(k) = pair_at(k);
      Vector sums = at_risk->over_intervals(pairs.row(kOthers));
      for (Index k = 0; k < pairs.cols(); ++k) {
        for (Index at = moments[k].begin; at < moments[k].censored; ++at)
          sums[at] += pairs(kEvents, k);
      }
      for (Index at = 0; at < sums.size(); ++at) out[order[at]] = risks_[at] * sums[at];
      return out;
    }
    double earlier = 0;
    for (Index k = 0; k < length(moments); ++k) {
      const Pair sum = pair_at(k) + Pair::Constant(earlier);
      for (Index at = moments[k].begin; at < moments[k].end; ++at) {
        out[order[at]] = risks_[at] * sum[at < moments[k].censored ? kEvents : kOthers];
      }
      earlier = sums_[k].decay * sum[kOthers];
    }
    return out;
  }

  std::shared_ptr<const Timeline> timeline_;
  Eigen::ArrayXd risks_;  // in the timeline's order: the root weight times exp(eta - top)
  std::vector<Sums> sums_;
  Pairs totals_;  // S and E
  Index samples_;
};

class CoxLoss final : public CurvedLoss {
 public:
  CoxLoss(const Response& response, bool efron)
      : CurvedLoss(response, response.root_weights.squaredNorm()),
        timeline_(std::make_shared<Timeline>(sort_samples(response, efron))),
        events_(response.y.col(1)) {
    hold_flat_directions();
  }

  // The tangent mixed with the least value 0, or a bound of second order; docs/method.md has both.
  double dual(const Vector&, const Origin& origin, double scale) const override {
    const double rest = 1 - 1 / scale;
    return origin.value + origin.residual_times_fit / scale -
           rest * std::min(origin.value, rest * scale * origin.chi_squared / 2);
  }

  double least() const override {
    double sum = 0;
    for (const Moment& moment : timeline_->moments) {
      for (Index part = 0; part < moment.parts; ++part) {
        sum += moment.part_weight() * std::log(moment.fraction(part) * moment.weight);
      }
    }
    return sum;
  }

 private:
  double value(const Array& eta) const override {
    return RiskSets(timeline_, eta, roots_).value(eta, weights_);
  }

  void differentiate(const Array& eta, LossPoint& point) const override {
    auto sets = std::make_shared<RiskSets>(timeline_, eta, roots_);
    const Array expected = sets->expected();
    point.residual = roots_ * events_ - expected;
    point.curvature.weights = expected * inverse_roots_;
    point.chi_squared = sets->chi_squared(roots_);
    point.curvature.coupling = std::move(sets);
  }

  std::shared_ptr<const Timeline> timeline_;
  Array events_;
};

}  // namespace

std::unique_ptr<Loss> cox_loss(const Response& response, bool efron) {
  return std::make_unique<CoxLoss>(response, efron);
}

}  // namespace ogl
