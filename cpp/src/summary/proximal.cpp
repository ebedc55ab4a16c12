#include "ogl/kernels/parallel.hpp"
#include "ogl/penalty/prox.hpp"
#include "ogl/summary/reduced.hpp"

namespace ogl {
namespace {

constexpr Index kMostProxSweeps = 200;  // the next prox goes on from there
constexpr double kLengthening = 0.95;   // of the inverse step each time, to follow the curvature
constexpr double kProxShare = 0.05;     // of the squared step; a rougher prox costs more steps
constexpr double kRoundingStep = 1e-15;

// How far each column's correlation falls with this change of the coefficients.
Vector fall_of_correlations(const Reduced& set, const Vector& change, double ridge) {
  Vector by_variant = Vector::Zero(set.starts.back());
  for (Index k = 0; k < change.size(); ++k) by_variant[set.places[k]] += change[k];
  Vector out = ridge * by_variant;
  const Index count = length(set.blocks), usual = out.size() / count + 1;
  parallel_for(count, usual * usual / 4, 1, [&](Index begin, Index end) {
    for (Index b = begin; b < end; ++b)
      set.blocks[b].add_product(by_variant.data() + set.starts[b], out.data() + set.starts[b]);
  });
  return pick(out, set.places);
}

}  // namespace

Index descend_by_prox(Reduced& set, const ReducedGoal& goal, double& lipschitz) {
  const double ridge = goal.lambda * set.penalty.constraints.l2;
  Prox prox(set.penalty);
  Vector correlation = pick(set.correlation, set.places);
  Vector ahead = set.beta, ahead_correlation = correlation, next, stride, fall;
  double pace = 1;
  for (Index steps = 1;; ++steps) {
    check_interrupt();
    const double tolerance =
        kProxShare * (steps > 1 ? stride.squaredNorm() : goal.error / square(lipschitz));
    for (lipschitz *= kLengthening;; lipschitz *= 2) {
      prox(set.penalty.constrained(ahead + ahead_correlation / lipschitz), goal.lambda / lipschitz,
           tolerance, kMostProxSweeps, next);
      stride = next - ahead;
      fall = fall_of_correlations(set, stride, ridge);
      if (!(stride.dot(fall) > lipschitz * stride.squaredNorm())) break;
    }
    // The step shows that fall - lipschitz * stride is a subgradient at `next`.
    if (!((fall - lipschitz * stride).squaredNorm() > goal.error) ||
        steps >= goal.most_iterations || stride.norm() <= kRoundingStep * next.norm()) {
      set.beta = next;
      return steps;
    }
    if (stride.dot(next - set.beta) < 0) pace = 1;
    const double next_pace = (1 + std::sqrt(1 + 4 * square(pace))) / 2;
    const double momentum = (std::exchange(pace, next_pace) - 1) / next_pace;
    ahead_correlation -= fall;
    correlation.swap(ahead_correlation);  // now those at `next`, and at the point before it
    ahead_correlation = correlation + momentum * (correlation - ahead_correlation);
    ahead = next + momentum * (next - set.beta);
    set.beta.swap(next);
  }
}

}  // namespace ogl
