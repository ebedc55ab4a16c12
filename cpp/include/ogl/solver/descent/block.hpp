// One group of a block coordinate descent: its columns in float32, and its own Hessian.
#pragma once

#include "ogl/design/design.hpp"

namespace ogl {

class Block {
 public:
  Block(const Design& design, Ids columns);

  // Takes X_g' curvature X_g apart into its eigenvectors.
  void model(const Design& design, Ids columns, const Curvature& curvature);
  bool modelled() const { return eigenvalues_.size() > 0; }
  void forget_model() { eigenvalues_.resize(0); }

  // out = X_g' v, and out += X_g coef, both to float32's precision.
  void correlate(const Vector& v, Eigen::Ref<Vector> out);
  void add(const Eigen::Ref<const Vector>& coef, Eigen::Ref<Vector> out);

  // Writes the step d that minimises 1/2 d' H d - correlation' d + bound ||beta + d||, and returns
  // d' H d.
  double minimise(const Eigen::Ref<const Vector>& beta, const Eigen::Ref<const Vector>& correlation,
                  double bound, Eigen::Ref<Vector> step);

 private:
  Eigen::MatrixXf columns_;  // each over its scale, so that float32 can hold it
  // The rows are cut into runs, one thread to each.
  std::vector<const float*> pointers_;  // run by run
  Index run_, runs_;
  Matrix partial_;  // the correlations of each run
  Vector scale_;
  Matrix eigenvectors_;
  Vector eigenvalues_;
  Vector rotated_, pull_;  // room for the work
};

}  // namespace ogl
