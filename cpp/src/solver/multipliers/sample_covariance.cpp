#include "ogl/solver/multipliers/sample_covariance.hpp"

#include "ogl/kernels/cholesky.hpp"

namespace ogl {
namespace {

// The error that a variance may have. A step leaves at most that share of the mismatch, which need
// not be worked off if the steps may end at the coefficients that they foresee.
constexpr double kMostDrift = 0.08, kMostShortcutDrift = 0.4;
// A variance that has drifted will go on so. It is set this share of that error ahead.
constexpr double kLead = 0.6;
// Taking away far more than is left would leave mostly rounding.
constexpr double kMostCancelled = 1e3;
constexpr Index kCheapWork = 500'000;  // multiply-adds; so small a matrix is always exact
constexpr Index kGathered = 96;        // columns at a time; they stay in the cache

// The factor by which most variances have grown.
double usual_growth(const Vector& before, const Vector& now) {
  constexpr Index kSampled = 100;
  std::vector<double> ratios;
  for (Index k = 0; k < now.size(); k += now.size() / kSampled + 1) {
    if (before[k] > 0) ratios.push_back(now[k] / before[k]);
  }
  if (ratios.empty()) return 1;
  const auto middle = ratios.begin() + length(ratios) / 2;
  std::ranges::nth_element(ratios, middle);
  return *middle;
}

void add_columns(const Design& design, Ids columns, const Vector& variances, Vector& panels) {
  const Nonzeros changed(columns, variances);
  const Eigen::Map<const Vector> values(changed.values.data(), length(changed.values));
  for (const double sign : {1.0, -1.0}) {
    const Nonzeros part(changed.columns, (sign * values).cwiseMax(0).cwiseSqrt());
    for (Index at = 0; at < length(part.columns); at += kGathered) {
      const Index count = std::min(kGathered, length(part.columns) - at);
      add_outer_products(design.gather(Ids(part.columns).subspan(at, count)), panels.data(),
                         &part.values[at], sign);
    }
  }
}

}  // namespace

bool SampleCovariance::update(const Subproblem& set, const DistinctColumns& distinct, Ids used,
                              const Vector& variances) {
  const Problem& problem = set.problem();
  places_.resize(problem.design.cols(), -1);
  IdList features(used.size()), columns(used.size());
  Vector before = Vector::Zero(length(used)), gone = held_;
  for (Index k = 0; k < length(used); ++k) {
    features[k] = set.features()[distinct.firsts()[used[k]]];
    columns[k] = distinct.columns()[used[k]];
    if (const Id place = places_[features[k]]; place >= 0)
      before[k] = std::exchange(gone[place], 0);
  }
  const double drift = set.takes_shortcuts() ? kMostShortcutDrift : kMostDrift;
  // Without a branch, which would be mispredicted.
  const auto corrections = [&](double growth) -> Vector {
    return variances.binaryExpr(before, [&](double now, double then) {
      const double missing = now - growth * then;
      const double lead =
          static_cast<double>(then != 0) * std::copysign(kLead * drift * now, missing);
      return static_cast<double>(std::abs(missing) > drift * now) * (missing + lead);
    });
  };
  const Index entries = Cholesky::entries(set.design().rows());
  const bool afresh = panels_.size() == 0 || entries * length(used) < kCheapWork;
  if (!afresh && gone.isZero(0) && corrections(1).isZero(0)) {
    used_ = before;
    return false;
  }

  double growth = usual_growth(before, variances);
  const auto trace = [&](Ids some, const Vector& values) {
    return pick(problem.norms, some).cwiseAbs2().dot(values);
  };
  Vector added = corrections(growth);
  const Index changes = (gone.array() != 0).count() + (added.array() != 0).count();
  if (afresh || changes >= length(used) ||
      growth * trace(features_, held_) > kMostCancelled * trace(features, variances)) {
    growth = 0;
    added = variances;
    panels_.setZero(entries);
  }
  // An interrupt from here on leaves it empty.
  const IdList earlier = std::exchange(features_, {});
  Vector panels = std::exchange(panels_, {});
  panels *= growth;
  held_.resize(0);
  for (const Id j : earlier) places_[j] = -1;
  add_columns(problem.design, earlier, -growth * gone, panels);
  add_columns(set.design(), columns, added, panels);
  panels_.swap(panels);
  used_ = held_ = growth * before + added;
  features_ = std::move(features);
  for (Id k = 0; k < length(features_); ++k) places_[features_[k]] = k;
  return true;
}

}  // namespace ogl
