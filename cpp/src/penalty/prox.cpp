#include "ogl/penalty/prox.hpp"

#include <bit>

#include "ogl/kernels/parallel.hpp"

namespace ogl {
namespace {

constexpr Index kColours = 64;       // the bits of a word
constexpr Index kPlainSweeps = 30;   // beyond this, descent has turned sublinear
constexpr Index kDropRounds = 8;     // each finds fewer zero groups than the last
constexpr Index kCheckEvery = 8;     // the gap costs about one sweep
constexpr double kRounding = 1e-11;  // of its weight: a group with no more left is zero
constexpr Index kGroupCost = 8, kMemberCost = 4;  // of a visit, in multiply-adds

// Greedy, smallest group first: in a tree, a parent's colour is then above its descendants'.
Lists colour_groups(const Penalty& penalty) {
  std::vector<std::uint64_t> taken(penalty.features(), 0);
  Lists colour_of;
  for (Index g = 0; g < penalty.groups(); ++g) {
    std::uint64_t near = 0;
    for (const Id j : penalty.members[g]) near |= taken[j];
    const int colour = std::min<int>(std::countr_one(near), kColours - 1);
    for (const Id j : penalty.members[g]) taken[j] |= std::uint64_t{1} << colour;
    colour_of.items.push_back(colour);
    colour_of.close();
  }
  return colour_of.transposed(kColours);
}

}  // namespace

Prox::Prox(const Penalty& penalty)
    : penalty_(penalty),
      colours_(colour_groups(penalty)),
      duals_(Vector::Zero(length(penalty.members.items))),
      used_(penalty.groups()),
      zero_(penalty.groups()) {}

template <class Visit>
void Prox::for_each_live_group(const Visit& visit) {
  const Index cost =
      kGroupCost + kMemberCost * duals_.size() / std::max<Index>(penalty_.groups(), 1);
  for (Index colour = 0; colour < kColours; ++colour) {
    const Ids groups = live_[colour];
    if (groups.empty()) continue;
    const Index grain = colour + 1 < kColours ? 1 : length(groups);
    parallel_for(length(groups), cost, grain, [&](Index begin, Index end) {
      for (Index k = begin; k < end; ++k) visit(groups[k]);
    });
  }
}

// A group whose remaining members fit in its ball is zero, and takes them whole.
void Prox::drop_zero_groups() {
  std::ranges::fill(zero_, 0);
  live_ = colours_;
  for (Index round = 0; round < (penalty_.laminar ? 1 : kDropRounds); ++round) {
    for_each_live_group([&](Id g) {
      const double norm = norm_on(target_, penalty_.members[g]);
      if (norm > penalty_.weights[g]) return;
      zero_[g] = 1;
      used_[g] = square(norm);
      for (const Id j : penalty_.members[g]) target_[j] = 0;
    });
    Index kept = 0;
    for (Index colour = 0, at = 0; colour < kColours; live_.starts[++colour] = kept) {
      for (; at < live_.starts[colour + 1]; ++at) {
        if (zero_[live_.items[at]] == 0) live_.items[kept++] = live_.items[at];
      }
    }
    if (kept == length(live_.items)) break;
    live_.items.resize(kept);
  }
}

void Prox::subtract_duals() {
  remainder_ = target_;
  for_each_live_group([&](Id g) {
    double* u = dual(g).data();
    for (const Id j : penalty_.members[g]) {
      if (penalty_.laminar || target_[j] == 0) *u = 0;
      remainder_[j] -= *u++;
    }
  });
}

// Block coordinate descent: each u_g becomes the projection of what the others leave.
void Prox::sweep() {
  for_each_live_group([&](Id g) {
    const Ids members = penalty_.members[g];
    const std::span<double> u = dual(g);
    double squares = 0;
    for (Index k = 0; k < length(u); ++k) squares += square(u[k] += remainder_[members[k]]);
    const double factor = std::min(1.0, penalty_.weights[g] / std::sqrt(squares));
    for (Index k = 0; k < length(u); ++k) {
      remainder_[members[k]] = u[k] * (1 - factor);
      u[k] *= factor;
    }
    zero_[g] = factor == 1 ? 1 : 0;
    used_[g] = squares * square(factor);
  });
}

// A group whose u_g lies inside its ball is zero, and so is one of which only rounding is left.
void Prox::round_to_zeros() {
  rounded_ = remainder_;
  for_each_live_group([&](Id g) {
    const Ids members = penalty_.members[g];
    if (zero_[g] == 0 && norm_on(remainder_, members) > kRounding * penalty_.weights[g]) return;
    for (const Id j : members) rounded_[j] = 0;
  });
}

double Prox::gap() {
  round_to_zeros();
  double sum = (remainder_ - rounded_).squaredNorm() / 2;
  for (const Id g : live_.items) {
    const double* u = dual(g).data();
    double squares = 0, dot = 0;
    for (const Id j : penalty_.members[g]) {
      squares += square(rounded_[j]);
      dot += *u++ * rounded_[j];
    }
    sum += penalty_.weights[g] * std::sqrt(squares) - dot;
  }
  return sum;
}

// Accelerated projected gradient on the same dual, with restarts, for dense even overlap.
void Prox::accelerate(double tolerance, Index sweeps) {
  Vector crowd = Vector::Zero(penalty_.features()), steps(penalty_.groups());
  for_each_live_group([&](Id g) {
    for (const Id j : penalty_.members[g]) crowd[j] += target_[j] != 0 ? 1 : 0;
  });
  for_each_live_group([&](Id g) {
    double most = 1;
    for (const Id j : penalty_.members[g]) most = std::max(most, crowd[j]);
    steps[g] = 1 / most;
  });
  Vector older = duals_, earlier = remainder_, ahead, uphill = Vector::Zero(penalty_.groups());
  for (Index done = 0, run = 0; done < sweeps; ++done) {
    const double momentum = static_cast<double>(run) / static_cast<double>(run + 3);
    ahead = remainder_ + momentum * (remainder_ - earlier);
    earlier = remainder_;
    for_each_live_group([&](Id g) {
      const Ids members = penalty_.members[g];
      const double* u = dual(g).data();
      double* next = &older[penalty_.members.starts[g]];
      double squares = 0, slope = 0;
      for (Index k = 0; k < length(members); ++k) {
        next[k] = u[k] + momentum * (u[k] - next[k]) + steps[g] * ahead[members[k]];
        squares += square(next[k]);
      }
      const double factor = std::min(1.0, penalty_.weights[g] / std::sqrt(squares));
      for (Index k = 0; k < length(members); ++k) {
        slope -= ahead[members[k]] * ((next[k] *= factor) - u[k]);
      }
      uphill[g] = slope;
      zero_[g] = factor == 1 ? 1 : 0;
      used_[g] = squares * square(factor);
    });
    duals_.swap(older);
    subtract_duals();
    run = uphill.sum() > 0 ? 0 : run + 1;
    check_interrupt();
    if (done % kCheckEvery == kCheckEvery - 1 && gap() <= tolerance) break;
  }
}

bool Prox::operator()(const Vector& v, double t, double tolerance, Index sweeps, Vector& x) {
  scaled_ = v / t;
  target_ = scaled_ - scaled_.cwiseMin(penalty_.l1).cwiseMax(-penalty_.l1);
  tolerance /= square(t);
  drop_zero_groups();
  subtract_duals();
  bool finished = false;
  for (Index done = 0; !finished && done < std::min(sweeps, kPlainSweeps); ++done) {
    sweep();
    finished = penalty_.laminar || gap() <= tolerance;
  }
  if (!finished && sweeps > kPlainSweeps) {
    accelerate(tolerance, sweeps - kPlainSweeps);
    finished = gap() <= tolerance;
  }
  if (penalty_.laminar) round_to_zeros();
  x = t * rounded_;
  return finished;
}

void Prox::split(Split& out) const {
  out.total = scaled_ - remainder_;
  out.used = used_;
  out.excess = 0;
}

std::pair<Vector, bool> exact_prox(const Penalty& penalty, Vector v, double t) {
  constexpr double kExactGap = 1e-14, kFairGap = 1e-10;
  constexpr Index kExactSweeps = 20'000, kFairSweeps = 200'000;  // only a degenerate case runs out
  v(penalty.barred).setZero();
  const double size = std::min(v.squaredNorm(), t * penalty.value(v));
  Prox prox(penalty);
  Vector x;
  const bool finished =
      prox(v, t, kExactGap * size, kExactSweeps, x) || prox(v, t, kFairGap * size, kFairSweeps, x);
  return {x, finished};
}

}  // namespace ogl
