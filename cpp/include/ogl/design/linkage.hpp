// The Gram matrix of some linked columns, as far as it lies in blocks of neighbours.
//
// With many samples, variants that are not linked are nearly orthogonal. Each block is exact, so
// the whole is positive semidefinite, and it costs a few products with each column. Folds and
// halves take the blocks of all the samples, which are close enough to theirs to steer a solver.
#pragma once

#include <mutex>
#include <unordered_map>

#include "ogl/design/design.hpp"

namespace ogl {

// blockdiag(grams) + shared shared'
struct LinkedGram {
  std::vector<Index> starts{0};
  std::vector<Matrix> grams;
  Vector shared;  // what the columns owe to their means, if no intercept has taken that out
};

// Computes each product once, for all the threads that ask.
class Linkage {
 public:
  // Of a View of `raw` with these weights and this basis. `norms` are those of its unscaled
  // columns. The design must outlive it.
  Linkage(const Design& raw, const Vector& root_weights, const Matrix& basis, Vector norms);

  // For columns of `raw` that ascend strictly, when they are scaled to these norms.
  LinkedGram gram(Ids sources, const Vector& norms);

 private:
  struct Known {
    Vector overlaps;  // with the basis, and then with what that leaves of a constant
    std::vector<std::pair<Id, double>> products;  // with itself and earlier sources, ascending
  };
  struct Run {
    Ids sources;
    std::vector<Known*> known;
  };

  Run find(Ids sources);
  // Column k meets those from `firsts[k]` up to itself.
  void meet(const Run& run, const std::vector<Index>& firsts);
  static const double* stored(const Run& run, Index earlier, Index later);
  static double product(const Run& run, Index earlier, Index later);
  Vector links(const Run& run) const;

  const Design& raw_;
  Vector weights_, norms_;
  Index rank_;                           // of the basis
  Matrix directions_;                    // those of `overlaps`, weighted
  std::unordered_map<Id, Known> known_;  // by source, unscaled
  std::mutex mutex_;
};

}  // namespace ogl
