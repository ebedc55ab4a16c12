// The first guess at the next solution, from a polynomial in lambda through the last few.
#pragma once

#include "ogl/solver/subproblem.hpp"

namespace ogl {

class Trend {
 public:
  explicit Trend(Index features) : places_(features, -1) {}

  // The iterate is the solution that was certified `last`. Its anchor becomes the guess at `to`.
  void extrapolate(Subproblem& set, const Certificate& last, double to);

 private:
  void remember(const Subproblem& set, double lambda, const Vector& residual);
  Index degree(const Subproblem& set) const;

  std::vector<double> lambdas_;  // the latest first
  // Newton's form of the polynomial: one row for each feature, and one column for each degree. The
  // terms are scaled to what they added at the latest lambda.
  Matrix terms_;
  Matrix residual_terms_;     // the same for the residual, if the loss is quadratic
  IdList features_, places_;  // of the rows, and each feature's row or -1
};

}  // namespace ogl
