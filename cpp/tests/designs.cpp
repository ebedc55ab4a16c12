// One contract that every design must keep.
#include "ogl/design/packed.hpp"
#include "ogl/design/sparse.hpp"
#include "ogl/design/stacked.hpp"
#include "ogl/design/view.hpp"
#include "testing.hpp"

namespace ogl::testing {
namespace {

void check_contract(const Design& design, const Matrix& x, const Matrix& basis = {}) {
  std::mt19937 random(1);
  const Vector r = gaussian(x.rows(), 1, random), weights = r.cwiseAbs();
  const auto last = static_cast<Id>(x.cols() - 1);
  for (const IdList& columns : {first_ids(x.cols()), IdList{last, 0, 3, 0}, IdList{}}) {
    const Matrix part = x(Eigen::all, columns);
    const Vector coef = gaussian(length(columns), 1, random);
    CHECK(close(design.gather(columns), part));
    const IdList rows{2, 0, 2, 1};
    const Matrix coefs = gaussian(length(columns), 9, random), few = part(rows, Eigen::all);
    CHECK(close(design.gather_rows(rows, columns), few.transpose()));
    CHECK(close(multiply(design, rows, columns, coefs), few.lazyProduct(coefs)));
    CHECK(close(design.correlate(r, columns), part.transpose() * r));
    CHECK(close(design.apply(columns, coef), part * coef));
    const Matrix several = gaussian(x.rows(), 3, random);
    CHECK(close(design.correlate_each(several, columns), several.transpose().lazyProduct(part)));
    CHECK(close(design.apply_each(columns, coefs.transpose()), part.lazyProduct(coefs)));
  }
  const IdList left{1, last, 2}, right{2, 0};
  const Curvature curvature{basis.size() > 0 ? Vector() : weights, basis, {}};
  Matrix bent = x(Eigen::all, right);
  for (Index k = 0; k < bent.cols(); ++k) bent.col(k) = curvature.times(bent.col(k));
  CHECK(close(design.gram(left, right, curvature),
              x(Eigen::all, left).transpose().lazyProduct(bent)));
  const IdList firsts{0, last, 1, 2, 3, 1}, seconds{1, 1, 1, 0, 0, last};
  CHECK(close(design.paired_products(firsts, seconds, weights),
              x(Eigen::all, firsts).cwiseProduct(x(Eigen::all, seconds)).transpose() * weights));
  const Vector mean = x.transpose() * weights / weights.sum();
  const Matrix squares = (x.rowwise() - mean.transpose()).cwiseAbs2();
  const Moments moments = design.moments(weights);
  CHECK(close(moments.mean, mean) && close(moments.scatter, squares.transpose() * weights));
}

}  // namespace

TEST(designs, dense_in_both_orders) {
  for (const auto& [rows, cols] : {std::pair(5, 9), {300, 150}, {20, 2500}}) {
    std::mt19937 random(0);
    const Eigen::MatrixXf narrow = gaussian(rows, cols, random).cast<float>(),
                          narrow_rows = narrow.transpose();
    const Matrix x = narrow.cast<double>(), by_rows = x.transpose();
    check_contract(ColumnMajorDesign<double>(x.data(), rows, cols, rows), x);
    check_contract(ColumnMajorDesign<float>(narrow.data(), rows, cols, rows), x);
    check_contract(RowMajorDesign<double>(by_rows.data(), rows, cols, cols), x);
    check_contract(RowMajorDesign<float>(narrow_rows.data(), rows, cols, cols), x);
  }
}

TEST(designs, sparse) {
  std::mt19937 random(0);
  const Matrix x = (gaussian(30, 12, random).array() - 0.5).max(0.0);
  std::vector<std::int32_t> starts{0}, indices;
  std::vector<double> values;
  for (Index j = 0; j < x.cols(); starts.push_back(static_cast<Id>(indices.size())), ++j) {
    const Nonzeros column(first_ids(x.rows()), x.col(j));
    indices.insert(indices.end(), column.columns.begin(), column.columns.end());
    values.insert(values.end(), column.values.begin(), column.values.end());
  }
  check_contract(SparseDesign<std::int32_t>(x.rows(), starts, indices, values), x);
}

TEST(designs, packed_with_missing_calls_and_chosen_samples) {
  // Five samples by variant: 2 . 1 0 | 2, all missing, all 0, and 1 1 2 2 | 0.
  const std::vector<std::uint8_t> codes{0xE4, 0x00, 0x55, 0x01, 0xFF, 0x03, 0x0A, 0x03};
  std::vector<StoredVariant> variants;
  for (const int start : {0, 2, 4, 6}) variants.push_back({&codes[start], false});
  Matrix x(4, 4);
  x << 2, 0, 0, 0, 4.0 / 3, 0, 0, 1, 2, 0, 0, 1, 0, 0, 0, 2;
  check_contract(PackedDesign(variants, 5, {4, 1, 0, 3}), x);
  x(1, 0) = 0.25;
  x.col(1).setConstant(0.5);
  check_contract(PackedDesign(variants, 5, {4, 1, 0, 3}, Eigen::Vector4d(0.25, 0.5, 1, 1)), x);
}

TEST(designs, packed_with_dosages_among_the_calls) {
  const std::vector<std::uint8_t> codes{0xE4, 0x00};
  const std::vector<std::uint16_t> dosages{4096, 32768, 1, 65535, 12288};
  const StoredVariant hard{codes.data(), false};
  const StoredVariant soft{reinterpret_cast<const std::uint8_t*>(dosages.data()), true};
  const Eigen::Vector4d calls(2, 4.0 / 3, 2, 0), doses(0.75, 2, 0.25, 1);
  Matrix x(4, 5);
  x << doses, calls, calls, doses, doses;
  check_contract(PackedDesign({soft, hard, hard, soft, soft}, 5, {4, 1, 0, 3}), x);
}

TEST(designs, view_that_repeats_scales_weights_and_projects) {
  std::mt19937 random(0);
  const Matrix x = gaussian(12, 5, random);
  const Transform transform{{0, 4, 4, 2, 1, 3},
                            gaussian(6, 1, random),
                            gaussian(12, 1, random).cwiseAbs(),
                            gaussian(12, 1, random).normalized()};
  Matrix expected = transform.root_weights.asDiagonal() * x(Eigen::all, transform.source) *
                    transform.scale.asDiagonal();
  expected -= transform.basis.lazyProduct(transform.basis.transpose().lazyProduct(expected)).eval();
  const ColumnMajorDesign<double> raw(x.data(), 12, 5, 12);
  check_contract(View(raw, transform), expected, transform.basis);
}

TEST(designs, stacked_for_three_outputs) {
  std::mt19937 random(0);
  const Matrix x = gaussian(7, 4, random);
  Matrix expected = Matrix::Zero(21, 12);
  for (Index k = 0; k < 12; ++k) expected.col(k).segment(k % 3 * 7, 7) = x.col(k / 3);
  const ColumnMajorDesign<double> base(x.data(), 7, 4, 7);
  Stacked stacked(base, 3);
  check_contract(stacked, expected);
  const IdList some{11, 2, 3, 4, 9};
  stacked.select(some);
  check_contract(stacked, expected(Eigen::all, some));
}

}  // namespace ogl::testing
