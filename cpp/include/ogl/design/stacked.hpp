// A model with several outputs, as one with a single long response. `Design::entry` has the layout.
#pragma once

#include "ogl/design/design.hpp"

namespace ogl {

class Stacked final : public Design {
 public:
  // With every entry of `base`, which must outlive it, in order.
  Stacked(const Design& base, Index outputs);
  // From now on its columns are these entries.
  void select(IdList entries);

  Vector correlate(const Vector& r, Ids columns) const override;
  Matrix gather(Ids columns) const override;
  Vector apply(Ids columns, const Vector& coef) const override;
  // The curvature's coupling must lie within samples.
  Matrix gram(Ids left, Ids right, const Curvature& curvature) const override;
  Index column_cost() const override { return base_.column_cost(); }
  bool linked() const override { return base_.linked(); }
  void hold(Ids columns) const override { base_.hold(spread(columns).base); }
  Ids sources() const override { return sources_; }

  Index outputs() const override { return outputs_; }
  const Design& base() const override { return base_; }
  Id entry(Id column) const override { return entries_.empty() ? column : entries_[column]; }

 private:
  // Some columns of the base, and where each of `columns` lies in a matrix of outputs by those.
  struct Spread {
    IdList base, places;
  };
  Spread spread(Ids columns) const;

  const Design& base_;
  Id outputs_;
  IdList entries_, sources_;
};

}  // namespace ogl
