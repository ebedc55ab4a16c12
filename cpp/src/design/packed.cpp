#include "ogl/design/packed.hpp"

#include <stdexcept>

#if __has_include(<sys/mman.h>)
#include <sys/mman.h>
#include <unistd.h>
#endif

#include "ogl/kernels/kernels.hpp"
#include "ogl/kernels/parallel.hpp"

namespace ogl {
namespace {

constexpr auto kUnchanged = [](Id, double value) { return value; };
constexpr Index kBatch = 64,
                kGrain = 16;       // variants to a call of a kernel, and the fewest to a thread
constexpr Index kLeastChunks = 4;  // of a product with calls, whose kernel prefers few
constexpr Index kPadding = 16 + kLine;  // for the kernels, and for alignment
// With fewer samples, copies of the columns and their whole Gram matrix are the faster. So they are
// if the rows are but a small share of the stored samples.
constexpr Index kLeastLinked = 4096, kLeastLooselyLinked = 1000, kSparsestRows = 4;

// The mask of `code_pairs` for the samples that have a weight. Empty unless those are all equal.
std::vector<std::uint64_t> equally_weighted(const Eigen::Map<const Vector>& weights) {
  const double top = weights.maxCoeff();
  if (!(weights.array() == 0 || weights.array() == top).all()) return {};
  std::vector<std::uint64_t> chosen(weights.size() / 64 + 1);
  for (Index i = 0; i < weights.size(); ++i)
    chosen[i / 64] |= static_cast<std::uint64_t>(weights[i] != 0) << (2 * (i % 32) + i / 32 % 2);
  return chosen;
}

}  // namespace

// Calls visit(first sample, values) on runs of a column that stay in the cache.
template <class Visit>
void PackedDesign::in_decoded_slabs(Id j, const Visit& visit) const {
  constexpr Index kSlab = 1024;
  alignas(64) std::array<double, kSlab> slab;
  for (Index at = 0; at < stored_samples_; at += kSlab) {
    const Index count = std::min(kSlab, stored_samples_ - at);
    decode(j, at, count, slab.data());
    visit(at, std::span(slab).first(count));
  }
}

void PackedDesign::decode(Id j, Index first, Index count, double* out) const {
  const std::uint8_t* bytes = variants_[j].bytes + StoredVariant::size(variants_[j].dosed, first);
  if (variants_[j].dosed) return kernels().dosage_values(bytes, fill_[j], count, out);
  std::fill_n(out, (count + 15) / 16 * 16, 0.0);
  kernels().code_sums(&bytes, values(j).data(), 1, count, out);
}

const double* PackedDesign::spread(const Vector& r, Vector& storage) const {
  storage.setZero(stored_samples_ + kPadding);
  double* start = aligned_start(storage);
  if (in_order_) {
    Vector::Map(start, rows()) = r;
  } else {
    for (Index i = 0; i < rows(); ++i) start[samples_[i]] += r[i];
  }
  return start;
}

void PackedDesign::release([[maybe_unused]] Ids columns) const {
#ifdef MADV_DONTNEED
  static const auto page = static_cast<std::uintptr_t>(sysconf(_SC_PAGESIZE));
  for (Index at = 0; at < length(columns);) {
    const StoredVariant& first = variants_[columns[at]];
    const std::uint8_t* end = first.bytes;
    for (; at < length(columns) && variants_[columns[at]].bytes == end; ++at) {
      if (variants_[columns[at]].transient != first.transient) break;
      end += StoredVariant::size(variants_[columns[at]].dosed, stored_samples_);
    }
    const std::uint8_t* start = first.bytes - reinterpret_cast<std::uintptr_t>(first.bytes) % page;
    if (first.transient) madvise(const_cast<std::uint8_t*>(start), end - start, MADV_DONTNEED);
  }
#endif
}

template <class Change>
void PackedDesign::changed_dots(const double* r, Ids columns, const Change& change,
                                double* out) const {
  std::array<const std::uint8_t*, kBatch> pointers{};
  std::array<double, 4 * kBatch> tables{};
  std::array<Index, kBatch> places{};
  std::array<double, kBatch> found{};
  Index count = 0;
  for (Index k = 0; k < length(columns); ++k) {
    const Id j = columns[k];
    if (variants_[j].dosed) {
      out[k] = 0;
      in_decoded_slabs(j, [&](Index at, std::span<double> slab) {
        for (double& value : slab) value = change(j, value);
        const double* vector = slab.data();
        kernels().f64.dots(&vector, 1, r + at, length(slab), found.data());
        out[k] += found[0];
      });
    } else {
      pointers[count] = variants_[j].bytes;
      for (Index c = 0; c < 4; ++c) tables[4 * count + c] = change(j, values(j)[c]);
      places[count++] = k;
    }
    if (count < kBatch && k + 1 < length(columns)) continue;
    kernels().code_dots(pointers.data(), tables.data(), count, r, stored_samples_, found.data());
    for (; count > 0; --count) out[places[count - 1]] = found[count - 1];
  }
}

template <class Dots>
Vector PackedDesign::in_chunks(const Vector& r, Ids columns, Index grain, const Dots& dots) const {
  Vector storage, out(length(columns));
  const double* stored = spread(r, storage);
  const bool pass = 2 * length(columns) > cols();
  parallel_for(length(columns), stored_samples_ / 16, grain, [&](Index begin, Index end) {
    const Ids part = columns.subspan(begin, end - begin);
    dots(stored, part, &out[begin]);
    if (pass) release(part);
  });
  return out;
}

template <class Change>
Vector PackedDesign::changed_dots(const Vector& r, Ids columns, const Change& change) const {
  return in_chunks(r, columns, kGrain, [&](const double* stored, Ids part, double* out) {
    changed_dots(stored, part, change, out);
  });
}

PackedDesign::PackedDesign(std::vector<StoredVariant> variants, Index stored_samples,
                           IdList samples, Vector fill)
    : Design(length(samples), length(variants)),
      variants_(std::move(variants)),
      stored_samples_(stored_samples),
      samples_(std::move(samples)),
      fill_(std::move(fill)),
      fill_is_mean_(fill_.size() == 0),
      has_dosages_(std::ranges::any_of(variants_, &StoredVariant::dosed)),
      in_order_(samples_ == first_ids(stored_samples)),
      cohort_(kSparsestRows * rows() >= stored_samples ? rows() : 0) {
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
  has_gaps_ = (fill_.array() >= missing_value).any();
  for (double& sum : fill_) {
    const double missing = std::floor(sum / missing_value);
    sum = (sum - missing * missing_value) / std::max(count - missing, 1.0);
  }
}

Vector PackedDesign::correlate(const Vector& r, Ids columns) const {
  if (has_dosages_) return changed_dots(r, columns, kUnchanged);
  const Index grain = std::clamp(length(columns) / kLeastChunks, kGrain, kMostCallVectors);
  return in_chunks(r, columns, grain, [&](const double* stored, Ids part, double* out) {
    std::array<const std::uint8_t*, kMostCallVectors> pointers{};
    std::array<double, kMostCallVectors> fills{};
    for (Index first = 0; first < length(part); first += kMostCallVectors) {
      const Index count = std::min(kMostCallVectors, length(part) - first);
      for (Index k = 0; k < count; ++k) {
        pointers[k] = variants_[part[first + k]].bytes;
        fills[k] = has_gaps_ ? fill_[part[first + k]] : 0;
      }
      kernels().call_dots(pointers.data(), fills.data(), count, stored, stored_samples_,
                          out + first);
    }
  });
}

Matrix PackedDesign::gather(Ids columns) const {
  Matrix out(rows(), length(columns));
  parallel_for(length(columns), 4 * rows(), 1, [&](Index begin, Index end) {
    Vector dosages;
    for (Index k = begin; k < end; ++k) {
      const auto [codes, dosed, transient] = variants_[columns[k]];
      if (dosed) {
        dosages.resize(stored_samples_);
        decode(columns[k], 0, stored_samples_, dosages.data());
        for (Index i = 0; i < rows(); ++i) out(i, k) = dosages[samples_[i]];
        continue;
      }
      const Values table = values(columns[k]);
      for (Index i = 0; i < rows(); ++i) out(i, k) = table[code_at(codes, samples_[i])];
    }
  });
  return out;
}

Matrix PackedDesign::gather_rows(Ids rows, Ids columns) const {
  Matrix out(length(rows), length(columns));
  for (Index k = 0; k < out.cols(); ++k) {
    const auto [codes, dosed, transient] = variants_[columns[k]];
    const Values table = values(columns[k]);
    for (Index i = 0; i < out.rows(); ++i) {
      const Id sample = samples_[rows[i]];
      if (dosed) {
        decode(columns[k], sample, 1, &out(i, k));
      } else {
        out(i, k) = table[code_at(codes, sample)];
      }
    }
  }
  return out.transpose();
}

// Each slab of some columns is decoded once, for all the vectors. Each slab of the vectors is
// fetched once for a batch of columns, since together they outgrow the cache. Long calls are
// multiplied faster without being decoded.
Matrix PackedDesign::correlate_each(const Matrix& r, Ids columns) const {
  constexpr Index kLeastVectors = 4, kSlab = 256, kTile = 4;
  if (r.cols() < kLeastVectors || (linked() && !has_dosages_))
    return Design::correlate_each(r, columns);
  std::vector<Vector> storage(r.cols());
  Pointers vectors;
  for (Index t = 0; t < r.cols(); ++t) vectors.push_back(spread(r.col(t), storage[t]));
  Matrix out = Matrix::Zero(length(columns), r.cols());
  const bool pass = 2 * length(columns) > cols();
  parallel_for(length(columns), stored_samples_ / 4, kBatch, [&](Index begin, Index end) {
    alignas(64) std::array<std::array<double, kSlab>, kTile> slab;
    const std::array<const double*, kTile> decoded{slab[0].data(), slab[1].data(), slab[2].data(),
                                                   slab[3].data()};
    Pointers parts = vectors;
    for (Index at = 0; at < stored_samples_; at += kSlab) {
      const Index size = std::min(kSlab, stored_samples_ - at);
      for (Index t = 0; t < r.cols(); ++t) parts[t] = vectors[t] + at;
      for (Index first = begin; first < end; first += kTile) {
        const Index count = std::min(kTile, end - first);
        for (Index k = 0; k < count; ++k) decode(columns[first + k], at, size, slab[k].data());
        kernels().f64.cross(decoded.data(), count, parts.data(), r.cols(), size, &out(first, 0),
                            out.rows());
      }
    }
    if (pass) release(columns.subspan(begin, end - begin));
  });
  return out.transpose();
}

Vector PackedDesign::apply(Ids columns, const Vector& coef) const {
  const Nonzeros used(columns, coef);
  const auto add = [&](Index first, Index count, double* out) {
    std::vector<const std::uint8_t*> pointers;
    std::vector<double> tables;
    for (Index k = first; k < first + count; ++k) {
      const Id j = used.columns[k];
      if (variants_[j].dosed) {
        in_decoded_slabs(j, [&](Index at, std::span<double> slab) {
          const double* vector = slab.data();
          kernels().f64.combine(&vector, &used.values[k], 1, length(slab), out + at);
        });
      } else {
        pointers.push_back(variants_[j].bytes);
        for (const double value : values(j)) tables.push_back(value * used.values[k]);
      }
    }
    kernels().code_sums(pointers.data(), tables.data(), length(pointers), stored_samples_, out);
  };
  return pick(parallel_sum(length(used.columns), stored_samples_ + 16, add), samples_);
}

double PackedDesign::counted_product(Id left, Id right,
                                     std::span<const std::uint64_t> chosen) const {
  const Index whole = length(chosen) - 1;
  const Index rest = StoredVariant::size(false, stored_samples_) - 16 * whole;
  std::array<std::uint8_t, 32> tails{};
  std::copy_n(variants_[left].bytes + 16 * whole, rest, tails.data());
  std::copy_n(variants_[right].bytes + 16 * whole, rest, &tails[16]);
  std::array<std::int64_t, 9> counts{};
  kernels().code_pairs(variants_[left].bytes, variants_[right].bytes, chosen.data(), whole,
                       counts.data());
  kernels().code_pairs(tails.data(), &tails[16], &chosen.back(), 1, counts.data());
  double sum = 0;
  for (Index k = 0; k < length(counts); ++k)
    sum += values(left)[k / 3] * values(right)[k % 3] * static_cast<double>(counts[k]);
  return sum;
}

// With equal weights, a product of calls only needs their pairs counted.
Vector PackedDesign::paired_products(Ids left, Ids right, const Vector& weights) const {
  Vector storage, out(length(left));
  const Eigen::Map<const Vector> stored(spread(weights, storage), stored_samples_);
  if (const auto chosen = equally_weighted(stored); !chosen.empty() && !has_dosages_) {
    parallel_for(length(left), stored_samples_ / 16, 1, [&](Index begin, Index end) {
      for (Index k = begin; k < end; ++k) out[k] = counted_product(left[k], right[k], chosen);
    });
    return stored.maxCoeff() * out;
  }
  std::vector<Index> starts;
  for (Index k = 0; k <= length(right); ++k) {
    if (k == 0 || k == length(right) || right[k] != right[k - 1]) starts.push_back(k);
  }
  parallel_for(length(starts) - 1, stored_samples_, 1, [&](Index begin, Index end) {
    Vector own(stored_samples_ + kPadding);
    Eigen::Map<Vector> column(aligned_start(own), stored.size());
    for (Index run = begin; run < end; ++run) {
      decode(right[starts[run]], 0, stored_samples_, column.data());
      column.array() *= stored.array();
      std::fill_n(column.data() + stored_samples_, 16, 0.0);  // the kernels read the padding
      changed_dots(column.data(), left.subspan(starts[run], starts[run + 1] - starts[run]),
                   kUnchanged, &out[starts[run]]);
    }
  });
  return out;
}

bool PackedDesign::linked() const { return cohort_ >= kLeastLinked; }

bool PackedDesign::loosely_linked() const { return cohort_ >= kLeastLooselyLinked; }

Moments PackedDesign::moments(const Vector& weights) const {
  const IdList all = first_ids(cols());
  const bool even = fill_is_mean_ && weights.minCoeff() == weights.maxCoeff();
  // Not by `correlate`, whose digits would round small weights that lie beside large ones.
  Moments out{even ? fill_ : Vector(changed_dots(weights, all, kUnchanged) / weights.sum()), {}};
  out.scatter =
      changed_dots(weights, all, [&](Id j, double value) { return square(value - out.mean[j]); });
  return out;
}

}  // namespace ogl
