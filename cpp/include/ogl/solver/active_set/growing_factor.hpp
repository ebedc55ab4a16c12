// A Cholesky factor that gains and loses unknowns without being made again.
#pragma once

#include "ogl/types.hpp"

namespace ogl {

class GrowingFactor {
 public:
  Index size() const { return length(rows_); }

  // Column k holds a new unknown's products with the old ones, and then with the new ones up to
  // itself. Its pivot is raised by `ridge[k]`, and kept above that.
  void append(Matrix products, const Vector& ridge);
  void remove(Index place);
  void solve(Vector& x) const;

 private:
  std::vector<std::vector<double>> rows_;  // of the lower triangle
};

}  // namespace ogl
