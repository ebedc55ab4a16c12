// One group of a block coordinate descent: its columns in float32, and its own Hessian.
#pragma once

#include "ogl/solver/descent/block_hessian.hpp"

namespace ogl {

class Block {
 public:
  Block(const Design& design, Ids columns);

  // Makes `hessian` that of X_g' curvature X_g. The columns are the constructor's.
  void model(const Design& design, Ids columns, const Curvature& curvature);
  BlockHessian hessian;

  // Products are to float32's precision. out += X_g coef, at once or in two halves.
  void add(const Eigen::Ref<const Vector>& coef, const Eigen::Ref<Vector>& out) {
    hold(coef);
    add_held(out);
  }
  void hold(const Eigen::Ref<const Vector>& coef) { held_ = coef.cwiseProduct(scale_); }
  void add_held(Eigen::Ref<Vector> out) const;
  // out = X_g' v, after v gains what the block `first` holds. The threads then meet only once.
  void correlate(Vector& v, Eigen::Ref<Vector> out, const Block* first = nullptr);

 private:
  void add_run(Index part, Eigen::Ref<Vector> out) const;
  void correlate_run(Index part, const Vector& v);

  // Each column is over its scale, so that float32 can hold it. The rows are cut into runs, one
  // thread to each, and a run of all the columns lies in one piece.
  Eigen::MatrixXf columns_;
  std::vector<const float*> pointers_;  // run by run
  Index outputs_;                       // that share each column
  Index rows_, run_, runs_;
  Matrix partial_;  // the correlations of each run
  Vector scale_, held_;
};

}  // namespace ogl
