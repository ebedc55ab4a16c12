// The part of Cover that shares out the features which peeling has left.
#include <limits>

#include "ogl/kernels/parallel.hpp"
#include "ogl/penalty/cover.hpp"

namespace ogl {
namespace {

constexpr double kTinyRoom = 1e-9;    // relative to the weight: a full group still has a ratio
constexpr double kShareRange = 1e60;  // keeps every square finite
// The share of its offers that an easy feature takes at most. More would leave fewer features to
// balance, but less room for them.
constexpr double kEasy = 0.6;
constexpr double kOfferRounding = 1e-12;  // is taken off a sum of offers
constexpr Index kLeastRounds = 8;         // before giving up: fewer would rank the demands badly
constexpr Index kPollEvery = 16;          // rounds
constexpr Index kPlainRounds = 3;         // before any momentum; they settle most cases

// A share that has changed by this ratio goes on by its power of 3/4, as in Nesterov's method. Any
// shares give a valid bound, and those of a loaded group would otherwise fall only slowly.
double momentum(double ratio) {
  constexpr double kMostRatio = 4;
  const double root = std::sqrt(std::clamp(ratio, 1 / kMostRatio, kMostRatio));
  return root * std::sqrt(root);
}

}  // namespace

// A group offers each member its weight over the root of its size. A feature is easy if it needs
// only a small part of all its offers, and it takes that part of each.
void Cover::settle_the_easy() {
  if (length(live_members().items) < kManyHolders * length(open_)) return;
  const auto offer = [&](Id g) {
    return penalty_.weights[g] / std::sqrt(length(penalty_.members[g]));
  };
  const auto can_offer = [&](Id g) { return spare_[g] > kEasy * penalty_.weights[g]; };
  if (offers_.size() == 0) offers_ = penalty_.capacities() - penalty_.l1;
  for (const Id j : open_) work_[j] = offers_[j];
  for (const Id g : live_) {
    for (const Id j : can_offer(g) ? Ids() : penalty_.members[g]) work_[j] -= offer(g);
  }
  point_.setZero();
  for (const Id j : open_) {
    const double offered = level_ * (work_[j] - kOfferRounding * (offers_[j] + penalty_.l1[j]));
    if (excess_[j] <= kEasy * offered) point_[j] = std::exchange(excess_[j], 0) / offered;
  }
  close();
  list_open_members();
  for (const Id g : live_) {
    if (!can_offer(g)) continue;
    const double taken = square(offer(g)) * squares_on(point_, penalty_.members[g]);
    spare_[g] = std::sqrt(std::max(square(spare_[g]) - taken, 0.0));
  }
}

// From the groups of the open features, which is the shorter way when those are few.
void Cover::list_open_members() {
  std::vector<Index> places(penalty_.groups(), 0);
  for (const Id j : open_) {
    for (const Id g : penalty_.holders[j]) ++places[g];
  }
  whole_ = false;
  live_.clear();
  remaining_.clear();
  for (Id g = 0; g < penalty_.groups(); ++g) {
    if (places[g] == 0) continue;
    live_.push_back(g);
    const Index start = remaining_.starts.back();
    remaining_.starts.push_back(start + std::exchange(places[g], start));
  }
  remaining_.items.resize(remaining_.starts.back());
  for (const Id j : open_) {
    for (const Id g : penalty_.holders[j]) remaining_.items[places[g]++] = j;
  }
}

void Cover::share_out() {
  for (const Id j : open_) work_[j] = 0;
  const Lists& members = live_members();
  for (Index k = 0; k < length(live_); ++k) {
    const double share = share_[live_[k]];
    for (const Id j : members[k]) work_[j] += share;
  }
}

// Group g takes u_g = share_g point_g. One that is loaded beyond its room lowers its claim.
double Cover::balance(Index rounds, double goal, bool impatient) {
  const auto floored_room = [&](Id g) {
    return std::max(room(g), kTinyRoom * level_ * penalty_.weights[g]);
  };
  for (const Id g : live_) {
    if (share_[g] == 0) share_[g] = floored_room(g);
  }
  const Lists& members = live_members();
  for (const Id j : members.items) point_[j] = 0;
  share_out();
  double ungrouped = level_, best = std::numeric_limits<double>::infinity();
  for (const Id j : open_) {
    if (work_[j] == 0) ungrouped = std::max(ungrouped, level_ + excess_[j] / penalty_.l1[j]);
  }
  Vector plain_shares(length(live_)), earlier_shares(length(live_));
  for (Index round = 0; round < rounds; ++round) {
    double asked = 0, offered = 0, worst = 0;
    for (const Id j : open_) {
      point_[j] = work_[j] > 0 ? excess_[j] / work_[j] : 0;
      asked += excess_[j] * point_[j];
    }
    for (Index k = 0; k < length(live_); ++k) {
      const Id g = live_[k];
      const double size = norm_on(point_, members[k]), weight = penalty_.weights[g];
      worst = std::max(worst, (square(share_[g] * size) - square(spare_[g])) / square(weight) + 1);
      offered += room(g) * size;
      plain_shares[k] = std::clamp(floored_room(g) / size, 1 / kShareRange, kShareRange);
    }
    const double bound = std::max(ungrouped, std::sqrt(worst));
    const bool gaining = bound < best;
    best = std::min(best, bound);
    const bool hopeless = ungrouped > goal || asked * level_ > offered * goal;
    const bool done = best <= goal || (impatient && hopeless && round >= kLeastRounds);
    // No momentum follows a round that overshot, nor the last, whose demands it would distort.
    const bool plain = round < kPlainRounds || !gaining || done || round + 1 == rounds;
    for (Index k = 0; k < length(live_); ++k)
      share_[live_[k]] =
          plain_shares[k] * (plain ? 1 : momentum(plain_shares[k] / earlier_shares[k]));
    earlier_shares.swap(plain_shares);
    share_out();
    if (done) break;
    if (round % kPollEvery == kPollEvery - 1) check_interrupt();
  }
  demand_.resize(length(open_));
  for (Index k = 0; k < demand_.size(); ++k) {
    const Id j = open_[k];
    const double own = level_ * penalty_.l1[j];
    demand_[k] = (own + excess_[j]) / (own + point_[j] * work_[j]);
  }
  return best;
}

// c'x / Omega(x) for x = point, whole and cut down to the features that are in most demand.
double Cover::lower_bound() const {
  if (open_.empty()) return 0;
  const Penalty part = penalty_.restricted(open_);
  const Vector magnitudes = pick(excess_, open_) + level_ * part.l1;
  Vector x = pick(point_, open_);
  double best = 0;
  for (const double cut : {0.0, 1.0, (1 + demand_.maxCoeff()) / 2}) {
    x = (demand_.array() >= cut).select(x, 0);
    const double value = part.value(x);
    if (value > 0) best = std::max(best, magnitudes.dot(x) / value);
  }
  return best;
}

}  // namespace ogl
