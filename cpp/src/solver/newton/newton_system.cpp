#include "ogl/solver/newton/newton_system.hpp"

#include "ogl/kernels/parallel.hpp"

namespace ogl {
namespace {

constexpr Index kLargestFactor = 6000;            // columns; bounds the memory
constexpr Index kLargestSketch = Index{1} << 24;  // entries; the same
constexpr double kForcing = 1e-3;                 // the share of the energy that a step may leave
constexpr double kMemberCost = 16;                // of the penalty's Hessian, per member of a group
constexpr double kRowLifetime = 8;  // steps that share the cost of a new row of the Gram matrix
// Against other solvers: the steps that share that cost, and the products in a step if the loss is
// not quadratic.
constexpr double kRowSharers = 32, kCurvedProducts = 3;
constexpr double kBackgroundProducts = 40;  // to minimise a background out, in one step
constexpr double kRoughProductShare = 0.4;  // of the time, for a long column in float32
constexpr double kSolvesPerFactor = 4;
constexpr double kPatience = 2;  // with one preconditioner, over the work expected of the next
constexpr double kMemory = 4;    // solves over which Jacobi's need is averaged
constexpr Index kMostJacobiSteps = 5000,
                kMostFactoredSteps = 50;  // then Newton takes what there is
constexpr double kSketchLifetime = 16;    // the work after which a sketch is renewed, over its cost

}  // namespace

// One run of conjugate gradients, which can be continued with another preconditioner.
struct NewtonSystem::Solve {
  Solve(const Subproblem& set, const Smooth& smooth_, const Huber& huber_, const Vector& gradient)
      : smooth(smooth_), huber(huber_), pinned(huber_) {
    for (Id j = 0; j < set.size(); ++j) {
      if (huber.pinned()[j] == 0) free.push_back(j);
    }
    squared_norms = pick(smooth.diagonal(), free);
    step.direction = Vector::Zero(set.size());
    step.image = smooth.image(step.direction);
    pinned.solve(-gradient, step.direction);
    residual = pick(-gradient - huber.hessian(step.direction), free);
  }

  // Returns the number of iterations, or -1 if `most` were not enough.
  template <class Precondition>
  Index iterate(Index most, const Precondition& precondition) {
    Vector search;
    double energy = 0, enough = 0;
    for (Index done = 0;; ++done) {
      check_interrupt();
      Vector guess = residual;
      precondition(guess);
      const double before = std::exchange(energy, guess.dot(residual));
      if (done == 0) enough = kForcing * energy;
      if (!(energy > enough)) return done;
      if (done == most) return -1;
      search = done == 0 ? guess : Vector(guess + energy / before * search);
      if (!advance(search, energy)) return done + 1;
    }
  }

  // Moves along `search`; the pinned features follow, so that their equations keep holding.
  bool advance(const Vector& search, double energy) {
    Vector move = Vector::Zero(step.direction.size());
    move(free) = search;
    const Vector image = smooth.rough_image(move), loss_part = smooth.hessian(move, image);
    pinned.solve(-loss_part - huber.hessian(move), move);
    const Vector product =
        pick(loss_part + huber.hessian(move), free) + kRidge * squared_norms.cwiseProduct(search);
    const double curvature = search.dot(product);
    const double length = curvature > 0 ? energy / curvature : 1;
    step.direction += length * move;
    step.image += length * image;
    residual -= length * product;
    return curvature > 0;
  }

