#include "ogl/path/path.hpp"

#include <chrono>
#include <stdexcept>

namespace ogl {
namespace {

// The most memory for copied columns, and an amount that is never worth saving.
constexpr Index kCopyBytes = Index{1} << 29, kSmallBytes = Index{1} << 22;
constexpr Index kLinkedPerSample = 2, kVeryLong = 30'000;
constexpr double kLongestStride = 0.6;  // a longer way down is taken in stages
// How far estimated correlations may be from their anchors, as a share of the radius of the paper's
// ball. More would skip more passes, but would blunt the safe rule at the next lambda.
constexpr double kStaleness = 0.4;
constexpr int kMostSetbacks = 12;       // then the gap is reported as it is
constexpr Index kFallbackSteps = 2000;  // after which the main solver gets another try
constexpr Index kCopiedShare = 8;       // the paper's modes copy at most one column in so many
// A stage needs only a rough solution, but a finer one as its objective falls. One that would end
// next to its goal is skipped.
constexpr double kStageTol = 1e-4, kDeepestStage = 1e-6, kNearStage = 0.9;
// Features fetched beyond the size of the support, and idle ones that are tolerated: a number, and
// one in so many. More would mean fewer certificates and fetches, but larger subproblems.
constexpr Index kSpareFeatures = 30, kIdleShare = 3;
// Candidates are sought this power of the step in lambda ahead, which is cut to the longest.
constexpr double kLookAhead = 1.2, kLongestLook = 0.5;
constexpr double kShortestStep = 0.01, kLongestStep = 0.2;  // in lambda, that staleness follows
constexpr double kScoutTol = 1e-2;     // of a solution that only looks for missing features
constexpr double kSettled = 0.1;       // of the gap: such a solution is then kept as it is
constexpr double kReducedShare = 0.9;  // of the gap; the rest is for the other features
constexpr double kLinkedShare = 0.85;  // a solver that evaluates exactly needs little to spare
constexpr double kNullShare = 0.01;  // of the gap: no more is given up for a model with no feature
constexpr double kTightening = 4;    // of the inner goal, after a setback

// The paper's rules can leave most of X, and copying that would gain nothing.
Index most_copies(const Design& design, const Settings& settings) {
  const Index bytes = 8 * design.base().rows();
  if (settings.working_sets) return kCopyBytes / bytes;
  return std::clamp(design.cols() / kCopiedShare, kSmallBytes / bytes, kCopyBytes / bytes);
}

// Unlinked columns have a correlation of about 1 / sqrt(samples), which adds up over many. And on
// disjoint terms, block descent on copies is the faster while they fit, unless they are very long.
Sizes linked_sizes(const Problem& problem, const Settings& settings) {
  const auto* view = dynamic_cast<const View*>(&problem.design.base());
  if (view == nullptr || !view->linked() || !settings.working_sets || problem.loss.width() > 0)
    return {};
  const Index samples = (view->transform().root_weights.array() > 0).count();
  const bool copies_first =
      problem.penalty.disjoint && !problem.penalty.constraints.any() && view->rows() < kVeryLong;
  return {copies_first ? most_copies(problem.design, settings) : 0,
          kLinkedPerSample * samples * problem.design.outputs()};
}

double seconds_since(std::chrono::steady_clock::time_point& start) {
  const auto before = std::exchange(start, std::chrono::steady_clock::now());
  return std::chrono::duration<double>(start - before).count();
}

}  // namespace

PathSolver::PathSolver(const Problem& problem, Settings settings)
    : problem_(problem),
      settings_(settings),
      certifier_(settings.working_sets ? cheapest_certifier(problem) : cover_certifier(problem)),
      set_(problem, most_copies(problem.design, settings), linked_sizes(problem, settings)),
      trend_(settings.working_sets ? problem.design.cols() : 0),
      fallback_(fista_solver(true)) {
  use(settings.working_sets ? cheapest_solver(settings.tol) : fista_solver(false));
  if (settings.rule && std::isinf(problem.loss.smoothness())) {
    throw std::invalid_argument(
        "the paper's rules are safe only if the curvature of the loss has a bound, and this loss "
        "has none: set screening to 'auto' or 'none'");
  }
}

void PathSolver::use(std::unique_ptr<InnerSolver> solver) {
  solver_ = problem_.loss.width() > 0 ? narrowing_solver(std::move(solver)) : std::move(solver);
}

double PathSolver::lambda_max() {
  lambda_max_ = dual_norm(problem_.penalty, problem_.null_correlation).upper;
  return problem_.loss.width() > 0 ? lambda_max_at_corner(problem_, lambda_max_) : lambda_max_;
}

void PathSolver::warm_start(const Vector& beta) {
  if (beta.size() != problem_.design.cols() || !beta.allFinite()) {
    throw std::invalid_argument("a warm start needs one finite entry for each feature");
  }
  set_.update({}, Nonzeros(problem_.all, beta).columns);
  set_.iterate.anchor = set_.iterate.beta = pick(beta, set_.features());
  warm_ = true;
}

Vector PathSolver::anchor() const {
  Vector out = Vector::Zero(problem_.design.cols());
  for (Index k = 0; k < set_.size(); ++k) out[set_.features()[k]] = set_.iterate.anchor[k];
  return out;
}

Solution PathSolver::solve(double lambda) {
  if (!(lambda > 0 && std::isfinite(lambda)))
    throw std::invalid_argument("lambda must be positive");
  auto clock = std::chrono::steady_clock::now();
  const double target = settings_.tol * problem_.null.value;
  iterations_left_ = settings_.max_iter;
  const bool empty = start(lambda);
  if (!empty && settings_.working_sets && !std::exchange(warm_, false)) approach(lambda);
  Solution out;
  out.solve_seconds = seconds_since(clock);
  out.discarded = empty && settings_.working_sets ? Mask(problem_.all.size(), 1) : screen(lambda);
  out.screen_seconds = seconds_since(clock);
  if (empty) {
    set_.iterate.beta.setZero();
    set_.iterate.anchor.setZero();
    certifier_->certify_null(lambda);
  } else {
    choose_working_set(lambda, out.discarded);
    solve_and_certify(lambda, target);
  }
  out.certificate = certifier_->certificate();
  out.converged = out.certificate.gap <= target;
  out.iterations = settings_.max_iter - iterations_left_;
  Nonzeros nonzeros(set_.features(), set_.iterate.beta);
  out.support = std::move(nonzeros.columns);
  out.values = Vector::Map(nonzeros.values.data(), length(nonzeros.values));
  if (problem_.loss.width() > 0) prefer_null(out, target);
  out.solve_seconds += seconds_since(clock);
  return out;
}

// A rounded corner leaves small coefficients where the optimum has none.
void PathSolver::prefer_null(Solution& solution, double target) const {
  Certificate& certificate = solution.certificate;
  const double increase = problem_.null.value - certificate.objective();
  if (increase > 0 && (increase > kNullShare * target || certificate.gap + increase > target))
    return;
  certificate.loss = problem_.null.value;
  certificate.penalty = 0;
  certificate.in_basis = problem_.null.in_basis;
  close_certificate(problem_, certificate.scale, certificate);
  solution.converged = certificate.gap <= target;
  solution.support = {};
  solution.values = Vector();
}

// The path begins at lambda_max, where the solution is known. Returns whether lambda is above it.
bool PathSolver::start(double lambda) {
  if (lambda_max_ < 0) {
    const double point = settings_.rule ? std::numeric_limits<double>::infinity() : lambda;
    lambda_max_ = dual_norm(problem_.penalty, problem_.null_correlation, point).upper;
  }
  if (certifier_->certificate().lambda == 0)
    certifier_->certify_null(std::max(lambda_max_, lambda));
  return lambda >= lambda_max_;
}

Mask PathSolver::screen(double lambda) {
  const Certificate& previous = certifier_->certificate();
  if (settings_.working_sets) return certifier_->discard(tight_ball(problem_, previous, lambda));
  if (!settings_.rule) return Mask(problem_.all.size(), 0);
  if (!screener_) screener_.emplace(problem_, *settings_.rule, settings_.window);
  const Ball ball = paper_ball(problem_, previous, lambda);
  Mask discarded =
      (*screener_)(problem_.penalty.constrained(certifier_->ball_centre(ball)), ball.radius)
          .features;
  // As in the paper, a step down that discards nothing is the last to be screened.
  const auto by_rule = [&](Id j) { return discarded[j] != 0 && problem_.norms[j] > 0; };
  if (lambda < previous.lambda && std::ranges::none_of(problem_.all, by_rule)) {
    settings_.rule.reset();
  }
  return discarded;
}

void PathSolver::approach(double lambda) {
  const double target = std::max(settings_.tol, kStageTol) * problem_.null.value;
  while (iterations_left_ > 0) {
    const double stage = kLongestStride * std::min(certifier_->certificate().lambda, lambda_max_);
    if (lambda > kNearStage * stage) return;
    choose_working_set(stage, screen(stage));
    solve_and_certify(stage, target * std::max(stage / lambda_max_, kDeepestStage));
  }
}

Index PathSolver::growth() const {
  return kSpareFeatures + (set_.iterate.beta.array() != 0).count();
}

void PathSolver::choose_working_set(double lambda, const Mask& discarded) {
  Mask keep(discarded.size());
  std::ranges::transform(discarded, keep.begin(), std::logical_not{});
  if (!settings_.working_sets) {
    IdList survivors = problem_.all;
    std::erase_if(survivors, [&](Id j) { return discarded[j] != 0; });
    set_.update(keep, survivors);
    return;
  }
  const double ratio = std::clamp(lambda / certifier_->certificate().lambda, kLongestLook, 1.0);
  const IdList wanted = certifier_->candidates(set_, std::pow(ratio, kLookAhead), growth());
  // Dropping a column only to fetch it again is dear, so the set is left to grow a little stale.
  IdList needed = Nonzeros(set_.features(), set_.iterate.beta).columns;
  needed.insert(needed.end(), wanted.begin(), wanted.end());
  if (set_.size() > length(needed) + length(needed) / kIdleShare + kSpareFeatures) {
    std::ranges::fill(keep, 0);
    for (const Id j : needed) keep[j] = discarded[j] != 0 ? 0 : 1;
  } else {
    for (Index k = 0; k < set_.size(); ++k)
      keep[set_.features()[k]] |= set_.iterate.beta[k] == 0 ? 1 : 0;
  }
  set_.update(keep, wanted);
  trend_.extrapolate(set_, certifier_->certificate().lambda, lambda);
}

void PathSolver::solve_and_certify(double lambda, double target) {
  const double stride = std::max(1 - lambda / certifier_->certificate().lambda, kShortestStep);
  const double staleness = settings_.working_sets ? kStaleness * std::min(stride, kLongestStep) *
                                                        problem_.null.residual.norm()
                                                  : -1;
  if (set_.linked()) {  // a rough solution shows nearly all that is missing, and costs far less
    solve_reduced(lambda, std::max(target / 2, kScoutTol * problem_.null.value), false);
    certifier_->reduced_gap(set_, lambda);
    const IdList missing = certifier_->certify(set_, target, staleness, growth());
    if (certifier_->certificate().gap <= kSettled * target) return;
    set_.update({}, missing);
  }
  double wanted = (set_.linked() ? kLinkedShare : 0.5) * target;
  bool stalled = false;
  for (int setbacks = 0;;) {
    stalled = !solve_reduced(lambda, wanted, stalled) && !stalled;
    const bool last = iterations_left_ <= 0 || setbacks == kMostSetbacks;
    const bool solved = certifier_->reduced_gap(set_, lambda) <= kReducedShare * target;
    if (solved || last || setbacks >= 2) {
      const IdList missing = certifier_->certify(set_, target, staleness, growth());
      if (last || certifier_->certificate().gap <= target) return;
      if (set_.update({}, missing)) continue;
    }
    ++setbacks;
    if (!stalled) {
      wanted /= kTightening;
      solver_->sharpen();
    }
  }
}

// Where the solver of a working set has stalled, FISTA takes over for a while.
bool PathSolver::solve_reduced(double lambda, double gap, bool stalled) {
  if (set_.size() == 0) {
    set_.iterate.split = {};
    return problem_.loss.width() == 0 || solver_->solve(set_, {lambda, gap, iterations_left_});
  }
  if (!stalled || !settings_.working_sets)
    return solver_->solve(set_, {lambda, gap, iterations_left_});
  Index steps = std::min(kFallbackSteps, iterations_left_);
  iterations_left_ -= steps;
  const bool reached = fallback_->solve(set_, {lambda, gap, steps});
  iterations_left_ += steps;
  return reached;
}

}  // namespace ogl
