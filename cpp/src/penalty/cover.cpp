#include "ogl/penalty/cover.hpp"

#include <atomic>

#include "ogl/kernels/parallel.hpp"

namespace ogl {
namespace {

constexpr Index kBlock = 1024;                     // features that stay in the L1 cache
constexpr int kQuickSweeps = 2, kMostSweeps = 24;  // a long chain is left to balancing
constexpr Index kFewOpen = 32;  // below one feature in so many, their groups are looked up
constexpr Index kMostlyOpen =
    2;  // a head start needs one feature in so many open, and that few stubborn
constexpr Index kWorthAbsorbing = 50;  // it has paid if it closes one feature in so many
constexpr Index kNearlyAll = 4;        // all but one feature in so many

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
  spare_ = penalty_.weights;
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

void Cover::peel(const IdList& features, const Vector& magnitudes, double level, Search search) {
  restart(level);
  for (Index k = 0; k < magnitudes.size(); ++k) {
    const double excess = magnitudes[k] - level * penalty_.l1[features[k]];
    if (!(excess > 0)) continue;
    excess_[features[k]] = excess;
    open_.push_back(features[k]);
  }
  peel_open(search);
}

void Cover::peel_open(Search search) {
  const bool thorough = search == Search::kThorough;
  // Where nearly every feature is open and stays so, the groups' own lists serve what follows.
  const bool optional = search == Search::kOptional && !penalty_.laminar &&
                        kNearlyAll * (penalty_.features() - length(open_)) < penalty_.features() &&
                        length(penalty_.members.items) >= kManyHolders * penalty_.features();
  if (optional && !collecting_.due()) {
    live_ = first_ids(penalty_.groups());
    whole_ = true;
    return;
  }
  const Index before = length(open_);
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
  if (optional) collecting_.report(kNearlyAll * (before - length(open_)) > before);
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
  whole_ = false;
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

}  // namespace ogl
