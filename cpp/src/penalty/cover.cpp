#include "ogl/penalty/cover.hpp"

#include <atomic>
#include <limits>

#include "ogl/kernels/parallel.hpp"

namespace ogl {
namespace {

constexpr double kTinyRoom = 1e-9;    // relative to the weight: a full group still has a ratio
constexpr double kShareRange = 1e60;  // keeps every square finite
constexpr Index kBlock = 1024;        // features that stay in the L1 cache
constexpr int kQuickSweeps = 2, kMostSweeps = 24;  // a long chain is left to balancing
constexpr Index kFewOpen = 32;  // below one feature in so many, their groups are looked up
constexpr Index kMostlyOpen =
    2;  // a head start needs one feature in so many open, and that few stubborn
constexpr Index kWorthAbsorbing = 50;  // it has paid if it closes one feature in so many
constexpr Index kLeastRounds = 8;      // before giving up: fewer would rank the demands badly
constexpr Index kPollEvery = 16;       // rounds

}  // namespace

Cover::Cover(const Penalty& penalty)
    : penalty_(penalty),
      spare_(penalty.weights),
      share_(Vector::Zero(penalty.groups())),
      excess_(Vector::Zero(penalty.features())),
      work_(penalty.features()),
      point_(penalty.features()),
      scratch_(penalty.features() + 1),
      touched_(penalty.groups(), 0) {}

void Cover::reserve(Ids groups, const Vector& used) {
  for (const Id g : reserved_) spare_[g] = penalty_.weights[g];
  reserved_.assign(groups.begin(), groups.end());
  for (Index k = 0; k < used.size(); ++k) {
    spare_[groups[k]] = std::sqrt(std::max(square(penalty_.weights[groups[k]]) - used[k], 0.0));
  }
}

void Cover::restart(double level) {
  level_ = level;
  for (const Id j : open_) excess_[j] = 0;
  open_.clear();
}

// This is the one pass over all features, so it works in blocks that stay in the cache.
void Cover::peel(const std::function<void(Index, Block)>& fill, double level, Search search) {
  restart(level);
  const Index features = penalty_.features();
  std::vector<Index> counts((features + kBlock - 1) / kBlock);
  parallel_for(length(counts), 4 * kBlock, 1, [&](Index begin, Index end) {
    Eigen::Matrix<double, kBlock, 1> buffer;
    for (Index block = begin; block < end; ++block) {
      const Index first = block * kBlock, size = std::min(kBlock, features - first);
      fill(first, buffer.head(size));
      buffer.head(size) -= level * penalty_.l1.segment(first, size);
      Id* found = &scratch_[first];
      Index count = 0;
      buffer.tail(kBlock - size).setZero();
      for (Index run = 0; run < size; run += kLine) {
        if (buffer.segment<kLine>(run).maxCoeff() <= 0) continue;
        for (Index k = run; k < std::min(run + kLine, size); ++k) {
          found[count] = static_cast<Id>(first + k);
          count += buffer[k] > 0 ? 1 : 0;
        }
      }
      for (const Id j : Ids(found, count)) excess_[j] = buffer[j - first];
      counts[block] = count;
    }
  });
  for (Index block = 0; block < length(counts); ++block) {
    const auto found = scratch_.begin() + block * kBlock;
    open_.insert(open_.end(), found, found + counts[block]);
  }
  peel_open(search);
}

void Cover::peel(const IdList& features, const Vector& magnitudes, double level) {
  restart(level);
  for (Index k = 0; k < magnitudes.size(); ++k) {
    const double excess = magnitudes[k] - level * penalty_.l1[features[k]];
    if (!(excess > 0)) continue;
    excess_[features[k]] = excess;
    open_.push_back(features[k]);
  }
  peel_open(Search::kQuick);
}

void Cover::peel_open(Search search) {
  const bool thorough = search == Search::kThorough;
  const bool started = thorough && !penalty_.laminar && head_start();
  collect();
  cascade();
  IdList hopeful = penalty_.overlapping ? open_ : IdList();
  close();
  Backoff& backoff = absorbing_[thorough ? 1 : 0];
  if (penalty_.overlapping && !open_.empty() && (penalty_.laminar || backoff.due())) {
    const int sweeps = thorough ? kMostSweeps : kQuickSweeps;
    if (absorb(remaining_, live_, first_ids(length(live_)), std::move(hopeful), sweeps)) cascade();
    const Index closed = close();
    backoff.report(kWorthAbsorbing * closed > length(open_));
  }
  if (thorough && !started) stubborn_ = open_;
}

// Returns how many features have been set aside since the last call.
Index Cover::close() {
  return static_cast<Index>(std::erase_if(open_, [&](Id j) { return excess_[j] == 0; }));
}

// What the last thorough search left will most likely be left again. So the groups that hold none
// of it go first, and often finish in one sweep.
bool Cover::head_start() {
  if (kMostlyOpen * length(open_) < penalty_.features() || stubborn_.empty() ||
      kMostlyOpen * length(stubborn_) > length(open_)) {
    return false;
  }
  for (const Id j : stubborn_) {
    for (const Id g : penalty_.holders[j]) touched_[g] = 1;
  }
  const IdList groups = first_ids(penalty_.groups());
  IdList helpers = groups, hopeful;
  std::erase_if(helpers, [&](Id g) { return std::exchange(touched_[g], 0) != 0; });
  std::ranges::set_difference(open_, stubborn_, std::back_inserter(hopeful));
  work_ = excess_;
  absorb(penalty_.members, groups, std::move(helpers), std::move(hopeful), kMostSweeps);
  close();
  stubborn_ = open_;
  return true;
}

// Gives the groups a first chance to take their members whole, and lists those that cannot.
void Cover::collect() {
  const bool few = kFewOpen * length(open_) < penalty_.features();
  for (const Id j : few ? Ids(open_) : Ids()) {
    for (const Id g : penalty_.holders[j]) touched_[g] = 1;
  }
  live_.clear();
  for (Id g = 0; g < penalty_.groups(); ++g) {
    if (!few || std::exchange(touched_[g], 0) != 0) live_.push_back(g);
  }
  Vector squares(length(live_));
  // Sizes ascend, so the groups are dealt out from both ends to give every thread a like share.
  const auto for_each_live = [&](const auto& visit) {
    parallel_for(squares.size(), kLine, 1, [&](Index begin, Index end) {
      for (Index turn = begin; turn < end; ++turn) {
        visit(turn % 2 == 0 ? turn : squares.size() / 2 * 2 - turn);
      }
    });
  };
  for_each_live([&](Index k) { squares[k] = squares_on(excess_, penalty_.members[live_[k]]); });
  for_each_live([&](Index k) {
    if (squares[k] == 0 || !fits(live_[k], squares[k])) return;
    for (const Id j : penalty_.members[live_[k]]) {
      std::atomic_ref(excess_[j]).store(0, std::memory_order_relaxed);
    }
  });
  remaining_.clear();
  for (Index k = 0; k < squares.size(); ++k) {
    if (fits(live_[k], squares[k])) continue;
    const Ids members = penalty_.members[live_[remaining_.size()] = live_[k]];
    remaining_.items.insert(remaining_.items.end(), members.begin(), members.end());
    remaining_.close();
  }
  live_.resize(remaining_.size());
}

// A group that can take its open members whole does so, which lightens its neighbours.
void Cover::cascade() {
  auto& [starts, items] = remaining_;
  bool changed = true;
  for (int sweep = 0; changed && sweep < kMostSweeps; ++sweep) {
    changed = false;
    Index kept = 0, read = 0, write = 0;
    for (Index k = 0; k < length(live_); ++k) {
      double squares = 0;
      const Index first = write;
      for (const Index last = starts[k + 1]; read < last; ++read) {
        const double value = excess_[items[write] = items[read]];
        squares += square(value);
        write += value > 0 ? 1 : 0;
      }
      if (fits(live_[k], squares)) {
        changed = changed || (write > first && !penalty_.laminar);
        while (write > first) excess_[items[--write]] = 0;
      } else {
        live_[kept] = live_[k];
        starts[++kept] = write;
      }
    }
    live_.resize(kept);
    starts.resize(kept + 1);
    items.resize(write);
  }
}

// Each group in turn, smallest first, takes what it can. The features that this empties are set
// aside only if the groups that lie wholly among them can do it without the help of any other.
// List k of `members` is that of `groups[k]`. Returns whether it came to an end.
bool Cover::absorb(const Lists& members, Ids groups, IdList helpers, IdList hopeful, int sweeps) {
  for (int sweep = 0; sweep < sweeps && !helpers.empty(); ++sweep) {
    for (const Id j : hopeful) work_[j] = excess_[j];
    for (const Id k : helpers) {
      const double norm = norm_on(work_, members[k]), taken = room(groups[k]);
      const double factor = norm > taken ? 1 - taken / norm : 0;
      for (const Id j : norm > 0 ? members[k] : Ids()) work_[j] *= factor;
    }
    for (const Id j : hopeful) {
      for (const Id g : work_[j] > 0 ? penalty_.holders[j] : Ids()) touched_[g] = 1;
    }
    std::erase_if(hopeful, [&](Id j) { return work_[j] > 0; });
    const auto unfinished = std::erase_if(helpers, [&](Id k) { return touched_[groups[k]] != 0; });
    for (const Id g : groups) touched_[g] = 0;
    // In a tree, a group that is left unfinished comes after those inside it, and has not helped.
    if (unfinished > 0 && !penalty_.laminar) continue;
    for (const Id j : hopeful) excess_[j] = 0;
    return true;
  }
  return false;
}

void Cover::share_out() {
  for (const Id j : open_) work_[j] = 0;
  for (Index k = 0; k < length(live_); ++k) {
    const double share = share_[live_[k]];
    for (const Id j : remaining_[k]) work_[j] += share;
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
  for (const Id j : remaining_.items) point_[j] = 0;
  share_out();
  double ungrouped = level_, best = std::numeric_limits<double>::infinity();
  for (const Id j : open_) {
    if (work_[j] == 0) ungrouped = std::max(ungrouped, level_ + excess_[j] / penalty_.l1[j]);
  }
  for (Index round = 0; round < rounds; ++round) {
    double asked = 0, offered = 0, worst = 0;
    for (const Id j : open_) {
      point_[j] = work_[j] > 0 ? excess_[j] / work_[j] : 0;
      asked += excess_[j] * point_[j];
    }
    for (Index k = 0; k < length(live_); ++k) {
      const Id g = live_[k];
      const double size = norm_on(point_, remaining_[k]), weight = penalty_.weights[g];
      worst = std::max(worst, (square(share_[g] * size) - square(spare_[g])) / square(weight) + 1);
      offered += room(g) * size;
      share_[g] = std::clamp(floored_room(g) / size, 1 / kShareRange, kShareRange);
    }
    share_out();
    best = std::min(best, std::max(ungrouped, std::sqrt(worst)));
    const bool hopeless = ungrouped > goal || asked * level_ > offered * goal;
    if (best <= goal || (impatient && hopeless && round >= kLeastRounds)) break;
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
