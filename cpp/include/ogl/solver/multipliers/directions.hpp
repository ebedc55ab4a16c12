// Some sparse vectors of coefficients on the distinct columns, and their fits.
#pragma once

#include <Eigen/SparseCore>

#include "ogl/penalty/groups.hpp"

namespace ogl {

// Of a sparse matrix. Those at one place add up.
using Entries = std::vector<Eigen::Triplet<double, Id>>;

struct Directions {
  // The product of each fit with `v`, and the sum of the fits times these `shares`.
  Vector correlate(const Vector& v) const;
  Vector apply(const Vector& shares) const;
  // The same sum of the vectors themselves, which have this length.
  Vector combine(const Vector& shares, Index length) const;

  Lists columns;
  std::vector<double> values;  // in the order of `columns.items`
  Matrix fits;                 // has no columns if the vectors are their own fits
};

}  // namespace ogl
