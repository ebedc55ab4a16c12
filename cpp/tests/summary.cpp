#include <Eigen/Cholesky>
#include <limits>

#include "ogl/summary/gene_test.hpp"
#include "ogl/summary/summary_path.hpp"
#include "testing.hpp"

namespace ogl::testing {
namespace {

Matrix standardised(Matrix x) {
  x.rowwise() -= x.colwise().mean();
  x.colwise().normalize();
  return x;
}

Lists blocks_between(std::vector<Index> starts) {
  IdList variants = first_ids(starts.back());
  return {std::move(starts), std::move(variants)};
}

// The first block must have at least five variants.
void check_hessian(const Hessian& hessian, const Matrix& expected, std::mt19937& random) {
  const Vector beta = gaussian(expected.rows(), 1, random);
  CHECK(close(hessian.times(beta), expected * beta));

  HeldBlock held(hessian);
  held.add(IdList{4, 3});
  held.add(IdList{0});
  const IdList order{4, 3, 0};
  Vector product = Vector::Zero(3);
  held.add_product(beta.data(), product.data());
  CHECK(close(product, expected(order, order) * beta.head(3), 1e-6));
}

TEST(summary, a_panel_has_shrunken_blocks) {
  std::mt19937 random(1);
  Matrix x = gaussian(30, 12, random);
  const Matrix unit = standardised(x);
  Matrix expected = 0.8 * unit.transpose() * unit;
  expected.topRightCorner(5, 7).setZero();
  expected.bottomLeftCorner(7, 5).setZero();
  x.col(3).setConstant(2);
  expected.row(3).setZero();
  expected.col(3).setZero();
  expected.diagonal().setOnes();
  const ColumnMajorDesign<double> design(x.data(), x.rows(), x.cols(), x.rows());
  const Panel panel(design, blocks_between({0, 5, 12}), 0.2);
  check_hessian(Hessian(panel, std::numeric_limits<double>::infinity()), expected, random);
}

TEST(summary, a_background_is_minimised_out_of_narrow_and_wide_blocks) {
  std::mt19937 random(2);
  for (const Index people : {30, 6}) {
    const Matrix x = gaussian(people, 12, random), identity = Matrix::Identity(12, 12);
    Matrix a = 0.8 * standardised(x).transpose() * standardised(x) + 0.2 * identity;
    a.topRightCorner(9, 3).setZero();
    a.bottomLeftCorner(3, 9).setZero();
    const ColumnMajorDesign<double> design(x.data(), x.rows(), x.cols(), x.rows());
    const Panel panel(design, blocks_between({0, 9, 12}), 0.2);
    check_hessian(Hessian(panel, 3), 3 * (a + 3 * identity).llt().solve(a), random);
  }
}

TEST(summary, a_study_as_its_own_panel_gives_the_path_of_its_samples) {
  for (unsigned seed = 0; seed < 4; ++seed) {
    std::mt19937 random(seed);
    Example example(standardised(gaussian(25, 40, random)), standardised(gaussian(25, 1, random)),
                    random_groups(40, random), seed % 2);
    const Panel panel(example.design, blocks_between({0, 40}), 0);
    const Hessian hessian(panel, std::numeric_limits<double>::infinity());
    SummaryPath ours({hessian, example.x.transpose() * example.y, Vector::Ones(1), first_ids(40)},
                     *example.groups, Vector::Constant(40, seed % 2), {});
    Settings exact;
    exact.tol = 1e-10;
    const auto other = path_solver(example.problem, exact);
    CHECK(std::abs(ours.lambda_max() / other->lambda_max() - 1) < 1e-8);
    for (const double fraction : {0.7, 0.4, 0.2}) {
      const double lambda = fraction * ours.lambda_max();
      const SummarySolution found = ours.solve(lambda, 1e-6, 100'000);
      const double excess = 0.5 + found.objective - other->solve(lambda).certificate.objective();
      CHECK(found.gap <= 0.5e-6 && -1e-10 <= excess && excess <= found.gap);
    }
  }
}

TEST(summary, equal_weights_give_the_tail_of_chi_square) {
  for (const double sum : {0.1, 2.0, 2.0001, 9.0, 600.0}) {  // with two, the tail is exp(-sum / 2)
    const double z = tail_as_normal_score(Vector::Ones(2), 1, sum);
    CHECK(std::abs(std::log(std::erfc(z / std::sqrt(2.0)) / 2) + sum / 2) < 0.08);
  }
}

}  // namespace
}  // namespace ogl::testing
