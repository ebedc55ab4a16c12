// A penalty whose terms are disjoint, as plain groups: an l1 term is a group of one feature.
#pragma once

#include "ogl/solver/subproblem.hpp"

namespace ogl {

struct Accuracy {
  double gap = 0;    // about that of the subproblem
  double error = 0;  // how far any ||c_g|| is from what its bound allows, relative to that
};

struct Terms {
  explicit Terms(const Subproblem& set);

  Index size() const { return weights.size(); }
  // Names a term from one subproblem to the next.
  Id key(Index g) const { return features[g].front(); }
  // Of each term's part of a vector on the subproblem.
  Vector norms(const Vector& values) const;
  // A term's part of a vector that is in the order of `members.items`.
  template <class Values>
  auto part(Values& values, Index g) const {
    return values.segment(members.starts[g], length(members[g]));
  }

  // Makes `beta`, which has these correlations and this loss, the subproblem's iterate.
  Accuracy leave(Subproblem& set, const Vector& beta, const Vector& correlation, double lambda,
                 double loss) const;

  Lists members;            // positions in the subproblem
  Lists columns, features;  // the same, as columns of its design and as features of the problem
  Vector weights;
};

}  // namespace ogl
