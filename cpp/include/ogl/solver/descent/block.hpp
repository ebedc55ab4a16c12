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
  // For a curvature that has changed by about this factor. Refuses once that has gone too far.
  bool scale_model(double factor);

  // Products are to float32's precision. out += X_g coef, at once or in two halves.
  void add(const Eigen::Ref<const Vector>& coef, const Eigen::Ref<Vector>& out) {
    hold(coef);
    add_held(out);
  }
  void hold(const Eigen::Ref<const Vector>& coef) { held_ = coef.cwiseProduct(scale_); }
  void add_held(Eigen::Ref<Vector> out) const;
  // out = X_g' v, after v gains what the block `first` holds. The threads then meet only once.
  void correlate(Vector& v, Eigen::Ref<Vector> out, const Block* first = nullptr);

  // Writes the step d that minimises 1/2 d' H d - correlation' d + bound ||beta + d||, and returns
  // d' H d.
  double minimise(const Eigen::Ref<const Vector>& beta, const Eigen::Ref<const Vector>& correlation,
                  double bound, Eigen::Ref<Vector> step);

 private:
  void add_run(Index part, Eigen::Ref<Vector> out) const;

  // Each column is over its scale, so that float32 can hold it. The rows are cut into runs, one
  // thread to each, and a run of all the columns lies in one piece.
  Eigen::MatrixXf columns_;
  std::vector<const float*> pointers_;  // run by run
  Index run_, runs_;
  Matrix partial_;  // the correlations of each run
  Vector scale_, held_;
  double drift_ = 1;
  Matrix eigenvectors_;
  Vector eigenvalues_;
  Vector rotated_, pull_;  // room for the work
};

}  // namespace ogl
