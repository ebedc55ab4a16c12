#include "ogl/solver/subproblem.hpp"

namespace ogl {
namespace {

// Fewer entries stay in the cache anyway. More would not fit beside their originals.
constexpr Index kLeastRough = Index{1} << 18, kMostRough = 5 * (Index{1} << 23);
constexpr double kWidestScale = 1e20;  // of a column that float32 can hold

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

Surrogate* Subproblem::surrogate() {
  if (!linked()) return nullptr;
  if (!surrogate_) surrogate_.emplace(problem_.design);
  surrogate_->arrange(features_);
  return &*surrogate_;
}

void Subproblem::round_loss(double width) {
  rounding_ = loss().rounded(last_point(), width);
  last_.beta.resize(0);
  gram = {};
}

Vector Subproblem::ridge(const Vector& beta) const {
  if (twins_.empty()) return penalty_.constraints.l2 * beta;
  Vector sums = Vector::Zero(size());
  for (Index k = 0; k < size(); ++k) sums[twins_[k]] += beta[k];
  return penalty_.constraints.l2 * pick(sums, twins_);
}

const Evaluation& Subproblem::evaluate(const Vector& beta) const {
  if (size() > 0 && last_.beta.size() == size() && last_.beta == beta) return last_;
  if (last_.fit.size() == 0) last_.point = problem_.null;
  last_.beta.resize(0);  // in case of an interrupt
  last_.fit = apply(beta);
  loss().evaluate(last_.fit, last_.point);
  last_.correlation = correlate(last_.point.residual);
  last_.beta = beta;
  return last_;
}

}  // namespace ogl
