#include "ogl/path/regression_path.hpp"

#include "ogl/kernels/parallel.hpp"

namespace ogl {
namespace {

constexpr double kCompressedShare = 0.8;  // of the gap; the rest is for the compression's rounding

}  // namespace

RegressionPath::RegressionPath(const Regression& regression, Settings settings, Index steps)
    : regression_(regression),
      target_(settings.tol * regression.problem().null.value),
      solver_(path_solver(regression.problem(), settings)) {
  if (!settings.working_sets || !Compressed::pays(regression.problem(), regression.raw(),
                                                  regression.prepared(), steps, settings.tol)) {
    return;
  }
  lambda_max_ = solver_->lambda_max();
  if (lambda_max_ == 0) return;
  compressed_.emplace(regression.problem(), regression.raw(), regression.prepared());
  settings.tol *= kCompressedShare;
  short_solver_ = auto_path(compressed_->problem(), settings);
}

// If rounding spoils its proof, the samples themselves serve from then on.
std::optional<Solution> RegressionPath::solve_compressed(double lambda) {
  if (!compressed_ || !short_solver_ || lambda >= lambda_max_) return {};
  Solution solution = short_solver_->solve(lambda);
  Vector anchor = short_solver_->anchor();
  const bool proved = solution.converged;
  compressed_->widen(anchor, solution.certificate);
  solution.converged = solution.certificate.gap <= target_;
  if (proved && !solution.converged) {
    short_solver_.reset();
    solver_->warm_start(anchor);
    return {};
  }
  short_steps_.push_back(static_cast<Id>(solutions_.size()));
  anchors_.push_back(regression_.to_coefficients(anchor));
  return solution;
}

Mask RegressionPath::solve(double lambda) {
  std::optional<Solution> found = solve_compressed(lambda);
  solutions_.push_back(found ? std::move(*found) : solver_->solve(lambda));
  Mask discarded = std::exchange(solutions_.back().discarded, {});
  return discarded.empty() ? discarded : regression_.to_features(std::move(discarded));
}

std::vector<Estimate> RegressionPath::estimates() const {
  std::vector<Estimate> estimates;
  estimates.reserve(solutions_.size());
  for (const Solution& each : solutions_)
    estimates.push_back(
        {each.support, each.values, each.certificate.in_basis, each.certificate.background});
  return estimates;
}

Matrix RegressionPath::dual_points() const {
  const Design& raw = regression_.raw();
  const Preparation& prepared = regression_.prepared();
  const Vector roots = prepared.root_weights.replicate(regression_.outputs(), 1);
  Matrix points(roots.size(), length(solutions_));
  if (!anchors_.empty()) {  // all of their fits in one pass
    Matrix coefs = Matrix::Zero(raw.cols(), points.cols());
    for (Index k = 0; k < length(anchors_); ++k) coefs.col(short_steps_[k]) = anchors_[k];
    points = multiply(raw, first_ids(raw.rows()), first_ids(raw.cols()), coefs);
  }
  parallel_for(points.cols(), kLine * points.rows(), 1, [&](Index begin, Index end) {
    for (Index k = begin; k < end; ++k) {
      const Certificate& certificate = solutions_[k].certificate;
      auto point = points.col(k);
      if (certificate.residual.size() > 0) {
        point = regression_.to_samples(certificate.residual);
      } else {
        point = regression_.problem().null.residual - point.cwiseProduct(prepared.root_weights);
        project_out(prepared.basis, point);
      }
      point = point.cwiseProduct(roots) / (certificate.lambda * certificate.scale);
    }
  });
  return points;
}

}  // namespace ogl
