// One regression as the user states it, and the way between their features and the columns of the
// solver's Problem.
//
// With the sum of norms the columns are the features. In the latent model each group has its own
// copy of each member, and a feature's coefficient is the sum over its copies. The copies are only
// indices. They agree in sign at the optimum, so the l1 term can be put on them.
// With T outputs each of those columns, and each coefficient, is T entries in a row.
#pragma once

#include "ogl/design/stacked.hpp"
#include "ogl/design/view.hpp"
#include "ogl/problem/background.hpp"
#include "ogl/problem/preparation.hpp"
#include "ogl/problem/problem.hpp"

namespace ogl {

// Refers to one solution, on the solver's columns.
struct Estimate {
  Ids support;
  const Vector& values;
  const Vector& in_basis;    // the coefficients of the basis
  const Vector& background;  // its weights, if there is one
};

struct SparseRows {
  Lists places;  // ascending in each row
  std::vector<double> values;
};

// One row for each solution.
struct Coefficients {
  SparseRows features;  // on the scale of X
  SparseRows groups;    // their norms, on the scale that is penalised
  Matrix unpenalised;   // the intercepts, and then the covariates
  Matrix background;    // on the scale of X; it has no column if there is none
};

// The products of the basis with the features that have been used; feature j has the row
// `row_of[j]`.
struct BasisOverlaps {
  IdList row_of;
  Matrix values;
};

class Regression {
 public:
  // The design, its preparation and the groups must outlive it. The offset has a column for each
  // output.
  Regression(const Design& raw, const Preparation& prepared, const Groups& groups, const Vector& l1,
             Constraints constraints, bool latent, const std::string& loss, Matrix y,
             const Matrix& offset, BackgroundOptions background = {});

  const Problem& problem() const { return problem_; }
  const Groups& groups() const { return groups_; }
  Index outputs() const { return outputs_; }
  const Design& raw() const { return raw_; }
  const Preparation& prepared() const { return prepared_; }

  // From a residual of the problem to one with an entry for each sample.
  Vector to_samples(const Vector& residual) const {
    return background_ ? background_->design().to_whole(residual) : residual;
  }
  // From coefficients on the scale of X, each shared evenly among its copies.
  Vector to_columns(const Vector& coef) const;
  Vector to_coefficients(const Vector& columns) const;  // the way back
  // The penalised features all of whose columns are marked.
  Mask to_features(Mask columns) const;
  // How many of the user's groups, and how many features, the solver has made nonzero.
  std::pair<Index, Index> sizes(Ids support) const;
  // A caller that reads a path in parts keeps what is `known`.
  Coefficients coefficients(const std::vector<Estimate>& estimates, BasisOverlaps& known) const;
  Coefficients coefficients(const std::vector<Estimate>& estimates) const {
    BasisOverlaps none;
    return coefficients(estimates, none);
  }
  // Only their `groups`, which usually takes no product with X.
  SparseRows group_norms(const std::vector<Estimate>& estimates) const;

 private:
  Id source(Id column) const {
    return source_.empty() ? column / outputs_ : source_[column / outputs_];
  }
  Id coefficient(Id column) const { return source(column) * outputs_ + column % outputs_; }
  Vector for_copies(const Vector& per_feature) const;
  Vector for_outputs(const Vector& values) const {
    return values.transpose().replicate(outputs_, 1).reshaped();
  }
  Vector spread(const Vector& per_feature) const { return for_outputs(for_copies(per_feature)); }
  Response response(Matrix y, const Matrix& offset) const {
    return {std::move(y), prepared_.root_weights, prepared_.basis, offset.reshaped(), outputs_};
  }
  Matrix background_coefficients(const std::vector<Estimate>& estimates) const;
  void extend(BasisOverlaps& known, const std::vector<Estimate>& estimates) const;

  const Design& raw_;
  const Groups& groups_;
  const Preparation& prepared_;
  Id outputs_;
  IdList source_;  // the feature behind each copy; empty unless latent
  View view_;
  std::unique_ptr<Background> background_;  // or none; it has a design and a loss of its own
  Stacked stacked_;
  std::unique_ptr<Groups> own_groups_;  // on the columns, if those are not the features
  std::unique_ptr<Loss> loss_;
  Problem problem_;
  IdList alone_, weightless_;  // the column of each group of one, and the other groups of weight 0
};

}  // namespace ogl
