// A quadratic problem with many more samples than features, on one row per feature.
//
// If R'R is the Gram matrix of [X y], the rows of R give every loss and correlation that the
// samples give. One pass over X makes it, and the path needs no other.
#pragma once

#include "ogl/design/dense.hpp"
#include "ogl/design/view.hpp"
#include "ogl/problem/preparation.hpp"
#include "ogl/problem/problem.hpp"

namespace ogl {

class Compressed {
 public:
  // Whether a path of so many steps is the faster for it.
  static bool pays(const Problem& whole, const Design& raw, const Preparation& prepared,
                   Index steps, double tol);

  // `whole` is the problem on `raw`, as prepared.
  Compressed(const Problem& whole, const Design& raw, const Preparation& prepared);

  const Problem& problem() const { return problem_; }

  // Makes a certificate of this problem one of the whole, by allowing for the rounding of R. Its
  // residual is that of `anchor`, and is dropped.
  void widen(const Vector& anchor, Certificate& certificate) const;

 private:
  const Problem& whole_;
  Matrix factor_;
  ColumnMajorDesign<double> rows_;
  View design_;
  std::unique_ptr<Loss> loss_;
  Problem problem_;
};

}  // namespace ogl
