#include "ogl/solver/surrogate.hpp"

#include "ogl/design/dense.hpp"

namespace ogl {
namespace {

constexpr std::size_t kLessons = 16;  // more would make each product dearer
constexpr double kBlockRidge = 1e-9;  // of the diagonal: more than the rounding of the blocks
constexpr double kLeastBend = 1e-4;   // of what was expected: a flatter step teaches only rounding
constexpr Index kProbed = 32;         // columns

}  // namespace

Matching::Matching(Ids before, Ids after) {
  std::unordered_map<Id, Id> places;
  for (Id k = 0; k < length(before); ++k) places[before[k]] = k;
  for (Id k = 0; k < length(after); ++k) {
    const auto found = places.find(after[k]);
    (found == places.end() ? added : to).push_back(k);
    if (found != places.end()) from.push_back(found->second);
  }
}

Vector Matching::carried(const Vector& values) const {
  Vector out = Vector::Zero(length(to) + length(added));
  out(to) = pick(values, from);
  return out;
}

Vector probe_fit(const Design& design, Ids columns) {
  const Ids some = columns.first(std::min(length(columns), kProbed));
  return design.apply(some, Vector::LinSpaced(length(some), 1, 1e3).array().sin());
}

double curvature_along(const Vector& probe, const Curvature& curvature, double otherwise) {
  const double along = probe.dot(curvature.times(probe)) / probe.squaredNorm();
  return along > 0 && std::isfinite(along) ? along : otherwise;
}

void Surrogate::arrange(Ids features) {
  if (std::ranges::equal(features, features_)) return;
  const auto outputs = static_cast<Id>(design_.outputs());
  const Ids sources = design_.base().sources();
  const auto column = [&](Id k) { return design_.entry(features[k]) / outputs; };
  const auto source = [&](Id k) { return sources.empty() ? column(k) : sources[column(k)]; };
  IdList order = first_ids(length(features)), distinct, slots(features.size());
  std::vector<double> norms;
  std::ranges::stable_sort(order, {}, source);
  for (Index n = 0; n < length(order); ++n) {
    const Id k = order[n];
    if (n == 0 || source(k) != source(order[n - 1])) {
      distinct.push_back(column(k));
      norms.push_back(norms_[features[k]]);
    }
    slots[k] =
        static_cast<Id>(length(distinct) - 1) * outputs + design_.entry(features[k]) % outputs;
  }
  gram_ = dynamic_cast<const View&>(design_.base())
              .linked_gram(distinct, Vector::Map(norms.data(), length(norms)));
  if (length(features_) < kProbed) probe_.resize(0);
  slots_ = std::move(slots);
  blocks_.clear();
  for (const Id k : order) {
    if (slots_[k] / outputs == gram_.starts[blocks_.size() + 1]) blocks_.close();
    blocks_.items.push_back(k);
  }
  blocks_.close();
  const Matching matching(features_, features);  // on a new column, the blocks count as right
  for (Lesson& lesson : lessons_)
    lesson = {matching.carried(lesson.step), matching.carried(lesson.miss)};
  features_.assign(features.begin(), features.end());
}

void Surrogate::calibrate(const Curvature& curvature) {
  if (probe_.size() == 0) probe_ = probe_fit(design_, features_);
  scale_ = curvature_along(probe_, curvature, scale_);
}

Vector Surrogate::block_times(const Vector& v) const {
  Matrix sums = Matrix::Zero(design_.outputs(), gram_.shared.size());
  for (Index k = 0; k < v.size(); ++k) sums.data()[slots_[k]] += v[k];
  Matrix out(sums.rows(), sums.cols());
  for (Index t = 0; t < sums.rows(); ++t) {
    const Vector own = sums.row(t);
    Vector found = gram_.shared * gram_.shared.dot(own);
    for (Index b = 0; b < length(gram_.grams); ++b) {
      const Matrix& block = gram_.grams[b];
      const auto part = own.segment(gram_.starts[b], block.rows());
      if (part.isZero(0)) continue;
      found.segment(gram_.starts[b], block.rows()).noalias() += block * part;
      found.segment(gram_.starts[b], block.rows()) +=
          kBlockRidge * block.diagonal().cwiseProduct(part);
    }
    out.row(t) = scale_ * found;
  }
  return pick(out.reshaped(), slots_);
}

Vector Surrogate::times(const Vector& v) const {
  const ColumnMajorDesign<float> updates(updates_.data(), v.size(), n_updates_, v.size());
  const IdList all = first_ids(n_updates_);
  Vector parts = updates.correlate(v, all);
  for (Index k = 1; k < parts.size(); k += 2) parts[k] = -parts[k];
  return block_times(v) + updates.apply(all, parts);
}

double Surrogate::entry(Index block, Id a, Id b) const {
  const Index outputs = design_.outputs(), first = gram_.starts[block];
  if (outputs == 1) return scale_ * gram_.grams[block](slots_[a] - first, slots_[b] - first);
  if (slots_[a] % outputs != slots_[b] % outputs) return 0;
  return scale_ * gram_.grams[block](slots_[a] / outputs - first, slots_[b] / outputs - first);
}

void Surrogate::learn(const Vector& step, const Vector& change) {
  if (lessons_.size() == kLessons) lessons_.pop_front();
  lessons_.push_back({step, change - block_times(step)});
}

void Surrogate::absorb(const Lesson& lesson) {
  const Vector change = block_times(lesson.step) + lesson.miss, expected = times(lesson.step);
  const double bend = change.dot(lesson.step), guess = expected.dot(lesson.step);
  if (!(guess > 0 && bend > kLeastBend * guess && std::isfinite(bend))) return;
  updates_.col(n_updates_++) = (change / std::sqrt(bend)).cast<float>();
  updates_.col(n_updates_++) = (expected / std::sqrt(guess)).cast<float>();
}

void Surrogate::centre(const Vector& beta, double value, const Vector& correlation) {
  updates_.resize(beta.size(), 2 * length(lessons_));
  n_updates_ = 0;
  for (const Lesson& lesson : lessons_) absorb(lesson);
  null_correlation_ = correlation + times(beta);
  null_value_ = value + beta.dot(null_correlation_ + correlation) / 2;
}

}  // namespace ogl
