// Genotypes, one variant after another: hard calls at two bits, and dosages at two bytes.
#pragma once

#include <array>

#include "ogl/design/design.hpp"

namespace ogl {

// Calls are coded as in a PLINK 1 .bed file. A dosage is a count of kDosageUnit, or kNoDosage.
struct StoredVariant {
  const std::uint8_t* bytes;
  bool dosed;

  static Index size(bool dosed, Index samples) { return dosed ? 2 * samples : (samples + 3) / 4; }
};

// An entry counts copies of the first allele. A missing call takes the variant's fill.
class PackedDesign final : public Design {
 public:
  // Row i is the stored sample `samples[i]`.
  PackedDesign(std::vector<StoredVariant> variants, Index stored_samples, IdList samples,
               Vector fill = {});

  // Unless it was given: each variant's mean over the chosen samples, or 0 if they have no call.
  const Vector& fill() const { return fill_; }

  Vector correlate(const Vector& r, Ids columns) const override;
  Matrix gather(Ids columns) const override;
  Vector apply(Ids columns, const Vector& coef) const override;
  Moments moments(const Vector& weights) const override;

 private:
  using Values = std::array<double, 4>;  // by code: both first, missing, one of each, both second
  Values values(Id j) const { return {2, fill_[j], 1, 0}; }
  void decode_dosages(Id j, Vector& out) const;
  // For each column j, the sum of change(j, entry) * r.
  template <class Change>
  Vector changed_dots(const Vector& r, Ids columns, const Change& change) const;

  std::vector<StoredVariant> variants_;
  Index stored_samples_;
  IdList samples_;
  Vector fill_;
  bool fill_is_mean_;
};

}  // namespace ogl
