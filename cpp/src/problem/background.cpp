#include "ogl/problem/background.hpp"

#include <stdexcept>

#include "ogl/design/dense.hpp"
#include "ogl/kernels/parallel.hpp"

namespace ogl {
namespace {

constexpr double kNoVariance = 1e-12;  // of X's: the basis explains it all, but for rounding
// A sparse column with fewer entries than one in so many is multiplied out entry by entry.
constexpr Index kSparseShare = 16;
constexpr Index kOuterProducts = 192;  // columns that share one pass over the kinship

IdList positive_entries(const Vector& values) {
  IdList found;
  for (Id k = 0; k < values.size(); ++k) {
    if (values[k] > 0) found.push_back(k);
  }
  return found;
}

IdList weighted_rows(const Preparation& prepared) {
  return positive_entries(prepared.root_weights);
}

Vector penalised_scales(const Preparation& prepared) {
  return (prepared.norms.array() > 0).select(prepared.scale, 0);
}

// From both sides. With Q for the basis, that subtracts Q Z' + Z Q', where Z = K Q - Q Q' K Q / 2.
void project_out_of(Matrix& symmetric, const Matrix& basis) {
  if (basis.cols() == 0) return;
  Matrix z = cross_products(column_pointers(symmetric), column_pointers(basis), basis.rows());
  const Matrix within = cross_products(column_pointers(basis), column_pointers(z), basis.rows());
  for (Index k = 0; k < z.cols(); ++k) z.col(k) -= basis * within.col(k) / 2;
  parallel_for(symmetric.cols(), 2 * basis.size(), 1, [&](Index begin, Index end) {
    for (Index j = begin; j < end; ++j) {
      for (Index k = 0; k < basis.cols(); ++k)
        symmetric.col(j) -= basis.col(k) * z(j, k) + z.col(k) * basis(j, k);
    }
  });
}

// Adds the outer products of the columns that have few entries, and returns the others.
IdList add_sparse_columns(const View& view, Ids rows, Ids columns, Vector& panels) {
  IdList others;
  const IdList places = first_ids(length(rows));
  in_batches(columns, view.rows(), [&](Index, Ids part) {
    check_interrupt();
    const Matrix block = view.gather(part);
    for (Index k = 0; k < block.cols(); ++k) {
      const auto [samples, values] = Nonzeros(places, block.col(k)(rows));
      if (kSparseShare * length(samples) > length(rows)) {
        others.push_back(part[k]);
        continue;
      }
      for (Index a = 0; a < length(samples); ++a) {
        double* row = &panels[Cholesky::row_start(samples[a])];
        for (Index b = 0; b <= a; ++b) row[Cholesky::kStride * samples[b]] += values[a] * values[b];
      }
    }
  });
  return others;
}

// Of the weighted samples: the sum of the features' variances.
double total_variance(const Matrix& kinship, const Vector& root_weights) {
  const Vector level = root_weights.normalized();
  return (kinship.trace() - level.dot(symmetric_times(kinship, level))) /
         root_weights.squaredNorm();
}

// Over the samples, of which one with a weight of w counts as w.
double mean_curvature(const Curvature& curvature, const Vector& root_weights) {
  if (curvature.weights.size() == 0) return 1;
  const Vector weights = root_weights.cwiseAbs2();
  const double coupled = curvature.coupling ? curvature.coupling->trace() : 0;
  return (curvature.weights.dot(weights) - coupled) / weights.sum();
}

void factor_with_identity(const Eigen::Ref<const Matrix>& kinship, double ratio, Cholesky& factor) {
  factor.assign(kinship);
  factor.scale_and_add_identity(Vector::Constant(kinship.rows(), std::sqrt(ratio)));
  factor.factor(Vector::Constant(kinship.rows(), 0.5));  // every pivot is at least 1
}

Response of_rows(const Response& response, Ids rows) {
  const Index samples = response.root_weights.size();
  if (response.y.rows() != samples || response.offset.size() != samples)
    throw std::invalid_argument("a background takes one output, with a row for each sample");
  return {response.y(rows, Eigen::all), pick(response.root_weights, rows),
          response.basis(rows, Eigen::all), pick(response.offset, rows)};
}

}  // namespace

Matrix kinship(const Design& raw, const Preparation& prepared) {
  const IdList rows = weighted_rows(prepared);
  IdList columns = positive_entries(prepared.norms);
  Vector panels = Vector::Zero(Cholesky::entries(length(rows)));
  const bool sparse = raw.column_cost() < raw.rows();
  if (sparse) {
    const View uncentred(raw, {{}, prepared.scale, prepared.root_weights, {}});
    columns = add_sparse_columns(uncentred, rows, columns, panels);
  }
  const View view(raw, {{}, prepared.scale, prepared.root_weights, prepared.basis});
  const Whitened weighted(view, rows, nullptr);
  for (Index at = 0; at < length(columns); at += kOuterProducts) {
    check_interrupt();
    const Ids part = Ids(columns).subspan(at, std::min(kOuterProducts, length(columns) - at));
    add_outer_products(weighted.gather(part), panels.data());
  }
  Matrix found = from_panels(panels.data(), length(rows));
  if (sparse) project_out_of(found, prepared.basis(rows, Eigen::all));
  return found;
}

double restricted_deviance(const Eigen::Ref<const Matrix>& kinship, const Vector& residual,
                           double ratio, Index dimensions) {
  if (kinship.rows() != residual.size() || kinship.cols() != residual.size() || !(ratio >= 0))
    throw std::invalid_argument("the kinship does not fit the residual");
  Cholesky factor;
  factor_with_identity(kinship, ratio, factor);
  return factor.log_determinant() +
         static_cast<double>(dimensions) * std::log(factor.solve_lower(residual).squaredNorm());
}

Background::Background(const View& view, const Preparation& prepared, const std::string& loss,
                       const Response& response, BackgroundOptions options)
    : raw_(view.raw()),
      prepared_(prepared),
      loss_(make_loss(loss, of_rows(response, weighted_rows(prepared)))),
      design_(view, weighted_rows(prepared), loss_->quadratic() ? &factor_ : nullptr) {
  Matrix& covariance = options.kinship;
  const Index samples = design_.rows();
  const bool is_share = 0 < options.share && options.share < 1;
  if (!is_share || covariance.rows() != samples || covariance.cols() != samples ||
      loss_->width() > 0)
    throw std::invalid_argument("the background does not fit the model");
  const Response weighted = of_rows(response, weighted_rows(prepared));
  const LossPoint null = null_point(*loss_);
  project_out_of(covariance, weighted.basis);
  const double total = total_variance(covariance, weighted.root_weights);
  const double curvature = mean_curvature(null.curvature, weighted.root_weights);
  const double before = prepared.norms.squaredNorm() / weighted.root_weights.squaredNorm();
  if (total > kNoVariance * before && curvature > kNoVariance * loss_->unit())
    variance_ = options.share / ((1 - options.share) * total * curvature);
  if (!design_.whitened()) {
    covariance *= variance_;
    loss_ = with_background(std::move(loss_), std::move(covariance));
    return;
  }
  factor_with_identity(covariance, variance_, factor_);
  loss_ = make_loss(loss, {factor_.solve_lower(null.residual), {}, {}, {}});
  in_basis_ = null.in_basis;
}

Matrix Background::coefficients(const std::vector<const Vector*>& weights) const {
  Matrix weighted(raw_.rows(), length(weights));
  for (Index k = 0; k < weighted.cols(); ++k) {
    weighted.col(k) = design_.to_whole(*weights[k]);
    project_out(prepared_.basis, weighted.col(k));
    weighted.col(k).array() *= prepared_.root_weights.array();
  }
  const IdList all = first_ids(raw_.cols());
  Matrix found(weighted.cols(), raw_.cols());
  if (raw_.column_cost() < raw_.rows()) {
    found = raw_.correlate_each(weighted, all);
  } else {
    in_batches(all, raw_.rows(), [&](Index at, Ids part) {
      check_interrupt();
      const Matrix block = raw_.gather(part);
      found.middleCols(at, length(part)) =
          cross_products(column_pointers(weighted), column_pointers(block), raw_.rows());
    });
  }
  found *= (variance_ * penalised_scales(prepared_).cwiseAbs2()).asDiagonal();
  return found;
}

}  // namespace ogl
