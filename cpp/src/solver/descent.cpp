// Disjoint groups, one at a time: block coordinate descent with Anderson acceleration.
//
// With many samples and a large solution, no linear system is cheap, and time goes into reading X,
// so it is read in float32. Sweeps are slowest to find the groups' lengths, along which the penalty
// is flat, and the gap is of first order in those but of second order in their directions. So runs
// of sweeps alternate with Newton's method on the lengths alone.
//
// The sweeps need therefore only reach the root of the tolerance. That is also about the relative
// error that they leave in the coefficients.
#include <unordered_map>

#include "ogl/kernels/parallel.hpp"
#include "ogl/solver/descent/blocks.hpp"
#include "ogl/solver/inner_solver.hpp"

namespace ogl {
namespace {

constexpr Index kMostEntries = Index{1} << 28;  // in float32; bounds the memory
constexpr Index kLargestBlock = 600;            // a larger one takes too long to take apart
constexpr Index kMostBlocks = 3000;             // bounds the memory of a rescaling
// The gap is about the penalty times this share of the squared misfit.
constexpr double kGapPerMisfit = 0.5;
constexpr double kSweepsPerRescaling = 2;  // in work
constexpr Index kMostIdleRuns = 6;         // that fail to halve the misfit; each is twice as long
// Checks that fail to halve the gap. While groups that nearly coincide trade places it stays level,
// although each round comes closer. Another solver would then take far longer than more rounds.
constexpr Index kMostIdleChecks = 10;
constexpr double kRescaledShare = 0.25;  // of the error, for the lengths
constexpr int kMostRescalings = 5, kMostRetreats = 30;
constexpr double kLeastIncrease = 1e-13;  // of the objective: a smaller increase is rounding
// For the operation count: sweeps in a call at first, the calls over which that is averaged, passes
// besides, and the calls that share the making of a block.
constexpr double kUsualSweeps = 6, kMemory = 4, kOtherPasses = 2, kBlockLifetime = 16;
// The work on a block: at each visit, the same per entry of its Hessian, and to take that apart.
constexpr double kVisitCost = 3000, kRotationCost = 6, kEigenCost = 20;

// One call's way down. It starts from the anchor, which may be only a guess.
class Descent {
 public:
  Descent(Subproblem& set, const Terms& terms, std::vector<Block*> blocks, const Goal& goal)
      : set_(set),
        goal_(goal),
        loss_(set.problem().loss),
        order_(terms.members.items),
        blocks_{set, terms, std::move(blocks), goal.lambda * terms.weights,
                Vector::Zero(set.size())},
        beta_(pick((set.iterate.beta.array() != 0).select(set.iterate.anchor, 0), order_)),
        point_(set.problem().null) {
    fit_ = parallel_sum(terms.size(), loss_.samples(), [&](Index first, Index count, double* out) {
      for (Index g = first; g < first + count; ++g) {
        if (!terms.part(beta_, g).isZero(0))
          blocks_.each[g]->add(terms.part(beta_, g), Vector::Map(out, loss_.samples()));
      }
    });
    loss_.evaluate(fit_, point_);
  }

  bool run() {
    double best = std::numeric_limits<double>::infinity();
    for (Index idle = 0; idle <= kMostIdleChecks; ++idle) {
      const bool near = approach();
      Vector beta(beta_.size());
      beta(order_) = beta_;
      const Evaluation& exact = set_.evaluate(beta);
      const Accuracy found =
          blocks_.terms.leave(set_, beta, exact.correlation, goal_.lambda, exact.point.value);
      if (found.gap <= goal_.gap && found.error <= goal_.most_error(set_)) return true;
      if (!near) return false;
      if (found.gap < best / 2) idle = 0;
      best = std::min(best, found.gap);
      caution_ /= 2;
      restart_from(exact);
    }
    return false;
  }

 private:
  // Of the lengths of the correlations, over their bounds.
  double wanted_error() const {
    return caution_ *
           std::min(goal_.gap / (blocks_.penalty(beta_) + kTiny), goal_.most_error(set_));
  }

  // Returns whether the goal seems reached.
  bool approach() {
    const double dearness = Rescaling::cost(set_, blocks_.terms.size()) /
                            static_cast<double>(set_.design().base().rows() * set_.size());
    const auto usual = static_cast<Index>(kSweepsPerRescaling * dearness);
    double best = std::numeric_limits<double>::infinity();
    for (Index idle = 0; idle <= kMostIdleRuns && goal_.iterations > 0; ++idle) {
      const double wanted = std::sqrt(wanted_error() / kGapPerMisfit);
      const Swept swept = sweep(blocks_, beta_, point_, wanted,
                                std::min(usual << std::max<Index>(idle - 1, 0), goal_.iterations));
      goal_.iterations -= swept.sweeps;
      if (!advance(swept.move) || !rescale()) return false;
      if (swept.misfit <= wanted) return true;
      if (swept.misfit < best / 2) idle = 0;
      best = std::min(best, swept.misfit);
    }
    return false;
  }

