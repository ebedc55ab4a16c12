// A Problem as the user states it, and the way between their features and the solver's columns.
//
// With the sum of norms the columns are the features. In the latent model each group has its own
// copy of each member, and a feature's coefficient is the sum over its copies. The copies are only
// indices. They agree in sign at the optimum, so the l1 term can be put on them.
#pragma once

#include "ogl/design/view.hpp"
#include "ogl/problem/problem.hpp"

namespace ogl {

struct Features {
  Vector l1, scale;
  Vector norms;  // after scaling; 0 keeps a feature from the solver
  IdList free;   // never penalised: the loss's basis spans them
  // From coefficients of the basis to those of the intercept and the covariates, and then of
  // `free`.
  Matrix from_basis;
};

// One solution, on the solver's columns.
struct Estimate {
  IdList support;
  Vector values;
  Vector offset;  // the coefficients of the basis
};

struct SparseRows {
  Lists places;  // ascending in each row
  std::vector<double> values;
};

// One row for each solution.
struct Coefficients {
  SparseRows features;  // on the scale of X
  SparseRows groups;    // their norms, on the scale that is penalised
  Matrix unpenalised;   // the intercept, and then the covariates
};

class Model {
 public:
  // The design and the groups must outlive it.
  Model(const Design& raw, const Groups& groups, Features features, bool latent,
        const std::string& loss, Response response);

  const Problem& problem() const { return problem_; }

  // From coefficients on the scale of X, each shared evenly among its copies.
  Vector to_columns(const Vector& coef) const;
  // The penalised features all of whose columns are marked.
  Mask to_features(Mask columns) const;
  Coefficients coefficients(const std::vector<Estimate>& estimates) const;

 private:
  Id source(Id column) const { return source_.empty() ? column : source_[column]; }
  Vector spread(const Vector& per_feature) const;
  Matrix basis_overlaps(const std::vector<Estimate>& estimates, IdList& row_of) const;

  const Design& raw_;
  const Groups& groups_;
  Features features_;
  Matrix directions_;  // the basis, in the space of the unweighted rows
  IdList source_;      // the feature behind each column; empty unless latent
  std::unique_ptr<Groups> copies_;
  std::unique_ptr<Loss> loss_;
  View design_;
  Problem problem_;
};

}  // namespace ogl
