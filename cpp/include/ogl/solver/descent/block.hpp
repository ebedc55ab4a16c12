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

  // Products are to float32's precision. out += X_g coef
  void add(const Eigen::Ref<const Vector>& coef, Eigen::Ref<Vector> out) const;
  // out = X_g' v
  void correlate(const Vector& v, const Eigen::Ref<Vector>& out);

  // The same for threads that share the rows out. The correlations are those of all their runs.
  Index rows() const { return rows_; }
  Index runs() const { return runs_; }
  void add_runs(Index begin, Index end, const Eigen::Ref<const Vector>& coef, double* out) const;
  void correlate_runs(Index begin, Index end, const Vector& v);
  void sum_runs(Eigen::Ref<Vector> out) const;

 private:
  // Each column is over its scale, so that float32 can hold it. The rows are cut into runs, one
  // thread to each, and a run of all the columns lies in one piece.
  Eigen::MatrixXf columns_;
  std::vector<const float*> pointers_;  // run by run
  Index outputs_;                       // that share each column
  Index rows_, run_, runs_;
  Matrix partial_;  // the correlations of each run
  Vector scale_;
};

}  // namespace ogl