  bool rescale() {
    const Rescaling rescaling(blocks_, beta_, point_.curvature);
    Move move;
    for (int steps = 0; steps < (loss_.quadratic() ? 1 : kMostRescalings); ++steps) {
      if (rescaling.step(beta_, point_.residual, move) < kRescaledShare * wanted_error()) break;
      if (!advance(move)) return false;
    }
    return true;
  }

  // Takes as much of the move as lowers the objective.
  bool advance(Move move) {
    const double before = (point_.value + blocks_.penalty(beta_)) * (1 + kLeastIncrease);
    for (int halvings = 0; halvings < kMostRetreats; ++halvings) {
      loss_.evaluate(fit_ + move.change, point_);
      const double mended = blocks_.correction.dot(move.beta - beta_);
      if (point_.value + blocks_.penalty(move.beta) - mended <= before) {
        beta_.swap(move.beta);
        fit_ += move.change;
        return true;
      }
      move = {(move.beta + beta_) / 2, move.change / 2};
    }
    return false;
  }

  // From here on, float32 is trusted only with the changes.
  void restart_from(const Evaluation& exact) {
    fit_ = exact.fit;
    point_ = exact.point;
    for (Index g = 0; g < blocks_.terms.size(); ++g)
      blocks_.each[g]->correlate(point_.residual, blocks_.terms.part(blocks_.correction, g));
    blocks_.correction = pick(exact.correlation, order_) - blocks_.correction;
  }

  Subproblem& set_;
  const Goal& goal_;
  const Loss& loss_;
  const IdList& order_;
  Blocks blocks_;
  Vector beta_, fit_;
  LossPoint point_;
  double caution_ = 1;
};

class BlockDescent final : public InnerSolver {
 public:
  bool solve(Subproblem& set, const Goal& goal) override {
    if (!set.in_blocks()) return false;
    const Terms terms(set);
    const Index before = goal.iterations;
    const bool reached = Descent(set, terms, find_blocks(set, terms), goal).run();
    const auto used = static_cast<double>(before - goal.iterations);
    sweeps_ = reached ? sweeps_ + (used - sweeps_) / kMemory : 2 * std::max(sweeps_, used);
    return reached;
  }

  double cost(const Subproblem& set) const override {
    const Penalty& penalty = set.penalty();
    const Index rows = set.design().rows(), outputs = set.design().outputs();
    const Index blocks = penalty.groups() + (penalty.l1.array() > 0).count();
    const bool applies = set.in_blocks() && blocks <= kMostBlocks &&
                         (set.size() / outputs / outputs + 2 * blocks) * rows <= kMostEntries &&
                         (std::ranges::all_of(first_ids(penalty.groups()), [&](Id g) {
                           return length(penalty.members[g]) <= kLargestBlock * outputs;
                         }));
    if (!applies) return std::numeric_limits<double>::infinity();
    const auto n = static_cast<double>(set.design().base().rows()),
               t = static_cast<double>(outputs);
    double sweep = n * static_cast<double>(set.size()) + kVisitCost * static_cast<double>(blocks);
    double setup = 0;
    for (Index g = 0; g < penalty.groups(); ++g) {
      const double size = static_cast<double>(length(penalty.members[g])) / t;
      sweep += kRotationCost * t * size * size;
      if (!kept_.contains(set.features()[penalty.members[g].front()]))
        setup += t * size * size * (n / kBlockedSpeed + kEigenCost * size);
    }
    return kSetUpCost + (sweeps_ + kOtherPasses) * sweep + setup / kBlockLifetime +
           Rescaling::cost(set, blocks);
  }

  void forget() override { kept_.clear(); }

 private:
  struct Kept {
    IdList features;  // whose it is: a working set may hold only a part of a group
    std::unique_ptr<Block> block;
  };

  std::vector<Block*> find_blocks(const Subproblem& set, const Terms& terms) {
    std::unordered_map<Id, Kept> earlier = std::exchange(kept_, {});
    std::vector<Block*> blocks;
    for (Index g = 0; g < terms.size(); ++g) {
      Kept& kept = kept_[terms.key(g)] = std::move(earlier[terms.key(g)]);
      if (!std::ranges::equal(kept.features, terms.features[g])) {
        kept = {{terms.features[g].begin(), terms.features[g].end()},
                std::make_unique<Block>(set.design(), terms.columns[g])};
      }
      blocks.push_back(kept.block.get());
    }
    return blocks;
  }

  std::unordered_map<Id, Kept> kept_;  // by the key of the term
  double sweeps_ = kUsualSweeps;
};

}  // namespace

std::unique_ptr<InnerSolver> descent_solver() { return std::make_unique<BlockDescent>(); }

}  // namespace ogl
