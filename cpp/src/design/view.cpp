#include "ogl/design/view.hpp"

#include <stdexcept>

#include "ogl/kernels/kernels.hpp"
#include "ogl/kernels/parallel.hpp"

namespace ogl {

// The second round removes what rounding left of a part that dwarfed the rest.
void project_out(const Matrix& basis, Eigen::Ref<Vector> v) {
  constexpr Index kLarge = 4096;  // entries: from here on, reading the basis is what takes the time
  constexpr double kDwarfing = 16;
  if (basis.cols() > 1 && basis.size() >= kLarge) {
    const Pointers columns = column_pointers(basis);
    Vector parts(basis.cols());
    for (int round = 0; round < 2; ++round) {
      kernels().f64.dots(columns.data(), parts.size(), v.data(), v.size(), parts.data());
      parts = -parts;
      kernels().f64.combine(columns.data(), parts.data(), parts.size(), v.size(), v.data());
      if (parts.norm() < kDwarfing * v.norm()) break;
    }
    return;
  }
  for (int round = 0; round < 2; ++round) {
    for (Index k = 0; k < basis.cols(); ++k) v -= basis.col(k) * basis.col(k).dot(v);
  }
}

bool centres(const Matrix& basis, const Vector& root_weights) {
  constexpr double kExplained = 1e-6;  // of a constant: less than this is left only by rounding
  Vector constant = root_weights.normalized();
  project_out(basis, constant);
  return constant.norm() <= kExplained;
}

View::View(const Design& raw, Transform transform)
    : Design(raw.rows(), transform.source.empty() ? raw.cols() : length(transform.source)),
      raw_(raw),
      transform_(std::move(transform)) {
  auto& [source, scale, root_weights, basis, linkage] = transform_;
  if (scale.size() == 0) scale = Vector::Ones(cols());
  if (root_weights.size() == 0) root_weights = Vector::Ones(rows());
  const bool in_range = std::ranges::all_of(source, [&](Id j) { return 0 <= j && j < raw.cols(); });
  if (!in_range || scale.size() != cols() || root_weights.size() != rows() ||
      (basis.cols() > 0 && basis.rows() != rows())) {
    throw std::invalid_argument("the transform does not fit the design");
  }
}

IdList View::sources_of(Ids columns) const {
  IdList found(columns.begin(), columns.end());
  if (!transform_.source.empty()) {
    for (Id& j : found) j = transform_.source[j];
  }
  return found;
}

Vector View::correlate(const Vector& r, Ids columns) const {
  Vector weighted = r;
  project_out(transform_.basis, weighted);
  weighted.array() *= transform_.root_weights.array();
  const auto& [source, scale, root_weights, basis, linkage] = transform_;
  if (!source.empty() && length(columns) > raw_.cols()) {  // each column is read once
    const Vector found = raw_.correlate(weighted, first_ids(raw_.cols()));
    Vector out(length(columns));
    for (Index k = 0; k < out.size(); ++k) out[k] = found[source[columns[k]]] * scale[columns[k]];
    return out;
  }
  Vector out = source.empty() ? raw_.correlate(weighted, columns)
                              : raw_.correlate(weighted, sources_of(columns));
  for (Index k = 0; k < out.size(); ++k) out[k] *= scale[columns[k]];
  return out;
}

Matrix View::correlate_each(const Matrix& r, Ids columns) const {
  Matrix weighted = r;
  for (Index t = 0; t < r.cols(); ++t) project_out(transform_.basis, weighted.col(t));
  weighted.array().colwise() *= transform_.root_weights.array();
  const IdList sources = sources_of(columns);
  const Matrix found =
      length(columns) > raw_.cols()
          ? Matrix(raw_.correlate_each(weighted, first_ids(raw_.cols()))(Eigen::all, sources))
          : raw_.correlate_each(weighted, sources);
  return found * pick(transform_.scale, columns).asDiagonal();
}

Matrix View::gather(Ids columns) const {
  Matrix out = raw_.gather(sources_of(columns));
  parallel_for(
      out.cols(), rows() * (1 + 4 * transform_.basis.cols()), 1, [&](Index begin, Index end) {
        for (Index k = begin; k < end; ++k) {
          out.col(k).array() *= transform_.root_weights.array() * transform_.scale[columns[k]];
          project_out(transform_.basis, out.col(k));
        }
      });
  return out;
}

Vector View::apply(Ids columns, const Vector& coef) const {
  Vector out = raw_.apply(sources_of(columns), coef.cwiseProduct(pick(transform_.scale, columns)));
  out.array() *= transform_.root_weights.array();
  project_out(transform_.basis, out);
  return out;
}

Matrix View::gram(Ids left, Ids right, const Curvature& curvature) const {
  if (curvature.coupling) return Design::gram(left, right, curvature);
  const bool plain = curvature.weights.size() == 0;
  Curvature weighted{
      transform_.root_weights.cwiseAbs2(), plain ? transform_.basis : curvature.basis, {}};
  if (!plain) weighted.weights.array() *= curvature.weights.array();
  if (weighted.basis.cols() > 0) {
    weighted.basis.array().colwise() *= transform_.root_weights.array();
  }
  return pick(transform_.scale, left).asDiagonal() *
         raw_.gram(sources_of(left), sources_of(right), weighted) *
         pick(transform_.scale, right).asDiagonal();
}

}  // namespace ogl
