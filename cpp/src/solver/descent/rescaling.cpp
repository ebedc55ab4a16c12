#include "ogl/kernels/parallel.hpp"
#include "ogl/solver/bounded_step.hpp"
#include "ogl/solver/descent/blocks.hpp"
#include "ogl/solver/inner_solver.hpp"

namespace ogl {
namespace {

IdList nonzero_groups(const Terms& terms, const Vector& beta) {
  IdList groups = first_ids(terms.size());
  std::erase_if(groups, [&](Id g) { return terms.part(beta, g).norm() == 0; });
  return groups;
}

}  // namespace

double Rescaling::cost(const Subproblem& set, Index groups) {
  const auto n = static_cast<double>(set.design().rows()), g = static_cast<double>(groups);
  return static_cast<double>(set.design().base().rows() * set.size()) +
         g * g * (n + g) / 2 / kBlockedSpeed;
}

Rescaling::Rescaling(const Blocks& blocks, const Vector& beta, const Curvature& curvature)
    : blocks_(blocks),
      groups_(nonzero_groups(blocks.terms, beta)),
      directions_(beta),
      images_(blocks.set.design().rows(), length(groups_)) {
  const Index cost = images_.rows() * beta.size() / blocks.terms.size();
  parallel_for(images_.cols(), cost, 1, [&](Index begin, Index end) {
    for (Index k = begin; k < end; ++k) {
      auto direction = blocks.terms.part(directions_, groups_[k]);
      direction.normalize();
      images_.col(k).setZero();
      blocks.each[groups_[k]]->add(direction, images_.col(k));
    }
  });
  // The columns of a quadratic loss are projected already.
  hessian_ = symmetric_gram(as_design(images_), first_ids(images_.cols()),
                            blocks.set.problem().loss.quadratic() ? Curvature() : curvature);
}

double Rescaling::step(const Vector& beta, const Vector& residual, Move& move) const {
  const Terms& terms = blocks_.terms;
  const IdList all = first_ids(images_.cols());
  Vector pull = as_design(images_).correlate(residual, all), lengths(pull.size());
  double misfit = 0;
  for (const Id k : all) {
    const Id g = groups_[k];
    lengths[k] = terms.part(beta, g).norm();
    pull[k] +=
        terms.part(directions_, g).dot(terms.part(blocks_.correction, g)) - blocks_.bounds[g];
    misfit = std::max(misfit, (lengths[k] > 0 ? std::abs(pull[k]) : pull[k]) / blocks_.bounds[g]);
  }
  const Vector moved = bounded_step(hessian_, pull, lengths);
  move = {beta, as_design(images_).apply(all, moved - lengths)};
  for (const Id k : all)
    terms.part(move.beta, groups_[k]) = moved[k] * terms.part(directions_, groups_[k]);
  return misfit;
}

}  // namespace ogl
