// Compressed sparse columns, read where they lie.
#pragma once

#include "ogl/design/design.hpp"

namespace ogl {

// I is the index type. Within a column the rows must ascend; the constructor checks it.
template <class I>
class SparseDesign final : public Design {
 public:
  SparseDesign(Index rows, std::span<const I> starts, std::span<const I> indices,
               std::span<const double> values);

  Vector correlate(const Vector& r, Ids columns) const override;
  Matrix gather(Ids columns) const override;
  Vector apply(Ids columns, const Vector& coef) const override;
  Moments moments(const Vector& weights) const override;
  Index column_cost() const override { return kColumnCost + kEntryCost * length(values_) / cols(); }

 private:
  // Starting a column, and one indexed entry, in contiguous multiply-adds.
  static constexpr Index kColumnCost = 8, kEntryCost = 4;

  Matrix products(Ids left, Ids right, const Vector& weights) const override;
  double dot(Id j, const Vector& r) const;

  std::span<const I> starts_, indices_;
  std::span<const double> values_;
};

}  // namespace ogl
