// A p-value for each gene, from the sum of its variants' z^2.
//
// With no effect, that sum is distributed as sum_k e_k chi^2_k, where the e_k are the eigenvalues
// of the variants' correlations.
#pragma once

#include "ogl/penalty/groups.hpp"

namespace ogl {

struct GeneNull {
  double people;        // the degrees of freedom of the correlations
  double unlinked = 0;  // the share of the variance of a z that ignores them
  double outputs = 1;   // the degrees of freedom of each chi^2
};

struct GeneTests {
  Vector z;  // the standard normal's value that has the p-value as its upper tail
  Vector independent_variants;  // as many would give the sum its variance
};

// That z, for a sum of chi^2 variables with these weights. It is the saddlepoint approximation of
// Barndorff-Nielsen (1986), which needs no p-value, and so never underflows.
double tail_as_normal_score(const Vector& weights, double freedom, double sum);

// The columns are centred and have a norm of 1. Each gene lists some of them.
GeneTests test_genes(const Eigen::Ref<const Matrix>& columns, const Lists& genes,
                     const Vector& sums, const GeneNull& null);

}  // namespace ogl
