// A dense Cholesky factorisation on the run-time kernels. Eigen's own is bound to the instruction
// set of the build, which for a portable wheel is several times slower.
#pragma once

#include "ogl/types.hpp"

namespace ogl {

// The lower triangle is kept in panels of eight rows; a panel is stored column by column.
class Cholesky {
 public:
  static constexpr Index kStride = 8;

  // Makes room for an n x n matrix. Each row must then be filled, up to its diagonal.
  void resize(Index n);

  // Entry (i, k), for k <= i, is row(i)[kStride * k].
  double* row(Index i) { return panels_ + 32 * (i / 8) * (i / 8 + 1) + i % 8; }

  // A pivot that rounding or rank deficiency takes below its floor is raised to it.
  void factor(const Vector& floors);

  void solve(Vector& x);

 private:
  Index size_ = 0;
  Vector storage_, padded_;
  double* panels_ = nullptr;
};

}  // namespace ogl
