// Many samples and linked columns: a proximal quasi-Newton method.
//
// Newton's method minimises the penalty plus the surrogate, which never touches a sample. One
// product each way with the packed columns then gives the true gradient there, and the next centre.
//
// A packed column of 100,000 samples is smaller than its row of a Gram matrix of 4,000 columns, so
// that matrix would save nothing. A step that raises the objective is learnt from, but not taken.
#include "ogl/solver/inner_solver.hpp"
#include "ogl/solver/terms.hpp"

namespace ogl {
namespace {

constexpr double kInnerShare = 0.25;   // of the gap; the rest is for the surrogate's error
constexpr double kNegligible = 1e-6;   // of the fit
constexpr Index kMostIdleVisits = 10;  // that fail to halve the gap

// A point at which the loss has been evaluated.
struct Visit {
  Visit() = default;
  Visit(const Subproblem& set, const Evaluation& found)
      : features(set.features().begin(), set.features().end()),
        beta(found.beta),
        correlation(found.correlation),
        residual(found.point.residual),
        loss(found.point.value) {}

  double objective(const Subproblem& set, double lambda) const {
    return loss + lambda * (set.penalty().value(beta) + beta.dot(set.ridge(beta)) / 2);
  }

  // To the set's features, reading only the new ones. Fails if one that mattered has left.
  bool follow(const Subproblem& set) {
    const Matching matching(features, set.features());
    const Vector sizes = beta.cwiseProduct(pick(set.problem().norms, features));
    Vector lost = sizes;
    lost(matching.from).setZero();
    if (features.empty() || lost.norm() > kNegligible * sizes.norm()) return false;
    IdList columns = matching.added;
    for (Id& k : columns) k = set.columns()[k];
    Vector moved = matching.carried(correlation);
    moved(matching.added) = set.design().correlate(residual, columns);
    correlation.swap(moved);
    beta = matching.carried(beta);
    features.assign(set.features().begin(), set.features().end());
    return true;
  }

  IdList features;
  Vector beta, correlation, residual;
  double loss = 0;
};

// Of the set's iterate, which has been visited.
Accuracy accuracy(const Subproblem& set, const Visit& visit, double lambda) {
  const Split& split = set.iterate.split;
  const Vector correlation = visit.correlation - lambda * set.ridge(visit.beta);
  const double error =
      misfit(set.penalty().constrained(correlation), lambda, split, set.capacities());
  return {error * lambda * set.penalty().value(visit.beta) + square(error) * visit.loss +
              std::abs((lambda * split.total - correlation).dot(visit.beta)),
          error};
}

class QuasiNewton final : public InnerSolver {
 public:
  explicit QuasiNewton(double tol) : newton_(newton_solver(tol)), tol_(tol) {}

  bool solve(Subproblem& set, const Goal& goal) override {
    Surrogate* surrogate = set.surrogate();
    if (surrogate == nullptr) return false;
    bool exact = !centre_.follow(set);
    if (exact) centre_ = visit(set, set.penalty().constrained(set.iterate.anchor));
    if (!set.loss().quadratic()) surrogate->calibrate(set.last_point().curvature);
    const double inner = kInnerShare * std::min(goal.gap, tol_ * set.problem().null.value);
    const auto worse = [&](const Visit& other) {
      return other.objective(set, goal.lambda) > centre_.objective(set, goal.lambda) + 4 * inner;
    };
    double best = std::numeric_limits<double>::infinity();
    for (Index idle = 0; idle <= kMostIdleVisits && goal.iterations > 0; ++idle) {
      surrogate->centre(centre_.beta, centre_.loss, centre_.correlation);
      newton_->solve(set, {goal.lambda, inner, goal.iterations, true});
      Visit next = visit(set, set.iterate.anchor);
      surrogate->learn(next.beta - centre_.beta, centre_.correlation - next.correlation);
      const auto [gap, error] = accuracy(set, next, goal.lambda);
      if (worse(next)) {
        if (!std::exchange(exact, true)) centre_ = visit(set, centre_.beta);
        continue;
      }
      centre_ = std::move(next);
      if (gap <= goal.gap && error <= goal.most_error(set)) return true;
      if (gap < best / 2) idle = 0;
      best = std::min(best, gap);
    }
    // The certificate needs a split of this iterate, which Newton's method leaves without a step.
    set.iterate = {centre_.beta, centre_.beta, {}};
    Index no_steps = 0;
    newton_->solve(set, {goal.lambda, goal.gap, no_steps});
    return false;
  }

  double cost(const Subproblem& /*set*/) const override {
    return std::numeric_limits<double>::infinity();
  }
  Precedence precedence(const Subproblem& set) const override {
    return set.linked() ? Precedence::kOnSurrogate : Precedence::kByCost;
  }

  void sharpen() override { newton_->sharpen(); }

 private:
  static Visit visit(const Subproblem& set, const Vector& beta) {
    return {set, set.evaluate(beta)};
  }

  std::unique_ptr<InnerSolver> newton_;
  double tol_;
  Visit centre_;  // it lasts from call to call
};

}  // namespace

std::unique_ptr<InnerSolver> quasi_newton_solver(double tol) {
  return std::make_unique<QuasiNewton>(tol);
}

}  // namespace ogl
