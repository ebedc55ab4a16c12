// The default path. It screens with a smaller ball than the paper's, and solves on a working set:
// the support, and the features that are closest to entering. docs/method.md has the proofs.
#include "ogl/path/path.hpp"
#include "ogl/path/trend.hpp"

namespace ogl {
namespace {

constexpr Index kLinkedPerSample = 2, kVeryLong = 30'000, kSmallGroup = 4, kLargeGroup = 128;
constexpr double kLongestStride = 0.6;  // a longer way down is taken in stages
// How far estimated correlations may be from their anchors, as a share of the radius of the paper's
// ball. More would skip more passes, but would blunt the safe rule at the next lambda.
constexpr double kStaleness = 0.4;
constexpr Index kCheapColumn = 100;     // a pass over such columns is not worth a blunter rule
constexpr Index kFallbackSteps = 2000;  // after which the main solver gets another try
// A stage needs only a rough solution, but a finer one as its objective falls. One that would end
// next to its goal is skipped.
constexpr double kStageTol = 1e-4, kDeepestStage = 1e-6, kNearStage = 0.9;
// One idle feature in so many is tolerated. More would mean fewer fetches, but larger subproblems.
constexpr Index kIdleShare = 3;
// Candidates are sought this power of the step in lambda ahead, which is cut to the longest.
constexpr double kLookAhead = 1.2, kLongestLook = 0.5;
constexpr double kShortestStep = 0.01, kLongestStep = 0.2;  // in lambda, that staleness follows
constexpr double kFineTol = 1e-7;      // below it, the coefficients matter more than the time
constexpr double kScoutTol = 1e-2;     // of a solution that only looks for missing features
constexpr double kSettled = 0.1;       // of the gap: such a solution is then kept as it is
constexpr double kLinkedShare = 0.85;  // a solver that evaluates exactly needs little to spare

// Of the group of a feature that is drawn at random.
double typical_group_size(const Penalty& penalty) {
  double squares = 0;
  for (Index g = 0; g < penalty.groups(); ++g)
    squares += square(static_cast<double>(penalty.members[g].size()));
  return squares / static_cast<double>(penalty.features());
}

class AutoPath final : public PathSolver {
 public:
  AutoPath(const Problem& problem, Settings settings)
      : PathSolver(problem, settings, cheapest_certifier(problem), most_copies(problem),
                   linked_sizes(problem)),
        trend_(problem.design.cols()),
        fallback_(fista_solver(true)) {
    use(cheapest_solver(settings.tol), true);
    set_.wants_digits = settings.tol < kFineTol;
  }

 private:
  void approach(double lambda) override {
    if (std::exchange(warm_, false)) return;
    const double target = std::max(settings_.tol, kStageTol) * problem_.null.value;
    while (iterations_left_ > 0) {
      const double stage = kLongestStride * std::min(certifier_->certificate().lambda, lambda_max_);
      if (lambda > kNearStage * stage) return;
      solve_screened(stage, screen(stage), target * std::max(stage / lambda_max_, kDeepestStage));
    }
  }

  bool screens() const { return settings_.reports_discards || !certifier_->discard_is_optional(); }

  Mask screen(double lambda) override {
    if (!screens()) return {};
    if (lambda >= lambda_max_) return Mask(problem_.all.size(), 1);
    return certifier_->discard(tight_ball(problem_, certifier_->certificate(), lambda));
  }

  void solve_screened(double lambda, const Mask& discarded, double target) override {
    choose_working_set(lambda, discarded);
    const double staleness = staleness_at(lambda);
    set_.depth = lambda_max_ / lambda - 1;
    // A rough solution shows nearly all that is missing, and costs far less.
    if (set_.linked() && !set_.shallow()) {
      solve_reduced(lambda, std::max(target / 2, kScoutTol * problem_.null.value), false);
      certifier_->reduced_gap(set_, lambda);
      const IdList missing = certifier_->certify(set_, target, staleness, growth());
      if (certifier_->certificate().gap <= kSettled * target) return;
      set_.update({}, missing);
    }
    solve_and_certify(lambda, target, (set_.linked() ? kLinkedShare : 0.5) * target, staleness);
  }

