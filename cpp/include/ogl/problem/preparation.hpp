// What a model learns from the samples before any response: scales, and its unpenalised part.
#pragma once

#include "ogl/design/linkage.hpp"

namespace ogl {

struct Options {
  Vector weights;     // of the samples
  Matrix covariates;  // one row per sample, and perhaps no column
  IdList free;        // features that are never penalised
  bool intercept = false, standardize = false;
  bool drop_constants = false;  // even with neither of those
  // Per feature and then per covariate, if stored in fewer bits than float64: the range, relative
  // to its size, of a column that is constant but for that rounding.
  Vector rounding;
};

struct Preparation {
  // `moments` are those of `raw` under the weights. For some of a model's samples, `whole` is the
  // preparation of all. The designs of both must outlive this.
  Preparation(const Design& raw, const Moments& moments, Options options,
              const Preparation* whole = nullptr);

  IdList free;
  Vector root_weights, scale;
  Vector centre;  // of a tall X only: the means if there is an intercept, and otherwise zeros
  Vector norms;   // after scaling; 0 keeps a feature from the solver
  Matrix basis;   // orthonormal: the weighted intercept, covariates and free features
  // From coefficients of the basis to those of the intercept (0 if there is none), the covariates
  // and the free features. Dependent columns share their effect.
  Matrix from_basis;
  std::shared_ptr<Linkage> linkage;  // that of `whole`, if it is given
};

}  // namespace ogl
