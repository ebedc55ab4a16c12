// Anderson acceleration: the mixture of an iteration's last outputs whose steps cancel best.
#pragma once

#include "ogl/types.hpp"

namespace ogl {

class Anderson {
 public:
  Anderson(Index step_size, Index output_size);

  // The output may carry anything that is linear in the point.
  void remember(const Vector& step, const Vector& output);
  // Writes the mixture, if there is one yet.
  bool mix(Vector& out) const;

 private:
  static constexpr Index kMemory = 10;  // more would converge a little faster, and cost more to mix

  Matrix steps_, outputs_;
  Eigen::Matrix<double, kMemory, kMemory> products_;
  Index count_ = 0;
};

}  // namespace ogl
