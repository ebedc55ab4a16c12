// Disjoint groups, with one multiplier each.
//
// lambda w ||b|| is the least of ||b||^2 / (2 eta) + (lambda w)^2 eta / 2 over eta >= 0. For given
// multipliers the best beta is a ridge solution, beta_g = eta_g c_g with c = X'r, whose residual r
// takes one linear system on the samples. What is left is a smooth convex function of eta, with
// gradient ((lambda w_g)^2 - ||c_g||^2) / 2, and Newton's method minimises that. Zeros are exact.
// A loss that is not quadratic is replaced by its quadratic model at the best beta so far.
#include "ogl/kernels/parallel.hpp"
#include "ogl/solver/bounded_step.hpp"
#include "ogl/solver/inner_solver.hpp"
#include "ogl/solver/multipliers/sample_system.hpp"

namespace ogl {
namespace {

// Zero groups that a step may admit, and how near their bound they must be. More would save steps
// but enlarge each.
constexpr Index kMostEntering = 30;
constexpr double kNearBound = 0.99;
constexpr Index kMostIdleDualSteps =
    12;                              // that fail to halve the gap; then another solver does better
constexpr double kRounding = 1e-13;  // of the null objective: a smaller increase is rounding
constexpr double kUsualDualSteps = 2;
constexpr double kCoastingGain = 0.3;  // a factor is reused while each step leaves less of the gap

// The multipliers, and all that follows from them.
struct Trial {
  Vector eta, residual, correlation, sizes;  // sizes: ||c_g||
  double value = 0;  // of the function of eta, up to a constant of the loss's model
};

// The groups that may move, their X_g c_g, and the Hessian in their multipliers.
struct Tangent {
  IdList groups;
  Matrix images, hessian;
};

class DualRun {
 public:
  DualRun(Subproblem& set, const Terms& terms, SampleSystem& system, const Goal& goal)
      : set_(set),
        terms_(terms),
        system_(system),
        goal_(goal),
        loss_(set.problem().loss),
        bounds_(goal.lambda * terms.weights),
        noise_(kRounding * set.problem().null.value),
        point_(set.problem().null) {
    fit_ = loss_.quadratic() ? Vector::Zero(loss_.samples()) : set.apply(set.iterate.anchor);
    if (!loss_.quadratic()) loss_.evaluate(fit_, point_);
  }

  bool run(Vector eta) {
    Trial last;
    double best = std::numeric_limits<double>::infinity();
    for (Index idle = 0; idle <= kMostIdleDualSteps; ++idle) {
      check_interrupt();
      Trial trial = evaluate(std::move(eta));
      if (!std::isfinite(trial.value)) return false;
      if (last.eta.size() > 0 && trial.value > last.value + noise_) {
        eta = (trial.eta + last.eta) / 2;
        continue;
      }
      const bool remodelled = offer(trial);
      if (reached()) return true;
      if (goal_.iterations <= 0) return false;
      --goal_.iterations;
      if (accuracy_.gap < best / 2) idle = 0;
      best = std::min(best, accuracy_.gap);
      const Tangent tangent = linearise(trial);
      eta = step(tangent, trial.eta, trial.sizes, Vector::Zero(length(tangent.groups)));
      if (loss_.quadratic() && coast(trial, tangent, eta)) return true;
      last = remodelled ? Trial() : std::move(trial);
    }
    return false;
  }

 private:
  bool reached() const {
    return accuracy_.gap <= goal_.gap && accuracy_.error <= goal_.most_error(set_);
  }

  Trial evaluate(Vector eta) {
    system_.factor(set_, terms_, eta, point_.curvature);
    auto [residual, value] = system_.solve(fit_, point_.residual);
    value += eta.dot(bounds_.cwiseAbs2()) / 2;
    Trial trial{std::move(eta), std::move(residual), {}, {}, value};
    trial.correlation = set_.correlate(trial.residual);
    trial.sizes = terms_.norms(trial.correlation);
    return trial;
  }

  // Makes the trial's beta the iterate, if it is no worse. Returns whether the model has moved.
  bool offer(const Trial& trial) {
    Vector beta(set_.size());
    for (Index g = 0; g < terms_.size(); ++g) {
      for (const Id j : terms_.members[g]) beta[j] = trial.eta[g] * trial.correlation[j];
    }
    const double penalty = bounds_.dot(trial.eta.cwiseProduct(trial.sizes));
    if (loss_.quadratic()) {
      keep(beta, trial.residual.squaredNorm() / 2, penalty, trial.correlation);
      return false;
    }
    const Evaluation& found = set_.evaluate(beta);
    if (!(found.point.value + penalty <= objective_ + noise_)) return false;
    keep(beta, found.point.value, penalty, found.correlation);
    fit_ = found.fit;
    point_ = found.point;
    return true;
  }

  void keep(const Vector& beta, double loss, double penalty, const Vector& correlation) {
    accuracy_ = terms_.leave(set_, beta, correlation, goal_.lambda, loss);
    objective_ = loss + penalty;
  }

