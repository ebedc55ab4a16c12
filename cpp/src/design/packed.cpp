#include "ogl/design/packed.hpp"

#include <stdexcept>

#include "ogl/kernels/kernels.hpp"
#include "ogl/kernels/parallel.hpp"

namespace ogl {

template <class Decode>
Vector PackedDesign::decoded_dots(const Vector& r, Ids columns, const Decode& decode) const {
  constexpr Index kBatch = 64;
  Vector storage = Vector::Zero(stored_samples_ + 24);
  double* spread = aligned_start(storage);
  for (Index i = 0; i < rows(); ++i) spread[samples_[i]] += r[i];
  Vector out(length(columns));
  parallel_for(length(columns), stored_samples_ / 2, kBatch, [&](Index begin, Index end) {
    std::array<const std::uint8_t*, kBatch> pointers{};
    std::array<double, 4 * kBatch> values{};
    for (Index at = begin; at < end; at += kBatch) {
      const Index count = std::min(kBatch, end - at);
      for (Index k = 0; k < count; ++k) {
        pointers[k] = variant(columns[at + k]);
        std::ranges::copy(decode(columns[at + k]), values.begin() + 4 * k);
      }
      kernels().code_dots(pointers.data(), values.data(), count, spread, stored_samples_, &out[at]);
    }
  });
  return out;
}

PackedDesign::PackedDesign(const std::uint8_t* codes, Index stored_samples, Index variants,
                           IdList samples, Vector fill)
    : Design(length(samples), variants),
      codes_(codes),
      stored_samples_(stored_samples),
      samples_(std::move(samples)),
      fill_(std::move(fill)),
      fill_is_mean_(fill_.size() == 0) {
  for (const Id i : samples_) {
    if (i < 0 || i >= stored_samples) throw std::invalid_argument("a sample is out of range");
  }
  if (!fill_is_mean_) {
    if (fill_.size() != variants) throw std::invalid_argument("one fill for each variant");
    return;
  }
  if (rows() > 60'000'000) throw std::invalid_argument("there are over 60 million samples");
  // One exact sum counts both: a missing call is worth more than all the copies together.
  const auto count = static_cast<double>(rows());
  const double missing_value = 2 * count + 1;
  fill_ = decoded_dots(Vector::Ones(rows()), first_ids(variants),
                       [&](Id) { return Values{2, missing_value, 1, 0}; });
  for (double& sum : fill_) {
    const double missing = std::floor(sum / missing_value);
    sum = (sum - missing * missing_value) / std::max(count - missing, 1.0);
  }
}

Vector PackedDesign::correlate(const Vector& r, Ids columns) const {
  return decoded_dots(r, columns, [&](Id j) { return dosages(j); });
}

Matrix PackedDesign::gather(Ids columns) const {
  Matrix out(rows(), length(columns));
  parallel_for(length(columns), 4 * rows(), 1, [&](Index begin, Index end) {
    for (Index k = begin; k < end; ++k) {
      const std::uint8_t* codes = variant(columns[k]);
      const Values values = dosages(columns[k]);
      for (Index i = 0; i < rows(); ++i) {
        out(i, k) = values[codes[samples_[i] >> 2] >> (2 * (samples_[i] & 3)) & 3];
      }
    }
  });
  return out;
}

Vector PackedDesign::apply(Ids columns, const Vector& coef) const {
  const Nonzeros used(columns, coef);
  std::vector<const std::uint8_t*> pointers;
  std::vector<double> values;
  for (Index k = 0; k < length(used.columns); ++k) {
    pointers.push_back(variant(used.columns[k]));
    for (const double dosage : dosages(used.columns[k])) values.push_back(dosage * used.values[k]);
  }
  const auto add = [&](Index first, Index count, double* out) {
    kernels().code_sums(pointers.data() + first, values.data() + 4 * first, count, stored_samples_,
                        out);
  };
  return pick(parallel_sum(length(pointers), stored_samples_ + 16, add), samples_);
}

Moments PackedDesign::moments(const Vector& weights) const {
  const IdList all = first_ids(cols());
  const bool even = fill_is_mean_ && weights.minCoeff() == weights.maxCoeff();
  Moments out{even ? fill_ : Vector(correlate(weights, all) / weights.sum()), {}};
  out.scatter = decoded_dots(weights, all, [&](Id j) {
    Values values = dosages(j);
    for (double& value : values) value = square(value - out.mean[j]);
    return values;
  });
  return out;
}

}  // namespace ogl
