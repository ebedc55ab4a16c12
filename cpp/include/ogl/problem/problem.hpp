// One model on one data set, for every lambda.
#pragma once

#include "ogl/loss/loss.hpp"
#include "ogl/penalty/penalty.hpp"

namespace ogl {

// The design, the loss and the groups must outlive it.
struct Problem {
  // `column_norms` are upper bounds on the norms of the design's columns, and are computed if left
  // empty. A norm of 0 keeps a feature out of the model; every other feature needs a penalty.
  Problem(const Design& design, const Loss& loss, const Groups& groups, Vector l1,
          Vector column_norms = {}, Constraints constraints = {});

  const Design& design;
  const Loss& loss;
  const Groups& groups;
  Vector l1;
  Penalty penalty;
  Vector norms;
  Vector group_norms;       // per group of the penalty: the largest of its members' norms
  IdList all;               // every feature
  LossPoint null;           // the loss at beta = 0
  Vector null_correlation;  // X' (its residual)

  // X' residual, with exact zeros for the features that are kept out.
  Vector correlate(const Vector& residual) const;
  bool has_background() const { return design.whitened() || null.curvature.background != nullptr; }
  // Its coefficients are tau times the correlations with these. Empty if there is none.
  const Vector& background_weights(const LossPoint& point) const {
    return design.whitened() ? point.residual : point.background.weights;
  }
  // The part of a feature's l1 weight that comes on top of its groups, and that its copies share.
  // For a feature in no group, the rest is the weight of a group of one.
  double cut(Id j) const {
    if (!penalty.holders[j].empty()) return penalty.l1[j];
    return l1[j] < penalty.l1[j] ? l1[j] : 0;
  }
};

// A solution at one lambda, with the proof of how good it is.
struct Certificate {
  double lambda = 0;
  double loss = 0, penalty = 0;  // at the solution: the latter has the ridge term too
  Vector in_basis;               // the coefficients of the loss's basis there
  Vector background{};           // the weights of any background there
  Vector residual;               // at the solution, or at a point next to it whose...
  double residual_penalty = 0;   // ...Omega is this, or infinite if it breaks a bound
  Origin origin;                 // of that residual
  double ridge_pull = 0;         // lambda^2 times the ridge term at that point
  double scale = 1;              // theta = residual / (lambda * scale) is feasible
  double gap = 0;

  double objective() const { return loss + lambda * penalty; }
  Vector dual_point() const { return residual / (lambda * scale); }
};

// Sets the scale, and with it the gap.
void close_certificate(const Problem& problem, double scale, Certificate& certificate);

// That of beta = 0, for a lambda at or above lambda_max.
Certificate null_certificate(const Problem& problem, double lambda);

}  // namespace ogl
