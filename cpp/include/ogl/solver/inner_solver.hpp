// The solvers of a subproblem. None is trusted: the certificate checks what they leave.
#pragma once

#include <cstdint>
#include <memory>

#include "ogl/solver/subproblem.hpp"

namespace ogl {

// A matrix-vector product waits on memory. The multiply-adds of a matrix-matrix product are this
// much faster.
inline constexpr double kBlockedSpeed = 5;
// What a solver other than Newton's spends on setting itself up. It leaves the smallest problems to
// Newton's method, whose steps do not depend on how the samples are weighted or repeated.
inline constexpr double kSetUpCost = 1e5;

// When an inner solver stops: at an estimated gap, or when the shared iterations run out.
struct Goal {
  double lambda;
  double gap;
  Index& iterations;          // left; counted down
  bool on_surrogate = false;  // in place of the loss; only for Newton's method

  // A small gap alone would leave a feature that has only just entered at zero. So, unless the goal
  // is rough, the gradient's error, over what the penalty can take, must also be below this.
  double most_error(const Subproblem& set) const {
    constexpr double kMostError = 1e-4, kRough = 1e-5;
    return gap > kRough * set.problem().null.value ? 1 : kMostError;
  }
  // The gap to aim at if the loss has a corner. The last steps are cheap, and put the samples on
  // their margins. So it is a share of `gap`, but no less than a share of the null objective.
  double polished_gap(const Subproblem& set) const {
    constexpr double kPolish = 1e-2, kFinest = 1e-9;
    return std::min(gap / 2, std::max(kPolish * gap, kFinest * set.problem().null.value));
  }
};

// Some solvers never form a system on the samples. Where one of those applies it was measured to be
// the fastest, so it is chosen whatever the operation counts say. A higher precedence wins.
enum class Precedence : std::uint8_t { kByCost, kOnSurrogate, kOnMultipliers };

// Lives as long as the path, and may carry what it learns from one call to the next.
class InnerSolver {
 public:
  InnerSolver() = default;
  virtual ~InnerSolver() = default;
  InnerSolver(const InnerSolver&) = delete;
  InnerSolver& operator=(const InnerSolver&) = delete;

  // Improves the subproblem's iterate, and returns whether it reached the goal.
  virtual bool solve(Subproblem& set, const Goal& goal) = 0;
  // About the work of a call, in the multiply-adds of a matrix-vector product; infinite if the
  // solver does not apply, or is only ever chosen by its precedence.
  virtual double cost(const Subproblem& set) const = 0;
  virtual Precedence precedence(const Subproblem& /*set*/) const { return Precedence::kByCost; }
  // Called when a solution that reached its goal could not be certified.
  virtual void sharpen() {}
  // Called when other solvers have taken over. Frees whatever is large.
  virtual void forget() {}
};

// The proximal-gradient solver: FISTA with backtracking and gradient restarts.
std::unique_ptr<InnerSolver> fista_solver(bool allow_gram);
// A primal-dual Newton method on the rounded penalty of newton/huber.hpp.
std::unique_ptr<InnerSolver> newton_solver(double tol);

// Newton's method on a surrogate, again and again. It gives up at once unless the set is `linked`.
std::unique_ptr<InnerSolver> quasi_newton_solver(double tol);

// Newton's method on one multiplier per group.
std::unique_ptr<InnerSolver> multiplier_solver();
// The same on the blocks of the Gram matrix, again and again. It gives up at once if the design has
// no `view_for_blocks`, which is null unless it is a centred View with one output.
const View* view_for_blocks(const Design& design);
std::unique_ptr<InnerSolver> linked_multiplier_solver();

// The next two give up at once unless the subproblem is `in_blocks`.
// Block coordinate descent, for many samples and a large solution.
std::unique_ptr<InnerSolver> descent_solver();
// One factor along the path; only for the lasso with a quadratic loss.
std::unique_ptr<InnerSolver> active_set_solver();

// Whichever of the last six has precedence, or else the lowest operation count, call by call.
std::unique_ptr<InnerSolver> cheapest_solver(double tol);

// For a loss with a corner: runs `smooth` on ever narrower roundings of it.
std::unique_ptr<InnerSolver> narrowing_solver(std::unique_ptr<InnerSolver> smooth);
// For the same: an interior-point method on the multipliers. `otherwise` takes over where that
// fails, or would be dearer.
std::unique_ptr<InnerSolver> interior_point_solver(std::unique_ptr<InnerSolver> otherwise);

}  // namespace ogl