  double staleness_at(double lambda) const {
    if (screens() && problem_.design.column_cost() <= kCheapColumn) return 0;
    const double stride = std::max(1 - lambda / certifier_->certificate().lambda, kShortestStep);
    return kStaleness * std::min(stride, kLongestStep) * problem_.null.residual.norm();
  }

  // Where the main solver has stalled, FISTA takes over for a while.
  bool solve_reduced(double lambda, double gap, bool stalled) override {
    if (!stalled || set_.size() == 0) return PathSolver::solve_reduced(lambda, gap, stalled);
    Index steps = std::min(kFallbackSteps, iterations_left_);
    iterations_left_ -= steps;
    const bool reached = fallback_->solve(set_, {lambda, gap, steps});
    iterations_left_ += steps;
    return reached;
  }

  void choose_working_set(double lambda, const Mask& discarded) {
    Mask keep(problem_.all.size(), 1);
    std::ranges::transform(discarded, keep.begin(), std::logical_not{});
    const double ratio = std::clamp(lambda / certifier_->certificate().lambda, kLongestLook, 1.0);
    const IdList wanted = certifier_->candidates(set_, std::pow(ratio, kLookAhead), growth());
    // Dropping a column only to fetch it again is dear, so the set is left to grow a little stale.
    IdList needed = Nonzeros(set_.features(), set_.iterate.beta).columns;
    needed.insert(needed.end(), wanted.begin(), wanted.end());
    if (set_.size() > length(needed) + length(needed) / kIdleShare + kSpareFeatures) {
      const Mask survives = std::exchange(keep, Mask(keep.size(), 0));
      for (const Id j : needed) keep[j] = survives[j];
    } else {
      for (Index k = 0; k < set_.size(); ++k)
        keep[set_.features()[k]] |= set_.iterate.beta[k] == 0 ? 1 : 0;
    }
    set_.update(keep, wanted);
    trend_.extrapolate(set_, certifier_->certificate(), lambda);
  }

  // Whether the multipliers can work on blocks of the Gram matrix. They then beat any solver on
  // copies, unless the groups are tiny. With fewer samples, the groups must be large.
  static bool stays_packed(const Problem& problem) {
    const View* view = view_for_blocks(problem.design);
    return view != nullptr && view->loosely_linked() && problem.loss.width() == 0 &&
           typical_group_size(problem.penalty) > (view->linked() ? kSmallGroup : kLargeGroup);
  }

  static Index most_copies(const Problem& problem) {
    return stays_packed(problem) ? 0 : room_for_copies(problem.design);
  }

  // Unlinked columns have a correlation of about 1 / sqrt(samples), which adds up over many. And on
  // disjoint terms, block descent on copies is the faster while they fit, unless they are very
  // long, or the groups are large: it takes the Gram matrix of each apart.
  static Sizes linked_sizes(const Problem& problem) {
    const auto* view = dynamic_cast<const View*>(&problem.design.base());
    if (view == nullptr || problem.loss.width() > 0) return {};
    if (!view->linked() && !stays_packed(problem)) return {};
    const Index samples = (view->transform().root_weights.array() > 0).count();
    const bool copies_first = problem.penalty.disjoint && !problem.penalty.constraints.any() &&
                              view->rows() < kVeryLong &&
                              typical_group_size(problem.penalty) <= kLargeGroup;
    return {copies_first ? most_copies(problem) : 0,
            kLinkedPerSample * samples * problem.design.outputs()};
  }

  Trend trend_;
  std::unique_ptr<InnerSolver> fallback_;
};

}  // namespace

std::unique_ptr<PathSolver> auto_path(const Problem& problem, Settings settings) {
  return std::make_unique<AutoPath>(problem, settings);
}

}  // namespace ogl
