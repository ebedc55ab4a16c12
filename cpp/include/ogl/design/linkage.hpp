// The Gram matrix of some linked columns, as far as it lies in blocks of neighbours.
//
// With many samples, variants that are not linked are nearly orthogonal. Each block is exact, so
// the whole is positive semidefinite, and it costs a few products with each column.
#pragma once

#include <unordered_map>

#include "ogl/design/view.hpp"

namespace ogl {

// blockdiag(grams) + shared shared'
struct LinkedGram {
  std::vector<Index> starts{0};
  std::vector<Matrix> grams;
  Vector shared;  // what the columns owe to their means, if no intercept has taken that out
};

// Computes each product once.
class Linkage {
 public:
  // The view must outlive it.
  explicit Linkage(const View& view);

  // For columns of the view whose sources ascend strictly.
  LinkedGram gram(Ids columns);

 private:
  struct Known {
    Vector overlaps;  // with the basis, and then with what that leaves of a constant
    std::vector<std::pair<Id, double>> products;  // with itself and earlier sources, ascending
  };
  struct Run {
    IdList sources;
    std::vector<Known*> known;
  };

  Run find(Ids columns);
  // Column k meets those from `firsts[k]` up to itself.
  void meet(const Run& run, const std::vector<Index>& firsts);
  static const double* stored(const Run& run, Index earlier, Index later);
  static double product(const Run& run, Index earlier, Index later);
  Vector links(const Run& run) const;

  const View& view_;
  Vector weights_;
  Matrix directions_;                    // those of `overlaps`, weighted
  std::unordered_map<Id, Known> known_;  // by source, unscaled
};

}  // namespace ogl
