#include "ogl/summary/gene_test.hpp"

#include <Eigen/Eigenvalues>
#include <stdexcept>

#include "ogl/kernels/kernels.hpp"
#include "ogl/kernels/parallel.hpp"

namespace ogl {
namespace {

// Of the shorter side: X'X and XX' have the same eigenvalues, but for zeros.
Vector eigenvalues_of_gram(const Eigen::Ref<const Matrix>& columns, Ids variants) {
  const bool is_wide = length(variants) > columns.rows();
  Matrix transposed;
  if (is_wide) transposed = columns(Eigen::all, variants).transpose();
  const Index size = is_wide ? columns.rows() : length(variants);
  std::vector<const double*> vectors(size);
  for (Index k = 0; k < size; ++k)
    vectors[k] = is_wide ? transposed.col(k).data() : columns.col(variants[k]).data();
  Matrix gram = Matrix::Zero(size, size);
  kernels().f64.cross(vectors.data(), size, vectors.data(), size,
                      is_wide ? length(variants) : columns.rows(), gram.data(), size);
  Vector values = Vector::Zero(length(variants));
  values.tail(size) =
      Eigen::SelfAdjointEigenSolver<Matrix>(gram, Eigen::EigenvaluesOnly).eigenvalues().cwiseMax(0);
  return values;
}

// Chance adds (1 - r^2) / people to each r^2, which spreads the ascending eigenvalues. Those that
// do not stand out from that noise are drawn together again, to give the true sum of squares.
void remove_sampling_noise(Vector& values, double people) {
  const auto count = static_cast<double>(values.size());
  const double excess = (square(count) - values.squaredNorm()) / std::max(people - 1, 1.0);
  const double edge = 2 * square(1 + std::sqrt(count / people));  // twice Marchenko and Pastur's
  auto bulk = values.head((values.array() <= edge).count()).array();
  if (bulk.size() == 0) return;
  const double mean = bulk.mean(), spread = (bulk - mean).square().sum();
  bulk = mean + (bulk - mean) * std::sqrt(std::clamp(1 - excess / std::max(spread, kTiny), 0., 1.));
}

}  // namespace

double tail_as_normal_score(const Vector& weights, double freedom, double sum) {
  constexpr double kLeastSum = 1e-8, kNearMean = 1e-3;
  constexpr int kMostSteps = 200;
  const Eigen::ArrayXd shares = weights / weights.maxCoeff();
  const double target = std::max(sum / weights.maxCoeff() / freedom, kLeastSum * shares.sum());
  // The unknown is u = 1 - 2t, for the saddlepoint t. The first guess has only the largest weight,
  // and from there Newton's steps rise to the root.
  double u = 1 / target;
  Eigen::ArrayXd terms;
  for (int step = 0; step < kMostSteps; ++step) {
    terms = shares / (1 - shares + u * shares);
    const double change = (terms.sum() - target) / terms.square().sum();
    if (change <= 1e-14 * u) break;
    u += change;
  }
  const double w_squared = freedom * ((1 - u) * target + (1 - shares + u * shares).log().sum());
  const double v = (1 - u) * std::sqrt(freedom * terms.square().sum() / 2);
  if (std::abs(v) < kNearMean) {  // the limit is a sixth of the skewness
    return v + 8 * freedom * shares.cube().sum() / 6 /
                   std::pow(2 * freedom * shares.square().sum(), 1.5);
  }
  const double w = std::copysign(std::sqrt(w_squared), v);
  return w + std::log(v / w) / w;
}

GeneTests test_genes(const Eigen::Ref<const Matrix>& columns, const Lists& genes,
                     const Vector& sums, const GeneNull& null) {
  const auto is_outside = [&](Id j) { return j < 0 || j >= columns.cols(); };
  if (sums.size() != genes.size() || genes.starts.front() != 0 ||
      genes.starts.back() != length(genes.items) ||
      std::ranges::adjacent_find(genes.starts, std::greater_equal()) != genes.starts.end() ||
      std::ranges::any_of(genes.items, is_outside)) {
    throw std::invalid_argument("each gene needs a sum, and some of the columns");
  }
  GeneTests found{Vector(genes.size()), Vector(genes.size())};
  const Index usual = length(genes.items) / std::max<Index>(genes.size(), 1);
  parallel_for(genes.size(), usual * usual * columns.rows(), 1, [&](Index begin, Index end) {
    for (Index g = begin; g < end; ++g) {
      Vector values = eigenvalues_of_gram(columns, genes[g]);
      remove_sampling_noise(values, null.people);
      values = (1 - null.unlinked) * values.array() + null.unlinked;
      found.z[g] = tail_as_normal_score(values, null.outputs, sums[g]);
      found.independent_variants[g] = square(values.sum()) / values.squaredNorm();
    }
  });
  return found;
}

}  // namespace ogl
