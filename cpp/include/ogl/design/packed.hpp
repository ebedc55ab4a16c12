// Genotypes, one variant after another: hard calls at two bits, and dosages at two bytes.
#pragma once

#include <array>

#include "ogl/design/design.hpp"

namespace ogl {

// Calls are coded as in a PLINK 1 .bed file. A dosage is a count of kDosageUnit, or kNoDosage.
struct StoredVariant {
  const std::uint8_t* bytes;
  bool dosed;
  // The bytes are a read-only mapping of a large file, which a pass takes out of the process's
  // memory again. The system's cache may keep them.
  bool transient = false;

  static Index size(bool dosed, Index samples) { return dosed ? 2 * samples : (samples + 3) / 4; }
};

inline int code_at(const std::uint8_t* codes, Id sample) {
  return codes[sample >> 2] >> (2 * (sample & 3)) & 3;
}

// An entry counts copies of the first allele. A missing call takes the variant's fill.
class PackedDesign final : public Design {
 public:
  // Row i is the stored sample `samples[i]`.
  PackedDesign(std::vector<StoredVariant> variants, Index stored_samples, IdList samples,
               Vector fill = {});

  // These rows alone, in memory of its own, so that no product reads the others. Their missing
  // calls take their own means. It is `linked` if this is.
  std::unique_ptr<PackedDesign> copy_of(Ids rows) const;

  // Unless it was given: each variant's mean over the chosen samples, or 0 if they have no call.
  const Vector& fill() const { return fill_; }
  // Whether any call may be missing.
  bool has_gaps() const { return has_gaps_; }

  Vector correlate(const Vector& r, Ids columns) const override;
  Matrix correlate_each(const Matrix& r, Ids columns) const override;
  Matrix gather(Ids columns) const override;
  Matrix gather_rows(Ids rows, Ids columns) const override;
  bool has_rows() const override { return linked(); }
  Vector apply(Ids columns, const Vector& coef) const override;
  Moments moments(const Vector& weights) const override;
  Vector paired_products(Ids left, Ids right, const Vector& weights) const override;
  bool linked() const override;
  bool loosely_linked() const override;

 private:
  using Words = Eigen::Matrix<std::uint64_t, Eigen::Dynamic, 1>;
  using Values = std::array<double, 4>;  // by code: both first, missing, one of each, both second
  Values values(Id j) const { return {2, fill_[j], 1, 0}; }
  // Some stored samples, from a multiple of 4. For calls, `out` is padded to a multiple of 16.
  void decode(Id j, Index first, Index count, double* out) const;
  // The entries of the stored samples, aligned and padded, in `storage`.
  const double* spread(const Vector& r, Vector& storage) const;
  void release(Ids columns) const;
  template <class Visit>
  void in_decoded_slabs(Id j, const Visit& visit) const;
  // The sum of the products of two columns of calls, over the samples in the kernel's mask.
  double counted_product(Id left, Id right, std::span<const std::uint64_t> chosen) const;
  // Has dots(the stored samples' r, some columns, their results) fill in the results of all.
  template <class Dots>
  Vector in_chunks(const Vector& r, Ids columns, Index grain, const Dots& dots) const;
  // For each column j, the sum of change(j, entry) * r: on this thread, and on all.
  template <class Change>
  void changed_dots(const double* r, Ids columns, const Change& change, double* out) const;
  template <class Change>
  Vector changed_dots(const Vector& r, Ids columns, const Change& change) const;

  std::vector<StoredVariant> variants_;
  Index stored_samples_;
  IdList samples_;
  Vector fill_;
  bool fill_is_mean_;
  bool has_gaps_ = true, has_dosages_;
  bool in_order_;  // whether the rows are just the stored samples
  // The rows of the design that this is a copy of, or else its own; 0 if they are few of those
  // stored.
  Index cohort_;
  Words own_words_;  // what the variants point into, if this is a copy
};

}  // namespace ogl
