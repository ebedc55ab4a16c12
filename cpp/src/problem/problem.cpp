#include "ogl/problem/problem.hpp"

#include <stdexcept>

namespace ogl {
namespace {

constexpr double kLeastGap = 1e-15;  // of the objective: no smaller gap is claimed

// A latent group of weight zero leaves its copy of a column with the l1 term alone. That copy is
// then cheaper than any that has a group as well, so those are never used.
IdList needless_copies(const Problem& problem) {
  const Ids sources = problem.design.sources();
  if (sources.empty() || problem.l1.isZero(0)) return {};
  Vector least =
      Vector::Constant(std::ranges::max(sources) + 1, std::numeric_limits<double>::infinity());
  for (const Id j : problem.all) {
    if (problem.norms[j] > 0 && problem.penalty.holders[j].empty())
      least[sources[j]] = std::min(least[sources[j]], problem.penalty.l1[j]);
  }
  IdList needless;
  std::ranges::copy_if(problem.all, std::back_inserter(needless),
                       [&](Id j) { return problem.cut(j) >= least[sources[j]]; });
  return needless;
}

}  // namespace

Problem::Problem(const Design& design_, const Loss& loss_, const Groups& groups_, Vector l1_,
                 Vector column_norms, Constraints constraints)
    : design(design_),
      loss(loss_),
      groups(groups_),
      l1(std::move(l1_)),
      penalty(groups, l1, constraints),
      norms(std::move(column_norms)),
      all(first_ids(design.cols())) {
  if (norms.size() == 0) {
    const Moments moments = design.moments(Vector::Ones(design.rows()));
    norms = (moments.scatter + design.rows() * moments.mean.cwiseAbs2()).cwiseSqrt();
  }
  if (groups.features() != design.cols() || norms.size() != design.cols() ||
      loss.samples() != design.rows()) {
    throw std::invalid_argument("the design, the response and the groups disagree in size");
  }
  norms(penalty.barred).setZero();
  for (const Id j : all) {
    if (norms[j] > 0 && penalty.l1[j] == 0 && penalty.holders[j].empty()) {
      throw std::invalid_argument("a feature has no penalty: make it a covariate");
    }
  }
  norms(needless_copies(*this)).setZero();
  group_norms = Vector::Zero(penalty.groups());
  for (Index g = 0; g < penalty.groups(); ++g) {
    for (const Id j : penalty.members[g]) group_norms[g] = std::max(group_norms[g], norms[j]);
  }
  null = null_point(loss);
  null_correlation = correlate(null.residual);
}

Vector Problem::correlate(const Vector& residual) const {
  Vector out = design.correlate(residual, all);
  for (Index j = 0; j < out.size(); ++j) out[j] = norms[j] > 0 ? out[j] : 0;
  return out;
}

void close_certificate(const Problem& problem, double scale, Certificate& certificate) {
  certificate.scale = scale;
  const double difference = certificate.objective() -
                            problem.loss.dual(certificate.residual, certificate.origin, scale) +
                            certificate.ridge_pull / (certificate.lambda * square(scale));
  certificate.gap = std::max(difference, 0.0) + kLeastGap * certificate.objective();
}

Certificate null_certificate(const Problem& problem, double lambda) {
  const LossPoint& null = problem.null;
  return {.lambda = lambda,
          .loss = null.value,
          .in_basis = null.in_basis,
          .background = problem.background_weights(null),
          .residual = null.residual,
          .origin = {null, 0}};
}

}  // namespace ogl
