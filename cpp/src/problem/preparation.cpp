#include "ogl/problem/preparation.hpp"

#include <Eigen/Cholesky>
#include <Eigen/QR>
#include <stdexcept>

#include "ogl/design/dense.hpp"

namespace ogl {
namespace {

constexpr double kFlat = 1e-13;       // the standard deviation of a constant, relative to its mean
constexpr double kLeastRank = 1e-11;  // a weaker direction would get a coefficient made of rounding
constexpr double kWellConditioned = 1e-3;  // the reciprocal condition number of a Gram matrix

bool is_flat(const Vector& column, const Vector& weights, double rounding) {
  Index heaviest = 0;
  weights.maxCoeff(&heaviest);
  const Vector used = (weights.array() > 0).select(column, column[heaviest]);
  return used.maxCoeff() - used.minCoeff() <= rounding * std::abs(column[heaviest]);
}

// The range decides for the few columns whose spread leaves it open.
Mask constant_features(const Design& raw, const Moments& moments, const Options& options) {
  const double total = options.weights.sum();
  Mask constant(raw.cols());
  for (Id j = 0; j < raw.cols(); ++j) {
    const double size = total * square(moments.mean[j]), rounding = options.rounding[j];
    constant[j] =
        static_cast<std::uint8_t>(moments.scatter[j] <= square(kFlat) * size ||
                                  (moments.scatter[j] <= square(rounding) * size &&
                                   is_flat(raw.gather(Ids(&j, 1)), options.weights, rounding)));
  }
  return constant;
}

// A column that is constant but for rounding is made so, or the rounding would be fitted.
Matrix unpenalised_columns(const Design& raw, const Options& options, const Mask& constant) {
  const Index count = options.covariates.cols();
  Matrix columns(raw.rows(), count + length(options.free));
  columns.leftCols(count) = options.covariates;
  if (!options.free.empty()) columns.rightCols(length(options.free)) = raw.gather(options.free);
  for (Index k = 0; k < columns.cols(); ++k) {
    const bool flat =
        k < count ? is_flat(columns.col(k), options.weights, options.rounding[raw.cols() + k])
                  : constant[options.free[k - count]] != 0;
    if (flat)
      columns.col(k).setConstant(columns.col(k).dot(options.weights) / options.weights.sum());
  }
  return columns;
}

// Centres each column if there is an intercept, weights it, and scales it to norm 1, or to 0 if
// nothing is left. Returns the means that were taken off, and the factors.
std::pair<Vector, Vector> normalise(Matrix& columns, const Vector& root_weights, bool intercept) {
  const double total = root_weights.squaredNorm();
  Vector means = Vector::Zero(columns.cols()), factors(columns.cols());
  for (Index k = 0; k < columns.cols(); ++k) {
    auto column = columns.col(k).array();
    // The second round removes what rounding left of a large mean.
    for (int round = 0; intercept && round < 2; ++round) {
      const double mean = (column * root_weights.array().square()).sum() / total;
      column -= mean;
      means[k] += mean;
    }
    column *= root_weights.array();
    const double norm = columns.col(k).norm();
    factors[k] = norm > kFlat * std::abs(means[k]) * std::sqrt(total) ? 1 / norm : 0;
    column *= factors[k];
  }
  return {means, factors};
}

// Returns an orthonormal basis of columns of norm 1 or 0, and the mixtures of them that give it.
// Cholesky's method is several times faster, but loses digits where they are nearly dependent.
std::pair<Matrix, Matrix> basis_of(const Matrix& columns) {
  if (columns.isZero(0)) return {Matrix(columns.rows(), 0), Matrix(columns.cols(), 0)};
  const IdList all = first_ids(columns.cols());
  const Eigen::LLT<Matrix> factor(symmetric_gram(as_design(columns), all, {}));
  if (factor.info() == Eigen::Success && factor.rcond() > kWellConditioned) {
    const Matrix mixtures = factor.matrixU().solve(Matrix::Identity(length(all), length(all)));
    return {as_design(columns).apply_each(all, mixtures.transpose()), mixtures};
  }
  Eigen::CompleteOrthogonalDecomposition<Matrix> parts;
  parts.setThreshold(kLeastRank).compute(columns);
  const Matrix basis =
      parts.householderQ().setLength(parts.rank()) * Matrix::Identity(columns.rows(), parts.rank());
  return {basis, parts.solve(basis)};
}

void orthonormalise(Matrix columns, bool intercept, Preparation& out) {
  const auto [means, factors] = normalise(columns, out.root_weights, intercept);
  auto [basis, slopes] = basis_of(columns);
  basis.array().colwise() *= out.root_weights.array().sign();
  slopes = factors.asDiagonal() * slopes;
  const Index first = intercept ? 1 : 0;
  out.basis.resize(columns.rows(), first + basis.cols());
  out.basis.rightCols(basis.cols()) = basis;
  out.from_basis.setZero(1 + columns.cols(), out.basis.cols());
  out.from_basis.bottomRightCorner(slopes.rows(), slopes.cols()) = slopes;
  if (!intercept) return;
  out.basis.col(0) = out.root_weights.normalized();
  out.from_basis(0, 0) = 1 / out.root_weights.norm();
  out.from_basis.row(0).tail(slopes.cols()) = -means.transpose().lazyProduct(slopes);
}

}  // namespace

Preparation::Preparation(const Design& raw, const Moments& moments, Options options,
                         const Preparation* whole)
    : root_weights(options.weights.cwiseSqrt()),
      scale(Vector::Ones(raw.cols())),
      norms(raw.cols()) {
  const bool sound =
      options.weights.size() == raw.rows() && options.covariates.rows() == raw.rows() &&
      moments.mean.size() == raw.cols() && moments.scatter.size() == raw.cols() &&
      options.rounding.size() == raw.cols() + options.covariates.cols() &&
      (whole == nullptr || whole->norms.size() == raw.cols()) &&
      std::ranges::all_of(options.free, [&](Id j) { return 0 <= j && j < raw.cols(); });
  if (!sound) throw std::invalid_argument("the options do not fit the design");
  const Mask constant = constant_features(raw, moments, options);
  const double total = options.weights.sum();
  const bool drop = options.intercept || options.standardize || options.drop_constants;
  for (Index j = 0; j < raw.cols(); ++j) {
    if (options.standardize && constant[j] == 0) scale[j] = std::sqrt(total / moments.scatter[j]);
    const double from_mean = options.intercept ? 0 : total * square(moments.mean[j]);
    norms[j] = drop && constant[j] != 0 ? 0 : std::sqrt(moments.scatter[j] + from_mean) * scale[j];
  }
  norms(options.free).setZero();
  if (raw.rows() > raw.cols()) centre = options.intercept ? moments.mean : Vector::Zero(raw.cols());
  orthonormalise(unpenalised_columns(raw, options, constant), options.intercept, *this);
  free = std::move(options.free);
  linkage = whole != nullptr
                ? whole->linkage
                : std::make_shared<Linkage>(raw, root_weights, basis, norms.cwiseQuotient(scale));
}

}  // namespace ogl
