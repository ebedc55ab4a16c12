// Some blocks of a fit to summary statistics that share no group with any other block.
//
// The objective is a sum over such regions, so each is solved and certified by itself.
#pragma once

#include "ogl/penalty/prox.hpp"
#include "ogl/summary/reduced.hpp"

namespace ogl {

// The problem is to minimise  beta' H beta / 2 - r' beta + lambda (Omega + l2 ||beta||^2 / 2).
struct Summaries {
  const Hessian& hessian;
  Vector correlations;  // r, by variant
  // By block: at least r' H^+ r, for an r in the range of H. It is the squared norm of a response
  // with these correlations, and so bounds the loss from below.
  Vector response_squares;
  IdList sources;  // the variant of each of the penalty's columns
};

struct SummarySolution {
  double objective = 0;  // which is 0 at beta = 0
  double gap = 0;
  Index iterations = 0;
};

class Region {
 public:
  // `columns` are those of the `penalty` whose variants are in the `blocks`, and `places` gives
  // each variant's place among those of its region, block after block. The summaries must outlive
  // it.
  Region(const Summaries& summaries, const Penalty& penalty, IdList blocks, IdList columns,
         Ids places);
  Region(const Region&) = delete;
  Region& operator=(const Region&) = delete;

  Ids columns() const { return columns_; }
  const Vector& beta() const { return beta_; }  // on those
  double lambda_max();

  void warm_start(Vector beta);
  SummarySolution solve(double lambda, double tol, Index max_iter);

 private:
  Vector by_variant(const Vector& by_column) const;
  void extrapolate(double lambda);
  // Also finds the correlations, and the columns that a proximal step would move from zero.
  SummarySolution certify(double lambda, double tol);
  double aim(double objective, double tol) const;
  double gap_by_convexity(double lambda, const Vector& variants, const Vector& dual) const;
  bool widen();
  Index solve_reduced(const ReducedGoal& goal);

  const Summaries& summaries_;
  IdList blocks_, columns_;
  std::vector<Index> starts_{0};  // of each block among the region's variants
  IdList variants_, places_;      // the second is by column
  Vector marginal_;               // r on those variants
  Penalty penalty_;
  Vector capacities_;
  Prox prox_;
  double lambda_max_ = -1;

  Vector beta_, earlier_beta_;
  double lambda_ = 0, earlier_lambda_ = 0;  // of those; 0 if it is no solution
  Vector correlation_, stepped_;            // of the last certificate: by variant, and by column

  // The working set, which only grows.
  Reduced reduced_;
  IdList held_columns_;
  Lists held_variants_;  // of each block, as places in the region
  double lipschitz_ = 1;
  double strictness_ = 1;  // of the inner goal and the prox: what the last certificates have needed
};

}  // namespace ogl
