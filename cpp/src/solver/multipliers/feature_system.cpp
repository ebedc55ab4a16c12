// One unknown for each column that is in use.
//
// With R = D^1/2 and K = I + R X'C X R, the inverse of C^-1 + M is C - C X R K^-1 R X' C.
#include "ogl/design/dense.hpp"
#include "ogl/kernels/cholesky.hpp"
#include "ogl/kernels/kernels.hpp"
#include "ogl/solver/inner_solver.hpp"
#include "ogl/solver/multipliers/ridge_system.hpp"

namespace ogl {
namespace {

constexpr Index kMostColumns = 6000;  // bounds the memory of the Gram matrix
// For the operation count: the work on an entry of that, the share of them that a call finds
// missing, and the products with X in its solves.
constexpr double kEntryCost = 8, kNewRowShare = 0.3, kProducts = 16;
// A loss that is not quadratic needs each column copied and bent again: the work on one entry, if
// the curvature is diagonal and if it couples the samples.
constexpr double kBendCost = 12, kCoupledBendCost = 40;
constexpr double kSpreadCost = 4;  // for each row of a sparse column, which is made dense
// The steps that a row of the Gram matrix serves, if the loss is quadratic.
constexpr Index kRowLifetime = 32;

class FeatureSystem final : public RidgeSystem {
 public:
  FeatureSystem(Subproblem& set, const DistinctColumns& distinct)
      : set_(set), distinct_(distinct) {}

  void factor(Ids used, const Vector& variances, const Curvature& curvature) override {
    curvature_ = curvature;
    if (!set_.loss().quadratic() || !set_.gram.started() || set_.gram.size() > kMostColumns)
      set_.gram.reset(curvature);
    const IdList positions = with_gram(used);
    columns_ = slots_ = positions;
    for (Id& k : columns_) k = set_.columns()[k];
    for (Id& k : slots_) k = set_.gram.slot(k);
    roots_ = variances.cwiseSqrt();
    factor_.resize(length(used));
    set_.gram.copy(positions, factor_);
    factor_.scale_and_add_identity(roots_);
    factor_.factor(Vector::Constant(length(used), 0.5));  // every pivot is at least 1
  }

  Vector variances() const override { return roots_.cwiseAbs2(); }

  Vector solve(const Vector& fit, const Vector& residual) override {
    const Vector r = residual + bend(fit);
    Vector z = set_.design().correlate(r, columns_).cwiseProduct(roots_);
    factor_.solve(z);
    return r - bend(set_.design().apply(columns_, z.cwiseProduct(roots_)));
  }

  Matrix form(const Directions& directions) override {
    const auto [plain, crossed] = gram_pays(directions) ? by_gram(directions) : by_fits(directions);
    return plain - factor_.inverse_form(crossed);
  }

 private:
  // For the fits F of the directions: F'C F, and R X'C F.
  using Products = std::pair<Matrix, Matrix>;

  // Groups that are about to enter have directions too, and may hold far more columns than are in
  // use.
  bool gram_pays(const Directions& directions) const {
    Mask wanted(set_.size(), 0);
    for (const Id k : directions.columns.items) wanted[distinct_.firsts()[k]] = 1;
    IdList positions = first_ids(set_.size());
    std::erase_if(positions, [&](Id k) { return wanted[k] == 0; });
    const Index missing = set_.gram.count_missing(positions), known = set_.gram.size();
    const Index count = directions.columns.size();
    const Index new_entries = missing * (known + missing / 2) * set_.design().column_cost();
    const Index with_fits = count * (roots_.size() + count / 2) * set_.design().rows();
    return known + missing <= kMostColumns &&
           new_entries <= (set_.loss().quadratic() ? kRowLifetime : 1) * with_fits;
  }

  Products by_fits(const Directions& directions) const {
    const Matrix& fits = directions.fits;
    Matrix bent(fits.rows(), fits.cols());
    for (Index g = 0; g < fits.cols(); ++g) bent.col(g) = bend(fits.col(g));
    return {symmetric_gram(as_design(fits), first_ids(fits.cols()),
                           set_.loss().quadratic() ? Curvature() : curvature_),
            roots_.asDiagonal() * set_.design().correlate_each(bent, columns_).transpose()};
  }

  Products by_gram(const Directions& directions) {
    const auto& [starts, items] = directions.columns;
    const IdList positions = with_gram(items);
    const GramCache& gram = set_.gram;
    const Index count = directions.columns.size();
    Pointers rows;
    IdList slots;
    for (const Id k : positions) {
      rows.push_back(gram.row(k));
      slots.push_back(gram.slot(k));
    }
    Matrix plain(count, count), crossed(roots_.size(), count);
    Vector product(gram.size());  // of the Gram matrix with one direction
    for (Index g = 0; g < count; ++g) {
      product.setZero();
      kernels().f64.combine(rows.data() + starts[g], directions.values.data() + starts[g],
                            starts[g + 1] - starts[g], product.size(), product.data());
      for (Index k = 0; k < roots_.size(); ++k) crossed(k, g) = roots_[k] * product[slots_[k]];
      for (Index h = 0; h <= g; ++h) {
        double sum = 0;
        for (Index at = starts[h]; at < starts[h + 1]; ++at)
          sum += directions.values[at] * product[slots[at]];
        plain(g, h) = plain(h, g) = sum;
      }
    }
    return {std::move(plain), std::move(crossed)};
  }

  // The columns of a quadratic loss are projected already.
  Vector bend(const Vector& v) const { return set_.loss().quadratic() ? v : curvature_.times(v); }

  // The positions of these distinct columns, which the Gram matrix then holds.
  IdList with_gram(Ids columns) {
    IdList positions(columns.begin(), columns.end());
    for (Id& k : positions) k = distinct_.firsts()[k];
    set_.gram.ensure(positions, set_.design(), set_.columns());
    return positions;
  }

  Subproblem& set_;
  const DistinctColumns& distinct_;
  Curvature curvature_;
  IdList columns_, slots_;  // of the unknowns, in the design and in the Gram matrix
  Vector roots_;            // R
  Cholesky factor_;         // K
};

}  // namespace

std::unique_ptr<RidgeSystem> feature_system(Subproblem& set, const DistinctColumns& distinct) {
  return std::make_unique<FeatureSystem>(set, distinct);
}

double feature_system_cost(const Subproblem& set, Index used, Index directions) {
  if (used > kMostColumns || set.background() != nullptr)
    return std::numeric_limits<double>::infinity();
  const auto p = static_cast<double>(used), g = static_cast<double>(directions);
  const auto column = static_cast<double>(set.design().column_cost());
  const double gram = (set.loss().quadratic() ? kNewRowShare : 1) * column;
  const auto rows = static_cast<double>(set.design().rows());
  const double spread = column < rows ? kSpreadCost * rows : 0;
  double passes = kProducts;
  if (!set.loss().quadratic())
    passes += set.problem().null.curvature.coupling ? kCoupledBendCost : kBendCost;
  return (p * p * (p / 3 + g + gram) + g * g * p) / 2 / kBlockedSpeed +
         p * (kEntryCost * (p + g) + passes * column + spread);
}

}  // namespace ogl
