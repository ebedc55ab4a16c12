// Some rows of a design, multiplied by L^-1 if there is a Cholesky factor L.
#pragma once

#include "ogl/design/design.hpp"
#include "ogl/kernels/cholesky.hpp"

namespace ogl {

class Whitened final : public Design {
 public:
  // The design and the factor, which may be null, must outlive it.
  Whitened(const Design& whole, IdList rows, const Cholesky* factor)
      : Design(length(rows), whole.cols()),
        whole_(whole),
        rows_(std::move(rows)),
        factor_(factor) {}

  Vector correlate(const Vector& r, Ids columns) const override {
    return whole_.correlate(to_whole(r), columns);
  }

  Matrix gather(Ids columns) const override {
    Matrix out = whole_.gather(columns);
    if (rows() < whole_.rows()) out = out(rows_, Eigen::all).eval();
    if (factor_ != nullptr) factor_->solve_lower_each(out);
    return out;
  }

  Vector apply(Ids columns, const Vector& coef) const override {
    const Vector fit = pick(whole_.apply(columns, coef), rows_);
    return factor_ == nullptr ? fit : factor_->solve_lower(fit);
  }

  bool whitened() const override { return factor_ != nullptr; }
  void hold(Ids columns) const override { whole_.hold(columns); }
  Ids sources() const override { return whole_.sources(); }

  // The residual of the whole design that has the same correlations as this one.
  Vector to_whole(const Vector& r) const {
    Vector out = Vector::Zero(whole_.rows());
    out(rows_) = factor_ == nullptr ? r : factor_->solve_upper(r);
    return out;
  }

 private:
  const Design& whole_;
  IdList rows_;
  const Cholesky* factor_;
};

}  // namespace ogl
