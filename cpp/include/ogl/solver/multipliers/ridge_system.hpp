// The linear system of a ridge regression, whose coefficients have the variances D.
//
// With M = X D X' and the loss's curvature C, it applies (C^-1 + M)^-1. That takes one unknown for
// each sample, or, by Woodbury's identity, one for each column of X whose variance is not zero.
#pragma once

#include <memory>

#include "ogl/solver/multipliers/directions.hpp"
#include "ogl/solver/multipliers/distinct_columns.hpp"

namespace ogl {

class RidgeSystem {
 public:
  RidgeSystem() = default;
  virtual ~RidgeSystem() = default;
  RidgeSystem(const RidgeSystem&) = delete;
  RidgeSystem& operator=(const RidgeSystem&) = delete;

  // The distinct columns `used` have these `variances`, and the others none.
  virtual void factor(Ids used, const Vector& variances, const Curvature& curvature) = 0;
  // Those that it has really taken, which may be a little off. Empty if it is rough in other ways.
  virtual Vector variances() const { return {}; }
  // The r for which r = residual + C (fit - M r).
  virtual Vector solve(const Vector& fit, const Vector& residual) = 0;
  // fits' (C^-1 + M)^-1 fits
  virtual Matrix form(const Directions& directions) = 0;
  // The same, if each direction meets only its neighbours; or else nothing.
  virtual Entries sparse_form(const Directions& /*directions*/) { return {}; }
};

// Whichever kind is the cheapest. It lives as long as the path.
class RidgeSolver {
 public:
  // The work of one `factor` and one `form`.
  static double cost(const Subproblem& set, Index used, Index directions);

  // For coefficients that grow with their correlations at these `slopes`. With their `scales` they
  // say which columns matter.
  RidgeSystem& factor(Subproblem& set, const DistinctColumns& distinct, const Vector& slopes,
                      const Vector& scales, const Curvature& curvature, Index directions);
  // Those of the last system, for each distinct column.
  const Vector& variances() const { return variances_; }

 private:
  RidgeSystem& choose(Subproblem& set, const DistinctColumns& distinct, Index used,
                      Index directions);

  std::unique_ptr<RidgeSystem> by_samples_, by_features_, shallow_;
  Vector variances_;
};

// The set and its columns must outlive the system. The costs are those of one `factor` and one
// `form`, in the multiply-adds of a matrix-vector product, and are infinite if memory would not do.
std::unique_ptr<RidgeSystem> sample_system(const Subproblem& set, const DistinctColumns& distinct);
double sample_system_cost(const Subproblem& set, Index used, Index directions);

std::unique_ptr<RidgeSystem> feature_system(Subproblem& set, const DistinctColumns& distinct);
double feature_system_cost(const Subproblem& set, Index used, Index directions);

// For a set that is `shallow`. It takes M for a multiple of C^-1, and so is only roughly right.
std::unique_ptr<RidgeSystem> shallow_system(const Subproblem& set);

}  // namespace ogl
