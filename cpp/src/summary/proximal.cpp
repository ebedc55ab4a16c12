// FISTA on the working set of a fit to summary statistics.
#include "ogl/kernels/parallel.hpp"
#include "ogl/solver/fista.hpp"
#include "ogl/summary/reduced.hpp"

namespace ogl {
namespace {

// The quadratic loss and the ridge, as FistaSteps takes them. A point's image is its correlation.
struct SmoothOfSummaries {
  static constexpr double kRelax = 0.95, kStandstill = 1e-15;

  Vector image(const Vector& point) const { return start + change(point - set.beta); }

  Vector change(const Vector& stride) const {
    Vector by_variant = Vector::Zero(set.starts.back());
    for (Index k = 0; k < stride.size(); ++k) by_variant[set.places[k]] -= stride[k];
    Vector out = ridge * by_variant;
    const Index count = length(set.blocks), usual = out.size() / count + 1;
    parallel_for(count, usual * usual / 4, 1, [&](Index begin, Index end) {
      for (Index b = begin; b < end; ++b)
        set.blocks[b].add_product(by_variant.data() + set.starts[b], out.data() + set.starts[b]);
    });
    return pick(out, set.places);
  }

  const Vector& correlation(const Vector& /*point*/, const Vector& image) { return last = image; }
  static double overshoot(const Vector& stride, const Vector& change) {
    return -stride.dot(change) / 2;
  }

  const Reduced& set;
  Vector start;  // the image of set.beta
  double ridge;
  Vector last = {};  // the correlation that was last asked for
};

}  // namespace

Index descend_by_prox(Reduced& set, const ReducedGoal& goal, double& lipschitz) {
  SmoothOfSummaries function{set, pick(set.correlation, set.places),
                             goal.lambda * set.penalty.constraints.l2};
  FistaSteps steps(function, set.penalty, goal.lambda, lipschitz, set.beta, function.start);
  for (Index done = 1;; ++done, steps.extrapolate()) {
    check_interrupt();
    steps.step(done == 1 ? kProxShare * goal.error / square(lipschitz) : 0);
    // The step shows that this is the squared norm of a subgradient at its end.
    const double error = (steps.change() + lipschitz * steps.stride()).squaredNorm();
    if (!(error > goal.error) || done >= goal.most_iterations || steps.stands_still()) {
      set.beta = steps.next();
      return done;
    }
  }
}

}  // namespace ogl