  // The groups that are not zero, and those that are nearest to entering.
  IdList movable(const Trial& trial) const {
    const Vector loads = trial.sizes.cwiseQuotient(bounds_);
    IdList groups, entering;
    for (Id g = 0; g < terms_.size(); ++g) {
      if (loads[g] > (trial.eta[g] > 0 ? 0 : kNearBound))
        (trial.eta[g] > 0 ? groups : entering).push_back(g);
    }
    std::ranges::stable_sort(entering, std::greater{}, [&](Id g) { return loads[g]; });
    groups.insert(groups.end(), entering.begin(),
                  entering.begin() + std::min(length(entering), kMostEntering));
    return groups;
  }

  Matrix images_of(Ids groups, const Vector& correlation) const {
    Matrix images(loss_.samples(), length(groups));
    for (Index k = 0; k < images.cols(); ++k) {
      images.col(k) = set_.design().apply(terms_.columns[groups[k]],
                                          pick(correlation, terms_.members[groups[k]]));
    }
    return images;
  }

  Tangent linearise(const Trial& trial) {
    Tangent tangent{movable(trial), {}, {}};
    tangent.images = images_of(tangent.groups, trial.correlation);
    tangent.hessian = system_.form(tangent.images);
    return tangent;
  }

  // The step is taken on 1 / ||c_g||, which is nearly linear in eta, as long as that descends.
  // `drift` is what ||c_g||^2 / 2 would still gain at `from`.
  Vector step(const Tangent& tangent, const Vector& from, const Vector& all_sizes,
              const Vector& drift) const {
    const auto& [groups, images, hessian] = tangent;
    const Eigen::ArrayXd sizes = pick(all_sizes, groups), bounds = pick(bounds_, groups);
    const Vector start = pick(from, groups),
                 downhill = (sizes.square() - bounds.square()) / 2 + drift.array();
    Vector moved =
        bounded_step(hessian, sizes.square() * (sizes / bounds - 1) + drift.array(), start);
    if (!(downhill.dot(moved - start) > 0)) moved = bounded_step(hessian, downhill, start);
    Vector eta = Vector::Zero(terms_.size());
    eta(groups) = moved;
    return eta;
  }

  // Goes on to `eta` and beyond with the trial's factor, which is much cheaper than a new one. Each
  // residual is then a little off that of its multipliers, but exactly that of the beta it leaves.
  // Returns whether the goal is reached; if not, `eta` is the best guess.
  bool coast(const Trial& trial, const Tangent& tangent, Vector& eta) {
    Vector residual = trial.residual, correlation = trial.correlation, next = eta,
           beta(set_.size());
    Matrix images = tangent.images;
    const auto shortfall = [&] {
      return system_.solve(fit_, point_.residual - residual - images * pick(next, tangent.groups))
          .first;
    };
    // A group that leaves would keep a remnant.
    while (!(trial.eta.array() > 0 && next.array() == 0).any()) {
      residual += shortfall();
      const Vector before = std::exchange(correlation, set_.correlate(residual));
      for (Index g = 0; g < terms_.size(); ++g) {
        for (const Id j : terms_.members[g])
          beta[j] = next[g] * before[j] + trial.eta[g] * (correlation[j] - before[j]);
      }
      const double gap = accuracy_.gap;
      accuracy_ = terms_.leave(set_, beta, correlation, goal_.lambda, residual.squaredNorm() / 2);
      if (reached()) return true;
      if (!(accuracy_.gap < kCoastingGain * gap) || goal_.iterations <= 0) break;
      --goal_.iterations;
      images = images_of(tangent.groups, correlation);
      eta = next = step(tangent, next, terms_.norms(correlation), images.transpose() * shortfall());
    }
    return false;
  }

  Subproblem& set_;
  const Terms& terms_;
  SampleSystem& system_;
  const Goal& goal_;
  const Loss& loss_;
  Vector bounds_;  // lambda w_g
  double noise_;
  Vector fit_;       // where the loss is modelled, and...
  LossPoint point_;  // ...the model
  // Of the iterate:
  double objective_ = set_.problem().null.value;  // until there is one, that of beta = 0
  Accuracy accuracy_{std::numeric_limits<double>::infinity(), 1};
};

class Multipliers final : public InnerSolver {
 public:
  bool solve(Subproblem& set, const Goal& goal) override {
    if (!set.in_blocks()) return false;
    const Terms terms(set);
    const Vector sizes = terms.norms((set.iterate.beta.array() != 0).select(set.iterate.anchor, 0));
    return DualRun(set, terms, system_, goal).run(sizes.cwiseQuotient(goal.lambda * terms.weights));
  }

  double cost(const Subproblem& set) const override {
    const Penalty& penalty = set.penalty();
    if (!set.in_blocks()) return std::numeric_limits<double>::infinity();
    const Index groups = penalty.groups() + (penalty.l1.array() > 0).count();
    const Index rank = set.problem().loss.quadratic() ? 0 : set.problem().null.curvature.rank();
    return kSetUpCost +
           kUsualDualSteps * SampleSystem::cost(set.design().rows(), rank, groups, set.size());
  }

  void forget(Subproblem&) override { system_ = {}; }

 private:
  SampleSystem system_;
};

}  // namespace

std::unique_ptr<InnerSolver> multiplier_solver() { return std::make_unique<Multipliers>(); }

}  // namespace ogl
