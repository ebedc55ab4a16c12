// A model of one group's own Hessian, taken apart into its eigenvectors.
//
// With one output it is exact, and so it is for a quadratic loss. Otherwise it is exact within each
// of the mixtures of outputs along which the mean curvature is diagonal, and zero between them.
#pragma once

#include "ogl/design/design.hpp"

namespace ogl {

class BlockHessian {
 public:
  // For these columns of the design, each of them in so many outputs.
  void model(const Design& design, Ids columns, Index outputs, const Curvature& curvature);
  bool modelled() const { return eigenvalues_.size() > 0; }
  // For a curvature that has changed by about this factor. Refuses once that has gone too far.
  bool scale(double factor);

  void prefetch() const;

  // Writes the step d that minimises 1/2 d' H d - correlation' d + bound ||beta + d||, and returns
  // d' H d.
  double minimise(const Eigen::Ref<const Vector>& beta, const Eigen::Ref<const Vector>& correlation,
                  double bound, Eigen::Ref<Vector> step) const;

 private:
  void model_mixtures(const Design& design, Ids columns, const Curvature& curvature);
  const Matrix& vectors(Index mixture) const {
    return eigenvectors_[std::min(mixture, length(eigenvectors_) - 1)];
  }
  Vector rotate(const Eigen::Ref<const Vector>& v) const;
  void rotate_back(const Vector& v, Eigen::Ref<Vector> out) const;

  double drift_ = 1;
  Matrix mixtures_;                   // one to a column
  std::vector<Matrix> eigenvectors_;  // for each mixture, or one for all
  Vector eigenvalues_;
};

}  // namespace ogl
