// Many samples, linked columns, and groups that are few or local: pathways or genes in a cohort.
//
// The multipliers solve a model of the loss whose Hessian is the blocks of the Gram matrix. One
// product each way with the packed columns then shows what the model's correlations lack, and its
// linear term is corrected. Anderson acceleration makes up for all that lies between the blocks.
#include "ogl/solver/anderson.hpp"
#include "ogl/solver/multipliers/block_system.hpp"
#include "ogl/solver/multipliers/dual_run.hpp"
#include "ogl/solver/multipliers/linearisation.hpp"

namespace ogl {
namespace {

// The share of a correction that is made. The blocks may have a quarter of the true curvature, and
// the whole correction would then overshoot.
constexpr double kDamping = 0.7;
// A step factors a matrix with a row for each group. That may take so many products with the set.
constexpr double kMostProducts = 2;
// Smaller scattered groups do better with quasi_newton.cpp under overlap, where it needs no
// barrier, and with a loss that is not quadratic, whose curvature it learns.
constexpr Index kLeastMembers = 32;
// Local groups make that matrix sparse: their span over their size, and the groups to a feature.
constexpr Index kMostSpread = 4, kMostHolders = 4;
// With more samples the passes outweigh that gain, and quasi_newton.cpp takes fewer of them.
constexpr Index kMostSamples = 65'000;
constexpr int kMostFailures = 3;  // more show that the blocks leave out too much

class BlockTrials final : public Trials {
 public:
  BlockTrials(const Subproblem& set, const DistinctColumns& distinct, const RidgeForm& form,
              BlockSystem& system)
      : set_(set),
        distinct_(distinct),
        form_(form),
        system_(system),
        anderson_(distinct.size(), distinct.size()) {}

  Trial first() override {
    const Vector guess = first_guess(set_);
    const Evaluation& exact = set_.evaluate(guess);
    const Vector residual = residual_of(exact);
    loss_ = exact.point.value;
    at_zero_ = residual + system_.bend(fit_of(guess));
    return begin(form_.multipliers(guess), residual);
  }

  Trial begin(Vector eta, Vector residual) override {
    Trial trial;
    trial.eta = std::move(eta);
    trial.residual = std::move(residual);
    trial.correlation = trial.residual.cwiseProduct(norms());
    trial.at = form_.shrink(trial.eta, distinct_.spread(trial.correlation));
    return trial;
  }

  void complete(Trial& trial) override {
    trial.fit = fit_of(trial.at.beta);
    const Vector own = at_zero_ - system_.bend(trial.fit);
    trial.mismatch = own - trial.residual;
    trial.value = trial.at.value - trial.fit.dot(at_zero_ + own) / 2;
  }

  bool correct(const Trial& trial, const Evaluation& exact) override {
    const Vector error = residual_of(exact) - trial.residual;
    loss_ = exact.point.value;
    at_zero_ = trial.residual + system_.bend(trial.fit) + kDamping * error;
    anderson_.remember(error, at_zero_);
    anderson_.mix(at_zero_);
    if (!(error.norm() < least_error_ / 2)) return false;
    least_error_ = error.norm();
    return true;
  }

  double loss() const override { return loss_; }
  Vector bend(const Vector& fit) const override { return system_.bend(fit); }
  const Vector& norms() const override { return system_.norms(); }

  RidgeSystem& factor(const Trial& trial, Index /*directions*/) override {
    const Vector variances = distinct_.totals(form_.slopes(trial.at));
    system_.factor(first_ids(variances.size()), variances.cwiseProduct(norms().cwiseAbs2()), {});
    return system_;
  }

 private:
  Vector fit_of(const Vector& beta) const { return distinct_.collect(beta).cwiseProduct(norms()); }
  Vector residual_of(const Evaluation& exact) const {
    return pick(exact.correlation, distinct_.firsts()).cwiseQuotient(norms());
  }

  const Subproblem& set_;
  const DistinctColumns& distinct_;
  const RidgeForm& form_;
  BlockSystem& system_;
  Vector at_zero_;  // the model's residual at a fit of zero, which is its linear term
  double loss_ = 0, least_error_ = std::numeric_limits<double>::infinity();
  Anderson anderson_;
};

class LinkedMultipliers final : public InnerSolver {
 public:
  bool solve(Subproblem& set, const Goal& goal) override {
    const View* view = view_for_blocks(set.problem().design);
    if (view == nullptr) return false;
    if (!system_) system_.emplace(*view, has_local_groups(set));
    distinct_.update(set);
    system_->arrange(set, distinct_, mean_curvature(set));
    RidgeForm form(set, goal);
    BlockTrials trials(set, distinct_, form, *system_);
    const bool reached = solve_by_multipliers(set, distinct_, form, trials, goal);
    failures_ += reached ? 0 : 1;
    return reached;
  }

  double cost(const Subproblem& /*set*/) const override {
    return std::numeric_limits<double>::infinity();
  }

  Precedence precedence(const Subproblem& set) const override {
    constexpr Precedence kNever = Precedence::kByCost;
    if (!set.packed() || set.shallow() || failures_ >= kMostFailures ||
        view_for_blocks(set.problem().design) == nullptr)
      return kNever;
    const Penalty& penalty = set.penalty();
    if (penalty.overlapping && set.design().rows() < kMostSamples && has_local_groups(set))
      return Precedence::kOnMultipliers;
    if (set.linked() && (penalty.overlapping || !set.loss().quadratic()) &&
        length(penalty.members.items) < kLeastMembers * penalty.groups())
      return kNever;
    const double groups = likely_groups(set);
    const auto product = static_cast<double>(set.size() * set.design().rows());
    return groups * groups * groups / 3 / kBlockedSpeed <= kMostProducts * product
               ? Precedence::kOnMultipliers
               : kNever;
  }

 private:
  // Whether each group is about one run of columns, as a gene is, and meets few others.
  bool has_local_groups(const Subproblem& set) const {
    if (local_) return *local_;
    const Penalty& penalty = set.problem().penalty;
    const auto is_run = [&](Id g) {
      const Ids members = penalty.members[g];
      return members.back() - members.front() < kMostSpread * length(members);
    };
    return local_.emplace(length(penalty.members.items) <= kMostHolders * penalty.features() &&
                          std::ranges::all_of(first_ids(penalty.groups()), is_run));
  }

  static double mean_curvature(const Subproblem& set) {
    if (set.loss().quadratic()) return 1;
    const Vector probe = probe_fit(set.problem().design, set.features());
    return curvature_along(probe, set.last_point().curvature, set.loss().unit());
  }

  DistinctColumns distinct_;
  std::optional<BlockSystem> system_;
  mutable std::optional<bool> local_;
  int failures_ = 0;
};

}  // namespace

// Without an intercept, the columns' means would tie all the blocks together.
const View* view_for_blocks(const Design& design) {
  const auto* view = dynamic_cast<const View*>(&design.base());
  if (view == nullptr || view->transform().linkage == nullptr) return nullptr;
  return design.outputs() == 1 && view->centred() ? view : nullptr;
}

std::unique_ptr<InnerSolver> linked_multiplier_solver() {
  return std::make_unique<LinkedMultipliers>();
}

}  // namespace ogl
