#include "ogl/solver/multipliers/directions.hpp"

#include "ogl/design/dense.hpp"

namespace ogl {

Vector Directions::correlate(const Vector& v) const {
  if (fits.cols() > 0) return as_design(fits).correlate(v, first_ids(fits.cols()));
  Vector out(columns.size());
  for (Index g = 0; g < columns.size(); ++g) {
    double sum = 0;
    for (Index at = columns.starts[g]; at < columns.starts[g + 1]; ++at)
      sum += values[at] * v[columns.items[at]];
    out[g] = sum;
  }
  return out;
}

Vector Directions::apply(const Vector& shares) const {
  if (fits.cols() > 0) return as_design(fits).apply(first_ids(fits.cols()), shares);
  return combine(shares, fits.rows());
}

Vector Directions::combine(const Vector& shares, Index length) const {
  Vector out = Vector::Zero(length);
  for (Index g = 0; g < columns.size(); ++g) {
    const double share = shares[g];
    for (Index at = columns.starts[g]; at < columns.starts[g + 1]; ++at)
      out[columns.items[at]] += share * values[at];
  }
  return out;
}

}  // namespace ogl
