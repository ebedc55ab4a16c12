// The linear system of the multipliers, with one unknown per sample.
//
// With M = sum_g eta_g X_g X_g' and the loss's curvature C, it applies (C^-1 + M)^-1. C is
// singular, so it is written S (I - U U') S with S diagonal. The inverse is then S (T - T U G^-1 U'
// T) S, where T = (I + S M S)^-1 and G = I - U' U + U' T U.
#pragma once

#include <unordered_map>

#include "ogl/kernels/cholesky.hpp"
#include "ogl/solver/terms.hpp"

namespace ogl {

// Lives as long as the path, and keeps X_g X_g' for the groups that are in use.
class SampleSystem {
 public:
  // Of one `factor` and one `form`, when all of these groups are active. `rank` is that of U.
  static double cost(Index samples, Index rank, Index groups, Index features);

  void factor(const Subproblem& set, const Terms& terms, const Vector& eta,
              const Curvature& curvature);
  // The residual r at the fit M r, in the loss's quadratic model about `fit`, where it is
  // `residual`. Also that model's value plus r' M r / 2, up to a constant.
  std::pair<Vector, double> solve(const Vector& fit, const Vector& residual);
  // a' (C^-1 + M)^-1 a
  Matrix form(Matrix a);

 private:
  struct Product {
    IdList features;  // whose it is: a working set may hold only a part of a group
    Vector panels;
  };
  const double* kept_product(const Subproblem& set, const Terms& terms, Index g);
  void forget_idle(const Terms& terms);

  std::unordered_map<Id, Product> products_;
  Cholesky factor_;
  Vector scale_;     // S; empty if the loss is quadratic, as the columns are then projected already
  Matrix low_rank_;  // U
  Cholesky small_;   // G
};

}  // namespace ogl
