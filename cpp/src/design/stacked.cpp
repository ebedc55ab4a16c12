#include "ogl/design/stacked.hpp"

#include <limits>
#include <stdexcept>

namespace ogl {

Stacked::Stacked(const Design& base, Index outputs)
    : Design(base.rows() * outputs, base.cols() * outputs),
      base_(base),
      outputs_(static_cast<Id>(outputs)) {
  if (outputs < 1 || std::max(rows(), cols()) > std::numeric_limits<Id>::max()) {
    throw std::invalid_argument("the outputs times the samples or the features must be below 2^31");
  }
  for (const Id source : outputs > 1 ? base.sources() : Ids()) {
    for (Id t = 0; t < outputs_; ++t) sources_.push_back(source * outputs_ + t);
  }
}

void Stacked::select(IdList entries) {
  entries_ = std::move(entries);
  sources_.clear();
  set_cols(length(entries_));
}

Stacked::Spread Stacked::spread(Ids columns) const {
  Spread out;
  IdList seen(base_.cols(), -1);
  out.places.reserve(columns.size());
  for (const Id column : columns) {
    const Id j = entry(column) / outputs_;
    if (seen[j] < 0) {
      seen[j] = static_cast<Id>(out.base.size());
      out.base.push_back(j);
    }
    out.places.push_back(seen[j] * outputs_ + entry(column) % outputs_);
  }
  return out;
}

Vector Stacked::correlate(const Vector& r, Ids columns) const {
  const auto [base, places] = spread(columns);
  return base_.correlate_each(r.reshaped(base_.rows(), outputs_), base).reshaped()(places);
}

Matrix Stacked::gather(Ids columns) const {
  const auto [base, places] = spread(columns);
  const Matrix found = base_.gather(base);
  Matrix out = Matrix::Zero(rows(), length(columns));
  for (Index k = 0; k < out.cols(); ++k) {
    out.col(k).segment(places[k] % outputs_ * found.rows(), found.rows()) =
        found.col(places[k] / outputs_);
  }
  return out;
}

Vector Stacked::apply(Ids columns, const Vector& coef) const {
  const auto [base, places] = spread(columns);
  Matrix coefs = Matrix::Zero(outputs_, length(base));
  for (Index k = 0; k < coef.size(); ++k) coefs(places[k]) += coef[k];
  return base_.apply_each(base, coefs).reshaped();
}

Matrix Stacked::gram(Ids left, Ids right, const Curvature& curvature) const {
  const auto by_output = [&](Ids columns) {
    std::vector<Spread> parts(outputs_);  // here the places are those in `columns`
    for (Id k = 0; k < length(columns); ++k) {
      Spread& part = parts[entry(columns[k]) % outputs_];
      part.base.push_back(entry(columns[k]) / outputs_);
      part.places.push_back(k);
    }
    return parts;
  };
  const std::vector<Spread> lefts = by_output(left), rights = by_output(right);
  const bool plain = curvature.weights.size() == 0;
  Matrix coupled = Matrix::Zero(plain ? 0 : base_.rows(), outputs_);
  if (curvature.coupling) coupled = curvature.coupling->within_samples();
  Matrix out = Matrix::Zero(length(left), length(right));
  for (Id t = 0; t < outputs_; ++t) {
    if (rights[t].base.empty()) continue;
    Matrix weights(0, outputs_);
    if (!plain) {
      weights = -(coupled.col(t).asDiagonal() * coupled);
      weights.col(t) += curvature.weights.segment(t * base_.rows(), base_.rows());
    }
    for (Id s = 0; s < outputs_; ++s) {
      if (lefts[s].base.empty() || (plain && s != t)) continue;
      out(lefts[s].places, rights[t].places) =
          base_.products(lefts[s].base, rights[t].base, weights.col(s));
    }
  }
  const Matrix basis = curvature.explicit_basis();
  for (Index k = 0; k < basis.cols(); ++k) {
    const Vector direction = basis.col(k);
    out.noalias() -= correlate(direction, left) * correlate(direction, right).transpose();
  }
  return out;
}

}  // namespace ogl
