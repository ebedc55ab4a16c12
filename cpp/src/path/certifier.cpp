#include "ogl/path/certifier.hpp"

namespace ogl {

double Certifier::reduced_gap(const WorkingSet& set, double lambda) {
  const Iterate& iterate = set.iterate;
  const Evaluation& anchor = set.evaluate(iterate.anchor);
  LossPoint point = anchor.point;
  if (iterate.beta != iterate.anchor)
    set.loss().evaluate_at(anchor.fit + set.apply(iterate.beta - iterate.anchor),
                           anchor.point.background.weights, point);
  pending_.lambda = lambda;
  pending_.loss = set.loss().unrounded(point);
  pending_.penalty =
      set.penalty().value(iterate.beta) + iterate.beta.dot(set.ridge(iterate.beta)) / 2;
  pending_.in_basis = point.in_basis;
  pending_.background = problem_.background_weights(point);
  pending_.residual = anchor.point.residual;
  pending_.origin = {anchor.point, anchor.point.residual.dot(anchor.fit)};
  const bool allowed =
      !problem_.penalty.constraints.positive || (iterate.anchor.array() >= 0).all();
  pending_.residual_penalty =
      allowed ? set.penalty().value(iterate.anchor) : std::numeric_limits<double>::infinity();
  set_ridge_ = lambda * set.ridge(iterate.anchor);
  pending_.ridge_pull = lambda * iterate.anchor.dot(set_ridge_) / 2;
  set_correlation_ = anchor.correlation;
  misfit_ = misfit(problem_.penalty.constrained(set_correlation_ - set_ridge_), lambda,
                   iterate.split, set.capacities());
  close_certificate(problem_, 1 + misfit_, pending_);
  return pending_.gap;
}

std::unique_ptr<Certifier> cheapest_certifier(const Problem& problem) {
  // Cover deals with an l1 term several features at a time, but reads each copy of a column.
  const Penalty& penalty = problem.penalty;
  const bool plain = penalty.disjoint && !penalty.constraints.any();
  const bool latent = !problem.design.sources().empty() && !penalty.overlapping;
  const bool by_terms = (plain || latent) && 2 * length(penalty.members.items) > penalty.features();
  return by_terms ? term_certifier(problem) : cover_certifier(problem);
}

}  // namespace ogl
