#include "ogl/solver/newton/sketch.hpp"

#include <random>
#include <unordered_map>

#include "ogl/design/view.hpp"
#include "ogl/solver/inner_solver.hpp"

namespace ogl {
namespace {

// Up to so many samples are all kept. More directions would save steps, and make each dearer.
constexpr Index kMostKept = 400;
constexpr Index kDirections = 32;
constexpr double kCopies = 4;        // of each entry, on its way into the factor
constexpr double kDependent = 1e-8;  // what is left of a direction that adds nothing

void orthonormalise(Matrix& columns) {
  for (Index k = 0; k < columns.cols(); ++k) {
    const double before = columns.col(k).norm();
    for (Index i = 0; i < k; ++i)
      columns.col(k) -= columns.col(i) * columns.col(i).dot(columns.col(k));
    const double after = columns.col(k).norm();
    columns.col(k) *= after > kDependent * before ? 1 / after : 0;
  }
}

Matrix arbitrary(Index rows, Index cols) {
  std::minstd_rand random;  // NOLINT(bugprone-random-generator-seed): results must repeat
  Matrix out(rows, cols);
  for (double& entry : out.reshaped())
    entry = static_cast<double>(random()) / std::minstd_rand::max() - 0.5;
  return out;
}

}  // namespace

Index Sketch::rank(Index samples) { return samples <= kMostKept ? samples : kDirections; }

double Sketch::cost(Index samples, Index features) {
  const auto entries = static_cast<double>(samples * features);
  return entries * (kCopies + (samples <= kMostKept ? 0 : 2 * kDirections / kBlockedSpeed));
}

void Sketch::weigh(Matrix& columns) const {
  if (roots_.size() == 0) return;
  columns.array().colwise() *= roots_.array();
  for (Index k = 0; k < columns.cols(); ++k) project_out(basis_, columns.col(k));
}

void Sketch::renew(const Subproblem& set, Ids free, const Curvature& curvature) {
  const Index samples = set.design().rows();
  roots_ = curvature.weights.cwiseSqrt();
  if (const Matrix basis = curvature.explicit_basis(); roots_.size() > 0 && basis.cols() > 0)
    basis_ = roots_.cwiseMax(kTiny).cwiseInverse().asDiagonal() * basis;
  if (samples > kMostKept) {  // one step of the power method
    Matrix coefs = arbitrary(length(free), kDirections);
    if (started_) {
      update(set);
      coefs = factor_(Eigen::all, free).transpose() + kDependent * factor_.norm() * coefs;
    }
    IdList columns;
    for (const Id k : free) columns.push_back(set.columns()[k]);
    directions_ = multiply(set.design(), first_ids(samples), columns, coefs);
    weigh(directions_);
    orthonormalise(directions_);
  }
  started_ = true;
  features_.clear();
}

void Sketch::update(const Subproblem& set) {
  if (std::ranges::equal(features_, set.features())) return;
  std::unordered_map<Id, Index> known;
  for (Index k = 0; k < length(features_); ++k) known[features_[k]] = k;
  const Index samples = set.design().rows();
  Matrix factor(rank(samples), set.size());
  Vector rest = Vector::Zero(set.size());
  IdList missing, columns;
  for (Id k = 0; k < set.size(); ++k) {
    if (const auto found = known.find(set.features()[k]); found != known.end()) {
      factor.col(k) = factor_.col(found->second);
      rest[k] = rest_[found->second];
    } else {
      missing.push_back(k);
      columns.push_back(set.columns()[k]);
    }
  }
  in_batches(columns, samples, [&](Index at, Ids part) {
    const Ids places = Ids(missing).subspan(at, part.size());
    Matrix block = set.design().gather(part);
    weigh(block);
    if (directions_.size() == 0) {
      factor(Eigen::all, places) = block;
      return;
    }
    const Matrix along =
        cross_products(column_pointers(directions_), column_pointers(block), samples);
    factor(Eigen::all, places) = along;
    rest(places) =
        (block.colwise().squaredNorm() - along.colwise().squaredNorm()).cwiseMax(0).transpose();
  });
  factor_.swap(factor);
  rest_.swap(rest);
  features_.assign(set.features().begin(), set.features().end());
}

}  // namespace ogl
