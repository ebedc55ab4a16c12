// What an inner solver sees: some features, with their columns, penalty and coefficients.
#pragma once

#include "ogl/problem/problem.hpp"
#include "ogl/solver/copies.hpp"
#include "ogl/solver/gram.hpp"
#include "ogl/solver/surrogate.hpp"

namespace ogl {

// What an inner solver leaves, by position in the subproblem.
struct Iterate {
  Vector beta;    // the solution; zeros are exact
  Vector anchor;  // a point next to it, whose residual gives the dual point; the warm start
  Split split;    // of the correlations there, nearly
  // About the residual of an anchor that is only a guess, or else empty. It saves a product.
  Vector guessed_residual{};
};

// Everything that follows from some coefficients.
struct Evaluation {
  Vector beta, fit;
  LossPoint point;
  Vector correlation;
};

// Some sizes of a subproblem.
struct Sizes {
  Index above = 0, up_to = 0;
};

// WorkingSet decides which features it holds.
class Subproblem {
 public:
  const Problem& problem() const { return problem_; }
  Index size() const { return length(features_); }
  Ids features() const { return features_; }
  const Penalty& penalty() const { return penalty_; }
  const Vector& capacities() const { return capacities_; }

  // The problem's, or else the latest rounding of its corner.
  const Loss& loss() const { return rounding_ ? *rounding_ : problem_.loss; }
  // Rounds it anew, about the last evaluation.
  void round_loss(double width);
  // Takes this rounding, whose next evaluation starts from these coefficients of the basis.
  void use_rounding(std::unique_ptr<Loss> rounding, Vector in_basis);
  const LossPoint& last_point() const { return last_.fit.size() > 0 ? last_.point : problem_.null; }
  // The coefficients of the loss's basis there.
  const Vector& in_basis() const { return last_point().in_basis; }

  // Whether the penalty is nothing but disjoint terms, the loss has no corner, and the work on one
  // term takes time in proportion to the samples.
  bool in_blocks() const {
    return penalty_.disjoint && !penalty_.constraints.any() && loss().width() == 0 &&
           !design().whitened() && background() == nullptr;
  }
  // The covariance of a background that the loss minimises out, or null.
  const Matrix* background() const { return problem_.null.curvature.background; }
  // What that adds to the multiply-adds of a product with the loss's curvature.
  double background_cost() const { return problem_.null.curvature.background_cost(); }
  // The gradient of the ridge term, which is linear.
  Vector ridge(const Vector& beta) const;
  // If the ridge ties copies together: for each position, the first that has the same column.
  Ids twins() const { return penalty_.constraints.l2 > 0 ? Ids(twins_) : Ids(); }
  // Whether no earlier position has the same source.
  bool original(Id position) const { return twins_.empty() || twins_[position] == position; }

  const Vector& null_correlation() const { return null_correlation_; }

  // These read a repeated column once.
  Vector apply(const Vector& beta) const;
  Vector correlate(const Vector& r) const;
  // Remembers its last answer: the certificate begins where a solver's own check ends. A solver
  // that has found the weights of the background itself gives them too.
  const Evaluation& evaluate(const Vector& beta, const Vector* weights = nullptr) const;
  const Design& design() const { return copied_ ? store_.design() : problem_.design; }
  Ids columns() const { return copied_ ? positions_ : features_; }
  // The same columns in float32, where that saves time: for products that only steer a solver.
  const Design& rough_design();
  void forget_rough_design() { rough_.retain({}); }

  // Whether the columns are linked and are read in place, however many they are.
  bool packed() const { return linked_.up_to > 0 && !copied_; }
  // Whether the columns are linked, and so few beside the samples that a surrogate is a good one.
  bool linked() const { return linked_.above < size() && size() <= linked_.up_to; }
  // Arranged for these features; null unless they are `linked`.
  Surrogate* surrogate();

  // Whether they are packed, in few groups, and lambda is close to lambda_max. X D X' is then small
  // beside the identity, with a norm of about `depth`, and a step needs no system on the samples.
  bool shallow() const;

  // Whether a solver may leave an error in the coefficients that adds only its square to the gap.
  bool takes_shortcuts() const { return !wants_digits && loss().quadratic(); }

  double depth = std::numeric_limits<double>::infinity();  // lambda_max / lambda - 1
  bool wants_digits = false;  // as does a user who has lowered the tolerance
  Iterate iterate;
  GramCache gram;

 protected:
  explicit Subproblem(const Problem& problem)
      : problem_(problem), store_(problem.design), rough_(problem.design) {}

  Vector sum_twins(const Vector& beta) const;

  const Problem& problem_;
  std::unique_ptr<Loss> rounding_;
  bool copied_ = true;
  Sizes linked_;
  std::optional<Surrogate> surrogate_;
  IdList features_, positions_;
  IdList twins_,
      originals_;  // if columns are repeated; the second lists the positions in the first
  Penalty penalty_;
  Vector capacities_, null_correlation_;
  Copies<double> store_;
  Copies<float> rough_;      // of the first so many of those
  mutable Evaluation last_;  // its `beta` is emptied when the features change
};

}  // namespace ogl
