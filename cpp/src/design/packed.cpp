#include "ogl/design/packed.hpp"

#include <stdexcept>

#include "ogl/kernels/kernels.hpp"
#include "ogl/kernels/parallel.hpp"

namespace ogl {
namespace {

constexpr auto kUnchanged = [](Id, double value) { return value; };

}  // namespace

void PackedDesign::decode_dosages(Id j, Vector& out) const {
  out.resize(stored_samples_);
  kernels().dosage_values(variants_[j].bytes, fill_[j], stored_samples_, out.data());
}

template <class Change>
Vector PackedDesign::changed_dots(const Vector& r, Ids columns, const Change& change) const {
  constexpr Index kBatch = 64;
  Vector storage = Vector::Zero(stored_samples_ + 24);
  double* spread = aligned_start(storage);
  for (Index i = 0; i < rows(); ++i) spread[samples_[i]] += r[i];
  Vector out(length(columns));
  parallel_for(length(columns), stored_samples_ / 2, kBatch, [&](Index begin, Index end) {
    std::array<const std::uint8_t*, kBatch> pointers{};
    std::array<double, 4 * kBatch> tables{};
    Vector dosages;
    for (Index at = begin, count = 0; at < end; at += std::max<Index>(count, 1)) {
      for (count = 0; count < std::min(kBatch, end - at); ++count) {
        const Id j = columns[at + count];
        if (variants_[j].dosed) break;
        pointers[count] = variants_[j].bytes;
        for (Index c = 0; c < 4; ++c) tables[4 * count + c] = change(j, values(j)[c]);
      }
      kernels().code_dots(pointers.data(), tables.data(), count, spread, stored_samples_, &out[at]);
      if (count > 0) continue;
      decode_dosages(columns[at], dosages);
      for (double& value : dosages) value = change(columns[at], value);
      const double* vector = dosages.data();
      kernels().f64.dots(&vector, 1, spread, stored_samples_, &out[at]);
    }
  });
  return out;
}

PackedDesign::PackedDesign(std::vector<StoredVariant> variants, Index stored_samples,
                           IdList samples, Vector fill)
    : Design(length(samples), length(variants)),
      variants_(std::move(variants)),
      stored_samples_(stored_samples),
      samples_(std::move(samples)),
      fill_(std::move(fill)),
      fill_is_mean_(fill_.size() == 0) {
  for (const Id i : samples_) {
    if (i < 0 || i >= stored_samples) throw std::invalid_argument("a sample is out of range");
  }
  if (!fill_is_mean_) {
    if (fill_.size() != cols()) throw std::invalid_argument("one fill for each variant");
    return;
  }
  if (rows() > 60'000'000) throw std::invalid_argument("there are over 60 million samples");
  // One sum counts both: a missing call is worth more than all the copies together.
  const auto count = static_cast<double>(rows());
  const double missing_value = 2 * count + 1;
  fill_ = Vector::Constant(cols(), missing_value);
  fill_ = changed_dots(Vector::Ones(rows()), first_ids(cols()), kUnchanged);
  for (double& sum : fill_) {
    const double missing = std::floor(sum / missing_value);
    sum = (sum - missing * missing_value) / std::max(count - missing, 1.0);
  }
}

Vector PackedDesign::correlate(const Vector& r, Ids columns) const {
  return changed_dots(r, columns, kUnchanged);
}

Matrix PackedDesign::gather(Ids columns) const {
  Matrix out(rows(), length(columns));
  parallel_for(length(columns), 4 * rows(), 1, [&](Index begin, Index end) {
    Vector dosages;
    for (Index k = begin; k < end; ++k) {
      const auto [codes, dosed] = variants_[columns[k]];
      if (dosed) {
        decode_dosages(columns[k], dosages);
        for (Index i = 0; i < rows(); ++i) out(i, k) = dosages[samples_[i]];
        continue;
      }
      const Values table = values(columns[k]);
      for (Index i = 0; i < rows(); ++i) {
        out(i, k) = table[codes[samples_[i] >> 2] >> (2 * (samples_[i] & 3)) & 3];
      }
    }
  });
  return out;
}

Vector PackedDesign::apply(Ids columns, const Vector& coef) const {
  const Nonzeros used(columns, coef);
  const auto add = [&](Index first, Index count, double* out) {
    std::vector<const std::uint8_t*> pointers;
    std::vector<double> tables;
    Vector dosages;
    for (Index k = first; k < first + count; ++k) {
      const Id j = used.columns[k];
      if (variants_[j].dosed) {
        decode_dosages(j, dosages);
        const double* vector = dosages.data();
        kernels().f64.combine(&vector, &used.values[k], 1, stored_samples_, out);
      } else {
        pointers.push_back(variants_[j].bytes);
        for (const double value : values(j)) tables.push_back(value * used.values[k]);
      }
    }
    kernels().code_sums(pointers.data(), tables.data(), length(pointers), stored_samples_, out);
  };
  return pick(parallel_sum(length(used.columns), stored_samples_ + 16, add), samples_);
}

Moments PackedDesign::moments(const Vector& weights) const {
  const IdList all = first_ids(cols());
  const bool even = fill_is_mean_ && weights.minCoeff() == weights.maxCoeff();
  Moments out{even ? fill_ : Vector(correlate(weights, all) / weights.sum()), {}};
  out.scatter =
      changed_dots(weights, all, [&](Id j, double value) { return square(value - out.mean[j]); });
  return out;
}

}  // namespace ogl
