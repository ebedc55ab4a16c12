// (C^-1 + M)^-1, for a loss's curvature C and a covariance M of the samples.
//
// C is singular, so it is written S (I - U U') S with S diagonal. The inverse of C^-1 + M is then
// S (T - T U G^-1 U' T) S, where T = (I + S M S)^-1 and G = I - U' U + U' T U.
#pragma once

#include "ogl/design/design.hpp"
#include "ogl/kernels/cholesky.hpp"

namespace ogl {

class SampleFactor {
 public:
  // To be filled with M, before each `factor`.
  Cholesky& covariance() { return factor_; }
  void factor(const Curvature& curvature, Index samples);

  // The r for which r = residual + C (fit - M r).
  Vector solve(const Vector& fit, const Vector& residual) const;
  // fits' (C^-1 + M)^-1 fits
  Matrix form(const Matrix& fits);

 private:
  Cholesky factor_;
  Vector scale_;     // S; empty if the loss is quadratic, as the columns are then projected already
  Matrix low_rank_;  // U
  Cholesky small_;   // G
};

}  // namespace ogl
