// A loss with a corner: solve with it rounded, and narrow the rounding as the gap closes.
//
// The hinge becomes a softplus, whose width is halved from round to round. Each sample's dual
// variable is carried over as a shift of its corner, which is the exponential method of
// multipliers. The certificate is that of the true hinge.

#include "ogl/solver/inner_solver.hpp"

namespace ogl {
namespace {

constexpr double kNarrowing = 2;      // a faster one takes fewer rounds, and more steps in each
constexpr double kNarrowest = 1e-9;   // beyond it, eta has too few digits
constexpr double kRoughShare = 0.75;  // of the last rounding's gap, for a round that is not final

class Narrowing final : public InnerSolver {
 public:
  explicit Narrowing(std::unique_ptr<InnerSolver> smooth) : smooth_(std::move(smooth)) {}

  bool solve(Subproblem& set, const Goal& goal) override {
    const std::pair task(goal.lambda, set.size());
    if (std::exchange(task_, task) != task) {
      set.round_loss(set.problem().loss.width());
      left_ = set.problem().null.value * set.loss().width();
    }
    const double wanted = goal.polished_gap(set);
    for (;;) {
      const double gap = std::max(wanted, kRoughShare * left_);
      const bool reached =
          set.size() == 0 || smooth_->solve(set, {goal.lambda, gap, goal.iterations});
      const Evaluation& found = set.evaluate(set.iterate.anchor);
      left_ = rounding_gap(set.loss(), found.fit, found.point);
      if (left_ <= wanted && gap == wanted) return reached;
      if (goal.iterations <= 0 || set.loss().width() < kNarrowest) return false;
      if (left_ > wanted) set.round_loss(set.loss().width() / kNarrowing);
    }
  }

  double cost(const Subproblem& set) const override { return smooth_->cost(set); }
  void sharpen() override { smooth_->sharpen(); }
  void forget() override { task_ = {}; }

 private:
  std::unique_ptr<InnerSolver> smooth_;
  std::pair<double, Index> task_;  // a new lambda or new features need a wide rounding again
  double left_ = 0;                // the gap of the last rounding
};

}  // namespace

std::unique_ptr<InnerSolver> narrowing_solver(std::unique_ptr<InnerSolver> smooth) {
  return std::make_unique<Narrowing>(std::move(smooth));
}

}  // namespace ogl
