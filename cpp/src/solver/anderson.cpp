#include "ogl/solver/anderson.hpp"

#include <Eigen/Cholesky>

namespace ogl {

Anderson::Anderson(Index step_size, Index output_size)
    : steps_(step_size, kMemory), outputs_(output_size, kMemory) {}

void Anderson::remember(const Vector& step, const Vector& output) {
  const Index slot = count_++ % kMemory;
  steps_.col(slot) = step;
  outputs_.col(slot) = output;
  for (Index k = 0; k < std::min(count_, kMemory); ++k) {
    products_(k, slot) = products_(slot, k) = steps_.col(k).dot(step);
  }
}

bool Anderson::mix(Vector& out) const {
  constexpr double kRidge = 1e-10;  // of the diagonal: the steps become nearly dependent
  const Index held = std::min(count_, kMemory);
  if (held < 2) return false;
  Matrix products = products_.topLeftCorner(held, held);
  products.diagonal() *= 1 + kRidge;
  Vector shares = products.llt().solve(Vector::Ones(held));
  shares /= shares.sum();
  if (!shares.allFinite()) return false;
  out.noalias() = outputs_.leftCols(held) * shares;
  return true;
}

}  // namespace ogl
