// The paper's proximal-gradient solver, on a subproblem of samples.
#include "ogl/solver/fista.hpp"

#include "ogl/kernels/parallel.hpp"
#include "ogl/solver/inner_solver.hpp"
#include "ogl/solver/smooth.hpp"

namespace ogl {
namespace {

constexpr Index kCheckEvery = 5;      // estimating the gap costs about one step
constexpr double kProxFloor = 1e-15;  // where rounding takes over
constexpr double kUsualGradients = 1000;

// The loss and the ridge, as FistaSteps takes them.
struct SmoothOfSamples {
  static constexpr double kRelax = 0.97, kStandstill = 1e-16;

  Vector image(const Vector& point) const { return smooth.image(point); }
  Vector change(const Vector& stride) const { return smooth.image(stride); }
  const Vector& correlation(const Vector& point, const Vector& image) {
    smooth.move_to(point, image);
    return smooth.correlation();
  }
  double overshoot(const Vector& stride, const Vector& change) {
    return smooth.overshoot(stride, change, 1);
  }

  Smooth& smooth;
};

// Between the step's end and the rescaled residual at its start. It leaves the step's split.
double estimate_gap(FistaSteps<SmoothOfSamples>& steps, Subproblem& set, Smooth& smooth,
                    double lambda) {
  steps.prox().split(set.iterate.split);
  const Vector& correlation = smooth.correlation();
  const double scale = 1 + misfit(set.penalty().constrained(correlation), lambda, set.iterate.split,
                                  set.capacities());
  return steps.overshoot() + lambda * set.penalty().value(steps.next()) -
         correlation.dot(steps.next()) / scale + smooth.cost_of_scaling(1 - 1 / scale);
}

class Fista final : public InnerSolver {
 public:
  explicit Fista(bool allow_gram) : allow_gram_(allow_gram) {}

  bool solve(Subproblem& set, const Goal& goal) override {
    Smooth smooth(set, goal.lambda, allow_gram_);
    if (!(lipschitz_ > 0)) {
      const Problem& problem = set.problem();
      lipschitz_ = std::min(problem.loss.smoothness(), problem.loss.unit()) *
                   square(pick(problem.norms, set.features()).maxCoeff());
    }
    SmoothOfSamples function{smooth};
    FistaSteps steps(function, set.penalty(), goal.lambda, lipschitz_, set.iterate.beta,
                     smooth.image(set.iterate.beta));
    for (Index done = 0;; ++done, steps.extrapolate()) {
      check_interrupt();
      steps.step(kProxFloor * steps.ahead().squaredNorm());
      const bool last = --goal.iterations <= 0 || steps.stands_still();
      if (!last && done % kCheckEvery != 0) continue;
      const bool reached = estimate_gap(steps, set, smooth, goal.lambda) <= goal.gap;
      if (reached || last) {
        set.iterate.beta = steps.next();
        set.iterate.anchor = steps.ahead();
        return reached;
      }
    }
  }

  double cost(const Subproblem& set) const override {
    return kUsualGradients * static_cast<double>(2 * set.size() * set.design().column_cost());
  }

 private:
  bool allow_gram_;
  double lipschitz_ = 0;  // the inverse step length; 0 until the first call
};

}  // namespace

std::unique_ptr<InnerSolver> fista_solver(bool allow_gram) {
  return std::make_unique<Fista>(allow_gram);
}

}  // namespace ogl
