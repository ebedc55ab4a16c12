// The path of Lee and Xing, "Screening Rules for Overlapping Group Lasso":
//
//   1. Start at lambda', from Algorithm 3 (`lambda_prime`, below), or at the exact lambda_max.
//   2. At each lambda, take a ball around the last dual point, which holds the new dual optimum.
//   3. Discard the groups that are zero anywhere in that ball, by Algorithm 1 (OLS), Algorithm 2
//      (SOLS) or GDPP. The three tests are in screening/rules.cpp.
//   4. Run the proximal-gradient solver, FISTA (solver/fista.cpp), on the features that are left.
//
// Unlike the paper, each solution is then certified by a duality gap on the whole problem.
#include <stdexcept>

#include "ogl/kernels/parallel.hpp"
#include "ogl/path/path.hpp"

namespace ogl {
namespace {

// The rules can leave most of X, and copying that would gain nothing. So at most one column in so
// many is copied, unless the copies are too small to matter.
constexpr Index kCopiedShare = 8, kSmallBytes = Index{1} << 22;
constexpr double kNeverStale = -1;  // every correlation in a certificate is computed afresh

class PaperPath final : public PathSolver {
 public:
  PaperPath(const Problem& problem, Settings settings)
      : PathSolver(problem, settings, cover_certifier(problem), most_copies(problem.design), {}) {
    if (settings.rule && std::isinf(problem.loss.smoothness())) {
      throw std::invalid_argument(
          "the paper's rules are safe only if the curvature of the loss has a bound, and this loss "
          "has none: set screening to 'auto' or 'none'");
    }
    use(fista_solver(false));
  }

 private:
  Mask screen(double lambda) override {
    if (!settings_.rule) return Mask(problem_.all.size(), 0);
    if (!screener_) screener_.emplace(problem_, *settings_.rule, settings_.window);
    const Certificate& previous = certifier_->certificate();
    const Ball ball = paper_ball(problem_, previous, lambda);
    const Vector centre = problem_.penalty.constrained(certifier_->ball_centre(ball));
    Mask discarded = (*screener_)(centre, ball.radius).features;
    // As in the paper, a step down that discards nothing is the last to be screened.
    const auto by_rule = [&](Id j) { return discarded[j] != 0 && problem_.norms[j] > 0; };
    if (lambda < previous.lambda && std::ranges::none_of(problem_.all, by_rule)) {
      settings_.rule.reset();
    }
    return discarded;
  }

  void solve_screened(double lambda, const Mask& discarded, double target) override {
    Mask keep(discarded.size());
    std::ranges::transform(discarded, keep.begin(), std::logical_not{});
    IdList survivors = problem_.all;
    std::erase_if(survivors, [&](Id j) { return discarded[j] != 0; });
    set_.update(keep, survivors);
    solve_and_certify(lambda, target, target / 2, kNeverStale);
  }

  static Index most_copies(const Design& design) {
    const Index few = kSmallBytes / (8 * design.base().rows());
    return std::clamp(design.cols() / kCopiedShare, few, room_for_copies(design));
  }

  std::optional<Screener> screener_;
};

// The least lambda at which every term could take its correlations alone.
double first_lambda(const Problem& problem) {
  const Vector& correlation = problem.null_correlation;
  double lambda = 0;
  for (Index g = 0; g < problem.groups.size(); ++g) {
    const double weight = problem.groups.weight(g);
    if (weight == 0) continue;
    lambda = std::max(lambda, norm_on(correlation, problem.groups.members(g)) / weight);
  }
  for (const Id j : problem.all) {
    if (problem.l1[j] > 0) lambda = std::max(lambda, std::abs(correlation[j]) / problem.l1[j]);
  }
  return lambda;
}

}  // namespace

std::unique_ptr<PathSolver> paper_path(const Problem& problem, Settings settings) {
  return std::make_unique<PaperPath>(problem, settings);
}

double lambda_prime(const Problem& problem, double ratio) {
  if (!(ratio > 0 && ratio < 1)) throw std::invalid_argument("ratio must lie between 0 and 1");
  const Screener screener(problem, Rule::kOls);
  double lambda = first_lambda(problem);
  while (lambda > 0) {
    check_interrupt();
    const Ball ball = paper_ball(problem, null_certificate(problem, lambda), lambda * ratio);
    const Mask gone =
        screener(ball.residual_weight * problem.null_correlation, ball.radius).features;
    if (std::ranges::find(gone, 0) != gone.end()) break;
    lambda *= ratio;
  }
  return lambda;
}

}  // namespace ogl
