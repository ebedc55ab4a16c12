#include "ogl/path/path.hpp"

#include <chrono>
#include <stdexcept>

namespace ogl {
namespace {

constexpr Index kCopyBytes = Index{1} << 29;  // the most memory for copied columns
constexpr int kMostSetbacks = 12;             // then the gap is reported as it is
constexpr double kReducedShare = 0.9;         // of the gap; the rest is for the other features
constexpr double kNullShare = 0.01;  // of the gap: no more is given up for a model with no feature
constexpr double kTightening = 4;    // of the inner goal, after a setback

double seconds_since(std::chrono::steady_clock::time_point& start) {
  const auto before = std::exchange(start, std::chrono::steady_clock::now());
  return std::chrono::duration<double>(start - before).count();
}

}  // namespace

std::unique_ptr<PathSolver> path_solver(const Problem& problem, Settings settings) {
  return settings.working_sets ? auto_path(problem, settings) : paper_path(problem, settings);
}

PathSolver::PathSolver(const Problem& problem, Settings settings,
                       std::unique_ptr<Certifier> certifier, Index most_copies, Sizes linked)
    : problem_(problem),
      settings_(settings),
      certifier_(std::move(certifier)),
      set_(problem, most_copies, linked) {}

Index PathSolver::room_for_copies(const Design& design) {
  return kCopyBytes / (8 * design.base().rows());
}

void PathSolver::use(std::unique_ptr<InnerSolver> solver, bool interior_point_first) {
  solver_ = std::move(solver);
  if (problem_.loss.width() == 0) return;
  solver_ = narrowing_solver(std::move(solver_));
  if (interior_point_first) solver_ = interior_point_solver(std::move(solver_));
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
  start(lambda);
  const bool empty = lambda >= lambda_max_;
  if (!empty) approach(lambda);
  Solution out;
  out.solve_seconds = seconds_since(clock);
  out.discarded = screen(lambda);
  out.screen_seconds = seconds_since(clock);
  if (empty) {
    set_.iterate.beta.setZero();
    set_.iterate.anchor.setZero();
    certifier_->certify_null(lambda);
  } else {
    solve_screened(lambda, out.discarded, target);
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

// The path begins at lambda_max, where the solution is known.
void PathSolver::start(double lambda) {
  if (lambda_max_ < 0) {
    const double point = settings_.rule ? std::numeric_limits<double>::infinity() : lambda;
    lambda_max_ = dual_norm(problem_.penalty, problem_.null_correlation, point).upper;
  }
  if (certifier_->certificate().lambda == 0)
    certifier_->certify_null(std::max(lambda_max_, lambda));
}

Index PathSolver::growth() const {
  return kSpareFeatures + (set_.iterate.beta.array() != 0).count();
}

void PathSolver::solve_and_certify(double lambda, double target, double inner_gap,
                                   double staleness) {
  bool stalled = false;
  for (int setbacks = 0;;) {
    stalled = !solve_reduced(lambda, inner_gap, stalled) && !stalled;
    const bool last = iterations_left_ <= 0 || setbacks == kMostSetbacks;
    const bool solved = certifier_->reduced_gap(set_, lambda) <= kReducedShare * target;
    if (solved || last || setbacks >= 2) {
      const IdList missing = certifier_->certify(set_, target, staleness, growth());
      if (last || certifier_->certificate().gap <= target) return;
      if (set_.update({}, missing)) continue;
    }
    ++setbacks;
    if (!stalled) {
      inner_gap /= kTightening;
      solver_->sharpen();
    }
  }
}

bool PathSolver::solve_reduced(double lambda, double gap, bool /*stalled*/) {
  if (set_.size() == 0) {
    set_.iterate.split = {};
    if (problem_.loss.width() == 0) return true;
  }
  const bool reached = solver_->solve(set_, {lambda, gap, iterations_left_});
  set_.iterate.guessed_residual.resize(0);
  return reached;
}

}  // namespace ogl
