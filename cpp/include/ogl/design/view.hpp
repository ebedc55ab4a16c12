// The design that the model sees, without a copy of X.
#pragma once

#include "ogl/design/linkage.hpp"

namespace ogl {

// Column j is (I - basis basis') diag(root_weights) X[:, source[j]] scale[j].
struct Transform {
  IdList source;               // empty: every column, once. The latent model repeats columns.
  Vector scale;                // one per column of the view; empty: ones
  Vector root_weights;         // square roots of the sample weights; empty: ones
  Matrix basis;                // orthonormal: the weighted intercept and covariates; may be empty
  Linkage* linkage = nullptr;  // of X, if a solver is to use the blocks of its Gram matrix
};

// Removes from v its part in the span of the orthonormal `basis`.
void project_out(const Matrix& basis, Eigen::Ref<Vector> v);

// Whether that takes the mean out of a column with these weights.
bool centres(const Matrix& basis, const Vector& root_weights);

class View final : public Design {
 public:
  View(const Design& raw, Transform transform);

  Vector correlate(const Vector& r, Ids columns) const override;
  Matrix correlate_each(const Matrix& r, Ids columns) const override;
  Matrix gather(Ids columns) const override;
  Vector apply(Ids columns, const Vector& coef) const override;
  // A curvature with weights must vanish on the basis, as that of every loss does.
  Matrix gram(Ids left, Ids right, const Curvature& curvature) const override;
  Index column_cost() const override { return raw_.column_cost(); }
  bool linked() const override { return loosely_linked() && raw_.linked(); }
  bool loosely_linked() const override {
    return transform_.linkage != nullptr && raw_.loosely_linked();
  }
  void hold(Ids columns) const override { raw_.hold(sources_of(columns)); }
  Ids sources() const override { return transform_.source; }

  const Design& raw() const { return raw_; }
  const Transform& transform() const { return transform_; }
  bool centred() const { return centres(transform_.basis, transform_.root_weights); }
  IdList sources_of(Ids columns) const;
  // For linked columns whose sources ascend strictly, when they are scaled to these norms.
  LinkedGram linked_gram(Ids columns, const Vector& norms) const {
    return transform_.linkage->gram(sources_of(columns), norms);
  }

 private:
  const Design& raw_;
  Transform transform_;
};

}  // namespace ogl
