#include "ogl/solver/subproblem.hpp"

namespace ogl {
namespace {

// Fewer entries stay in the cache anyway. More would not fit beside their originals.
constexpr Index kLeastRough = Index{1} << 18, kMostRough = 5 * (Index{1} << 23);
constexpr double kWidestScale = 1e20;  // of a column that float32 can hold
// A shallow step leaves about depth / (1 + depth) of the error, and keeps a fit for each group.
constexpr double kMostDepth = 0.35;
constexpr Index kMostShallowGroups = 100;

}  // namespace

const Design& Subproblem::rough_design() {
  const Index entries = size() * design().base().rows() / design().outputs();
  const bool worthwhile =
      copied_ && kLeastRough <= entries && entries <= kMostRough &&
      std::ranges::all_of(features_, [&](Id j) {
        return std::max(problem_.norms[j], 1 / problem_.norms[j]) < kWidestScale;
      });
  if (!worthwhile) {
    forget_rough_design();
    return design();
  }
  rough_.append(design(), columns().subspan(rough_.cols()), features().subspan(rough_.cols()));
  return rough_.design();
}

bool Subproblem::shallow() const {
  if (!packed() || depth > kMostDepth) return false;
  const auto alone =
      std::ranges::count_if(positions_, [&](Id k) { return penalty_.holders[k].empty(); });
  return penalty_.groups() + alone <= kMostShallowGroups;
}

Surrogate* Subproblem::surrogate() {
  if (!linked()) return nullptr;
  if (!surrogate_) surrogate_.emplace(problem_.design, problem_.norms);
  surrogate_->arrange(features_);
  return &*surrogate_;
}

void Subproblem::round_loss(double width) {
  use_rounding(loss().rounded(last_point(), width), in_basis());
}

void Subproblem::use_rounding(std::unique_ptr<Loss> rounding, Vector in_basis) {
  rounding_ = std::move(rounding);
  if (last_.fit.size() == 0) last_ = {{}, Vector::Zero(loss().samples()), problem_.null, {}};
  last_.point.in_basis = std::move(in_basis);
  last_.beta.resize(0);
  gram = {};
}

Vector Subproblem::sum_twins(const Vector& beta) const {
  Vector sums = Vector::Zero(size());
  for (Index k = 0; k < size(); ++k) sums[twins_[k]] += beta[k];
  return sums;
}

Vector Subproblem::ridge(const Vector& beta) const {
  return penalty_.constraints.l2 * (twins().empty() ? beta : pick(sum_twins(beta), twins_));
}

Vector Subproblem::apply(const Vector& beta) const {
  return design().apply(columns(), twins_.empty() ? beta : sum_twins(beta));
}

Vector Subproblem::correlate(const Vector& r) const {
  if (twins_.empty()) return design().correlate(r, columns());
  IdList some = originals_;
  for (Id& k : some) k = columns()[k];
  const Vector found = design().correlate(r, some);
  Vector out(size());
  for (Index k = 0; k < found.size(); ++k) out[originals_[k]] = found[k];
  for (Index k = 0; k < size(); ++k) out[k] = out[twins_[k]];
  return out;
}

const Evaluation& Subproblem::evaluate(const Vector& beta, const Vector* weights) const {
  const bool held = weights != nullptr && background() != nullptr;
  if (!held && size() > 0 && last_.beta.size() == size() && last_.beta == beta) return last_;
  if (last_.fit.size() == 0) last_.point = problem_.null;
  last_.beta.resize(0);  // in case of an interrupt
  last_.fit = apply(beta);
  if (held) {
    loss().evaluate_at(last_.fit, *weights, last_.point);
  } else {
    loss().evaluate(last_.fit, last_.point);
  }
  last_.correlation = correlate(last_.point.residual);
  last_.beta = beta;
  return last_;
}

}  // namespace ogl