  const Smooth& smooth;
  const Huber& huber;
  PinnedBlock pinned;
  IdList free;
  Vector squared_norms;  // about the diagonal of the smooth part's Hessian
  Vector residual;
  Step step;
};

void NewtonSystem::factor(Subproblem& set, const Smooth& smooth, const Huber& huber,
                          const Solve& solve) {
  const auto n = static_cast<double>(solve.free.size());
  const double rebuild =
      n * n / 2 * static_cast<double>(set.design().column_cost()) / kBlockedSpeed +
      n * set.background_cost();
  const bool stale = !set.problem().loss.quadratic() && staleness_ > rebuild;
  if (!set.gram.started() || stale || set.gram.size() > kLargestFactor) {
    set.gram.reset(smooth.curvature());
    staleness_ = 0;
  }
  set.gram.ensure(solve.free, set.design(), set.columns());
  factor_block(set, huber, solve.free, smooth.ridge(), kRidge * solve.squared_norms, factor_);
}

double NewtonSystem::cost(const Subproblem& set) const {
  const auto n = static_cast<double>(set.size());
  const auto column = static_cast<double>(set.design().column_cost());
  const bool quadratic = set.problem().loss.quadratic();
  const double product =
      n * ((quadratic ? std::min(n, 2 * column) : 2 * column) + 2 * kMemberCost) +
      set.background_cost();
  const double new_rows = std::max(n - static_cast<double>(set.gram.size()), 0.0) / kRowSharers;
  const double solving =
      std::min(jacobi_steps_ * product, n * n * (n / 6 / kBlockedSpeed + kSolvesPerFactor));
  const double besides =
      quadratic ? new_rows * n * column / kBlockedSpeed + product
                : kCurvedProducts * product + kBackgroundProducts * set.background_cost();
  if (set.in_blocks() || Sketch::rank(set.design().rows()) == set.design().rows())
    return solving + besides;
  const double sketched = woodbury_cost(set, set.penalty().groups(), set.size(), product);
  return std::min(solving + besides, kRoughProductShare * (sketched + besides));
}

void NewtonSystem::forget() {
  factor_ = {};
  sketch_ = {};
  woodbury_.reset();
}

double NewtonSystem::woodbury_cost(const Subproblem& set, Index groups, Index features,
                                   double product) const {
  const Index samples = set.design().rows(), rank = Sketch::rank(samples);
  if (rank * set.size() + groups * groups > kLargestSketch)
    return std::numeric_limits<double>::infinity();
  return Woodbury::cost(rank, groups, features) +
         (sketch_.started() ? 0 : Sketch::cost(samples, set.size()) / kRowLifetime) +
         woodbury_steps_ * (product + static_cast<double>(2 * rank * features));
}

// Returns whether it converged within the budget.
bool NewtonSystem::solve_by_woodbury(const Subproblem& set, Solve& solve, Index groups,
                                     double product, double budget) {
  const Index samples = set.design().rows(), rank = Sketch::rank(samples);
  IdList features = solve.free;
  for (Id& j : features) j = set.features()[j];
  const bool exact = rank == samples && set.problem().loss.quadratic();
  // The curvature at a corner changes with every step.
  if (!sketch_.started() || set.loss().width() > 0 ||
      (!exact && sketch_age_ > kSketchLifetime * Sketch::cost(samples, set.size()))) {
    sketch_.renew(set, solve.free, solve.smooth.curvature());
    sketch_age_ = 0;
    woodbury_.reset();
  }
  if (!woodbury_ || features != woodbury_features_ ||
      woodbury_age_ > Woodbury::cost(rank, groups, length(features))) {
    sketch_.update(set);
    woodbury_.emplace(solve.huber, solve.free, sketch_, solve.smooth.ridge(), solve.squared_norms);
    woodbury_features_ = std::move(features);
    woodbury_age_ = 0;
  }
  const Index most = static_cast<Index>(budget / product) + 1;
  const Index steps = solve.iterate(most, [&](Vector& x) { woodbury_->solve(x); });
  const auto used = static_cast<double>(steps < 0 ? 2 * most : steps);
  woodbury_steps_ += (used - woodbury_steps_) / kMemory;
  sketch_age_ += (used - 1) * product;
  woodbury_age_ += (used - 1) * product;
  return steps >= 0;
}

Step NewtonSystem::solve(Subproblem& set, const Smooth& smooth, const Huber& huber,
                         const Vector& gradient) {
  Solve solve(set, smooth, huber, gradient);
  if (solve.free.empty()) return solve.step;
  if (Surrogate* surrogate = set.surrogate()) {
    if (!smooth.on_surrogate()) surrogate->calibrate(smooth.curvature());
    BlockJacobi blocks(*surrogate, huber, solve.free, smooth.ridge(), kRidge * solve.squared_norms);
    solve.iterate(kMostJacobiSteps, [&](Vector& x) { blocks.solve(x); });
    return solve.step;
  }
  const Index count = length(solve.free);
  const auto n = static_cast<double>(count);
  const double product =
      smooth.product_cost(count) +
      kMemberCost * static_cast<double>(length(set.penalty().members.items) + set.size());
  const double new_rows = static_cast<double>(set.gram.count_missing(solve.free)) / kRowLifetime;
  const double direct =
      (n * n * n / 6 + new_rows * n * static_cast<double>(set.design().column_cost())) /
          kBlockedSpeed +
      kSolvesPerFactor * n * n + new_rows * set.background_cost();
  const bool too_large = count > kLargestFactor;
  const Index groups = (huber.bends().array() > 0).count();
  const double otherwise =
      too_large ? jacobi_steps_ * product : std::min(jacobi_steps_ * product, direct);
  if (woodbury_cost(set, groups, count, product) < otherwise &&
      solve_by_woodbury(set, solve, groups, product, kPatience * otherwise)) {
    return solve.step;
  }
  if (too_large || jacobi_steps_ * product < direct) {
    const RadialJacobi jacobi(huber, solve.free, solve.squared_norms);
    const Index most =
        too_large ? kMostJacobiSteps : static_cast<Index>(kPatience * direct / product);
    const Index steps = solve.iterate(most, [&](Vector& x) { jacobi.solve(x); });
    jacobi_steps_ += (static_cast<double>(steps < 0 ? 2 * most : steps) - jacobi_steps_) / kMemory;
    if (steps >= 0 || too_large) return solve.step;
  }
  factor(set, smooth, huber, solve);
  const Index steps = solve.iterate(kMostFactoredSteps, [&](Vector& x) { factor_.solve(x); });
  staleness_ += product * static_cast<double>(steps < 0 ? kMostFactoredSteps * count : steps - 1);
  return solve.step;
}

}  // namespace ogl
