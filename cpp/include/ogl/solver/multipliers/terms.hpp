// A penalty whose terms are disjoint, as plain groups: an l1 term is a group of one feature.
#pragma once

#include "ogl/solver/subproblem.hpp"

namespace ogl {

struct Terms {
  explicit Terms(const Subproblem& set);

  Index size() const { return weights.size(); }
  // Of each term's part of a vector on the subproblem.
  Vector norms(const Vector& values) const;

  Lists members;  // positions in the subproblem
  Lists columns;  // the same, as columns of its design
  Vector weights;
  IdList keys;  // the least of its features, which names a term from one subproblem to the next
};

}  // namespace ogl
