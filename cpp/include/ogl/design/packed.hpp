// Genotypes at two bits each, in the variant-major layout of a PLINK 1 .bed file.
#pragma once

#include <array>

#include "ogl/design/design.hpp"

namespace ogl {

// An entry counts copies of the first allele. A missing call takes the variant's fill.
class PackedDesign final : public Design {
 public:
  // `codes` holds (stored_samples + 3) / 4 bytes per variant. Row i is the sample `samples[i]`.
  PackedDesign(const std::uint8_t* codes, Index stored_samples, Index variants, IdList samples,
               Vector fill = {});

  // Unless it was given: each variant's mean over the chosen samples, or 0 if they have no call.
  const Vector& fill() const { return fill_; }

  Vector correlate(const Vector& r, Ids columns) const override;
  Matrix gather(Ids columns) const override;
  Vector apply(Ids columns, const Vector& coef) const override;
  Moments moments(const Vector& weights) const override;

 private:
  using Values = std::array<double, 4>;  // by code: both first, missing, one of each, both second
  Values dosages(Id j) const { return {2, fill_[j], 1, 0}; }
  const std::uint8_t* variant(Id j) const { return codes_ + j * ((stored_samples_ + 3) / 4); }
  template <class Decode>
  Vector decoded_dots(const Vector& r, Ids columns, const Decode& decode) const;

  const std::uint8_t* codes_;
  Index stored_samples_;
  IdList samples_;
  Vector fill_;
  bool fill_is_mean_;
};

}  // namespace ogl
