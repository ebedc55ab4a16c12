#include "ogl/solver/descent/block.hpp"

#include "ogl/kernels/kernels.hpp"
#include "ogl/kernels/parallel.hpp"

namespace ogl {
namespace {

// Rows in a run, and runs. Short runs are slower to read, but share out better.
constexpr Index kLeastRun = 700, kMostRuns = 4;

// The design's outputs, if the group has all of them for each of its columns in turn; otherwise 1.
Index shared_outputs(const Design& design, Ids columns) {
  const Index outputs = design.outputs();
  for (Index k = 0; k < length(columns); ++k) {
    const Id entry = design.entry(columns[k]);
    if (entry % outputs != k % outputs ||
        entry != design.entry(columns[k - k % outputs]) + k % outputs)
      return 1;
  }
  return length(columns) % outputs == 0 ? outputs : 1;
}

struct Shared {
  Shared(const Design& whole, Ids all, Index outputs) : design(outputs > 1 ? whole.base() : whole) {
    for (Index k = 0; k < length(all); k += outputs)
      columns.push_back(outputs > 1 ? static_cast<Id>(whole.entry(all[k]) / outputs) : all[k]);
  }
  const Design& design;
  IdList columns;
};

}  // namespace

Block::Block(const Design& design, Ids columns)
    : outputs_(shared_outputs(design, columns)), rows_(design.rows() / outputs_) {
  const Shared shared(design, columns, outputs_);
  const Matrix exact = shared.design.gather(shared.columns);
  const Eigen::RowVectorXd norms = exact.colwise().norm().cwiseMax(kTiny);
  scale_ = norms.replicate(outputs_, 1).reshaped();
  const Index count = exact.cols();
  const Index parts = std::clamp<Index>(rows_ / kLeastRun / 2 * 2, 1, kMostRuns);
  run_ = (rows_ / parts / kLine + 1) * kLine;
  runs_ = (rows_ + run_ - 1) / run_;
  columns_.resize(run_, runs_ * count);
  for (Index k = 0; k < columns_.cols(); ++k) {
    const Index first = k / count * run_, size = std::min(run_, rows_ - first);
    columns_.col(k).head(size) =
        (exact.col(k % count).segment(first, size) / norms[k % count]).cast<float>();
    pointers_.push_back(columns_.col(k).data());
  }
  partial_.resize(scale_.size() + kLine, runs_);
}

void Block::model(const Design& design, Ids columns, const Curvature& curvature) {
  const Shared shared(design, columns, outputs_);
  hessian.model(shared.design, shared.columns, outputs_, curvature);
}

void Block::add_runs(Index begin, Index end, const Eigen::Ref<const Vector>& coef,
                     double* out) const {
  const Vector scaled = coef.cwiseProduct(scale_);
  const Index count = scale_.size() / outputs_;
  for (Index part = begin; part < end; ++part) {
    kernels().f32.combine_each(&pointers_[part * count], scaled.data(), count, outputs_,
                               std::min(run_, rows_ - part * run_), out + part * run_, rows_);
  }
}

void Block::correlate_runs(Index begin, Index end, const Vector& v) {
  const Index count = scale_.size() / outputs_;
  hessian.prefetch();
  for (Index part = begin; part < end; ++part) {
    const Index size = std::min(run_, rows_ - part * run_);
    const float* const* columns = &pointers_[part * count];
    if (outputs_ == 1) {
      kernels().f32.dots(columns, count, &v[part * run_], size, partial_.col(part).data());
      continue;
    }
    Pointers right;
    for (Index t = 0; t < outputs_; ++t) right.push_back(&v[t * rows_ + part * run_]);
    Matrix found = Matrix::Zero(count, outputs_);
    kernels().f32.cross(columns, count, right.data(), outputs_, size, found.data(), count);
    Matrix::Map(partial_.col(part).data(), outputs_, count) = found.transpose();
  }
}

void Block::sum_runs(Eigen::Ref<Vector> out) const {
  out = partial_.topRows(out.size()).rowwise().sum().cwiseProduct(scale_);
}

void Block::add(const Eigen::Ref<const Vector>& coef, Eigen::Ref<Vector> out) const {
  parallel_for(runs_, run_ * coef.size(), 1,
               [&](Index begin, Index end) { add_runs(begin, end, coef, out.data()); });
}

void Block::correlate(const Vector& v, const Eigen::Ref<Vector>& out) {
  parallel_for(runs_, run_ * out.size(), 1,
               [&](Index begin, Index end) { correlate_runs(begin, end, v); });
  sum_runs(out);
}

}  // namespace ogl
