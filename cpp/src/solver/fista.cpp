// The accelerated proximal-gradient method, with backtracking and restarts.
#include "ogl/kernels/parallel.hpp"
#include "ogl/penalty/prox.hpp"
#include "ogl/solver/inner_solver.hpp"
#include "ogl/solver/smooth.hpp"

namespace ogl {
namespace {

constexpr Index kCheckEvery = 5;    // estimating the gap costs about one step
constexpr Index kMostSweeps = 200;  // of one prox; the next goes on from there
constexpr double kRelax = 0.97;  // the step grows a little each time, to follow the local curvature
constexpr double kProxSlack = 0.05;  // of the squared step; a rougher prox costs more steps
constexpr double kProxFloor = 1e-15, kStandstill = 1e-16;  // where rounding takes over
constexpr double kUsualGradients = 1000;
constexpr Index kRefreshEvery = 100;  // steps between exact images

class FistaRun {
 public:
  FistaRun(Subproblem& set, Smooth& smooth, const Goal& goal, double& lipschitz)
      : set_(set),
        smooth_(smooth),
        goal_(goal),
        lipschitz_(lipschitz),
        prox_(set.penalty()),
        beta_(set.iterate.beta),
        ahead_(set.iterate.anchor),
        beta_image_(smooth.image(beta_)),
        ahead_image_(beta_image_) {
    ahead_ = beta_;
    if (lipschitz_ > 0) return;
    const Problem& problem = set.problem();
    lipschitz_ = std::min(problem.loss.smoothness(), problem.loss.unit()) *
                 square(pick(problem.norms, set.features()).maxCoeff());
  }

  bool run() {
    for (Index done = 0;; ++done) {
      check_interrupt();
      step();
      const bool last = --goal_.iterations <= 0 || stride_.norm() <= kStandstill * next_.norm();
      if (last || done % kCheckEvery == 0) {
        const bool reached = estimate_gap() <= goal_.gap;
        if (reached || last) {
          beta_ = next_;
          return reached;
        }
      }
      extrapolate();
    }
  }

 private:
  // A prox-gradient step from `ahead_`. The prox need only be as exact as the step is long.
  void step() {
    smooth_.move_to(ahead_, ahead_image_);
    const double tolerance = stride_.size() > 0 ? kProxSlack * stride_.squaredNorm() : 0;
    for (lipschitz_ *= kRelax;; lipschitz_ *= 2) {
      prox_(set_.penalty().constrained(ahead_ + smooth_.correlation() / lipschitz_),
            goal_.lambda / lipschitz_, tolerance + kProxFloor * ahead_.squaredNorm(), kMostSweeps,
            next_);
      stride_ = next_ - ahead_;
      stride_image_ = smooth_.image(stride_);
      overshoot_ = smooth_.overshoot(stride_, stride_image_, 1);
      if (!(overshoot_ > lipschitz_ * stride_.squaredNorm() / 2)) return;
    }
  }

  // Between `next_` and the rescaled residual at `ahead_`.
  double estimate_gap() {
    prox_.split(set_.iterate.split);
    const Vector& correlation = smooth_.correlation();
    const double scale = 1 + misfit(set_.penalty().constrained(correlation), goal_.lambda,
                                    set_.iterate.split, set_.capacities());
    return overshoot_ + goal_.lambda * set_.penalty().value(next_) -
           correlation.dot(next_) / scale + smooth_.cost_of_scaling(1 - 1 / scale);
  }

  void extrapolate() {
    if (stride_.dot(next_ - beta_) < 0) pace_ = 1;
    const double pace = (1 + std::sqrt(1 + 4 * square(pace_))) / 2;
    const double momentum = (std::exchange(pace_, pace) - 1) / pace;
    const Vector next_image = ahead_image_ + stride_image_;
    ahead_ = next_ + momentum * (next_ - beta_);
    ahead_image_ = next_image + momentum * (next_image - beta_image_);
    beta_ = next_;
    beta_image_ = next_image;
    if (++since_refresh_ % kRefreshEvery == 0) {  // the running sums gather rounding error
      beta_image_ = smooth_.image(beta_);
      ahead_image_ = smooth_.image(ahead_);
    }
  }

  Subproblem& set_;
  Smooth& smooth_;
  const Goal& goal_;
  double& lipschitz_;
  Prox prox_;
  Vector &beta_, &ahead_;
  Vector beta_image_, ahead_image_, next_, stride_, stride_image_;
  double pace_ = 1, overshoot_ = 0;
  Index since_refresh_ = 0;
};

class Fista final : public InnerSolver {
 public:
  explicit Fista(bool allow_gram) : allow_gram_(allow_gram) {}

  bool solve(Subproblem& set, const Goal& goal) override {
    Smooth smooth(set, goal.lambda, allow_gram_);
    return FistaRun(set, smooth, goal, lipschitz_).run();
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
