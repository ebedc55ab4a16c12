#include "ogl/problem/compressed.hpp"

#include "ogl/kernels/cholesky.hpp"
#include "ogl/kernels/parallel.hpp"

namespace ogl {
namespace {

// Of the product of two columns' norms: what keeps dependent columns apart, and a bound on that and
// the rounding together.
constexpr double kRidge = 1e-14, kError = 1e-13;
constexpr double kLeastTol = 1e-11;  // a smaller one leaves no room for that error
// Samples to a column, columns to a step, and columns. Beyond these the solver's own passes over
// its working set cost less.
constexpr Index kLeastTallness = 10, kColumnsPerStep = 6, kMostColumns = 2000;
constexpr Index kLeastSamples = 500;

// The lower triangle of the Gram matrix of [basis, X, y], with X as the solver sees it but for the
// projection.
Vector gram_panels(const Design& raw, const Preparation& prepared, const Vector& y) {
  IdList samples = first_ids(raw.rows());
  std::erase_if(samples, [&](Id i) { return prepared.root_weights[i] == 0; });
  const IdList features = first_ids(raw.cols());
  const Vector scale = (prepared.norms.array() > 0).select(prepared.scale, 0);
  const Index first = prepared.basis.cols(), width = first + raw.cols() + 1;
  const auto add = [&](Index begin, Index count, double* panels) {
    in_slabs(Ids(samples).subspan(begin, count), [&](Index, Ids part) {
      const Matrix rows = raw.gather_rows(part, features);
      Matrix slab(width, rows.cols());
      for (Index k = 0; k < rows.cols(); ++k) {
        slab.col(k) << prepared.basis.row(part[k]).transpose(),
            prepared.root_weights[part[k]] * (rows.col(k) - prepared.centre).cwiseProduct(scale),
            y[part[k]];
      }
      add_outer_products(slab, panels);
    });
  };
  return parallel_sum(length(samples), Cholesky::entries(width), add);
}

// Factoring the basis first projects it out of the rest.
Matrix triangular_factor(const Design& raw, const Preparation& prepared, const Vector& y) {
  const Vector panels = gram_panels(raw, prepared, y);
  const Index first = prepared.basis.cols(), count = raw.cols() + 1;
  Vector ridge = Vector::Zero(first + count);
  ridge.tail(count) << kRidge * prepared.norms.cwiseAbs2(), kRidge * y.squaredNorm();
  Cholesky factor;
  factor.resize(first + count);
  for (Index i = 0; i < ridge.size(); ++i) {
    const Index start = factor.row(i) - factor.row(0);
    for (Index k = 0; k <= i; ++k)
      factor.row(i)[Cholesky::kStride * k] = panels[start + Cholesky::kStride * k];
    factor.row(i)[Cholesky::kStride * i] += ridge[i];
  }
  factor.factor(ridge.cwiseMax(kTiny));
  Matrix upper = Matrix::Zero(count, count);
  for (Index j = 0; j < count; ++j) {
    for (Index i = 0; i <= j; ++i)
      upper(i, j) = factor.row(first + j)[Cholesky::kStride * (first + i)];
    upper(j, j) = 1 / upper(j, j);  // it is kept as its reciprocal
  }
  return upper;
}

Transform repeating(Ids sources) { return {{sources.begin(), sources.end()}, {}, {}, {}}; }

}  // namespace

bool Compressed::pays(const Problem& whole, const Design& raw, const Preparation& prepared,
                      Index steps, double tol) {
  const Index width = prepared.basis.cols() + raw.cols();
  const Index samples = (prepared.root_weights.array() > 0).count();
  return whole.loss.quadratic() && !whole.has_background() && whole.design.outputs() == 1 &&
         raw.has_rows() && !raw.linked() && tol >= kLeastTol &&
         samples >= std::max(kLeastTallness * width, kLeastSamples) &&
         width <= std::min(kColumnsPerStep * steps, kMostColumns);
}

Compressed::Compressed(const Problem& whole, const Design& raw, const Preparation& prepared)
    : whole_(whole),
      factor_(triangular_factor(raw, prepared, whole.null.residual)),
      rows_(factor_.data(), factor_.rows(), raw.cols(), factor_.rows()),
      design_(rows_, repeating(whole.design.sources())),
      loss_(squared_loss({factor_.rightCols<1>(), Vector::Ones(factor_.rows()),
                          Matrix(factor_.rows(), 0), Vector::Zero(factor_.rows())})),
      problem_(design_, *loss_, whole.groups, whole.l1, whole.norms, whole.penalty.constraints) {}

// With size = ||y|| + sum_j ||x_j|| |beta_j|, a correlation is off by at most kError ||x_j|| size,
// and a loss by at most kError size^2 / 2.
void Compressed::widen(const Vector& anchor, Certificate& certificate) const {
  const double size = whole_.null.residual.norm() + whole_.norms.dot(anchor.cwiseAbs());
  const Vector needs = whole_.norms.cwiseQuotient(whole_.penalty.capacities().cwiseMax(kTiny));
  const double excess = kError * size * needs.maxCoeff() / certificate.lambda;
  close_certificate(problem_, certificate.scale + excess, certificate);
  certificate.gap += 2 * kError * square(size);
  certificate.in_basis = whole_.null.in_basis;
  certificate.residual.resize(0);
}

}  // namespace ogl
