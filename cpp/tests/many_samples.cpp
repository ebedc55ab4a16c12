// Long packed columns: their products, and the blocks of their Gram matrix.
#include "ogl/design/linkage.hpp"
#include "ogl/design/packed.hpp"
#include "ogl/kernels/kernels.hpp"
#include "testing.hpp"

namespace ogl::testing {
namespace {

constexpr Index kSamples = 4099, kVariants = 12, kRun = 4;

// Runs of linked variants, with missing calls that count as 0.5. The sixth holds dosages.
struct Genotypes {
  Genotypes() : x(kSamples, kVariants), bytes(kVariants, std::vector<std::uint8_t>(2 * kSamples)) {
    std::mt19937 random(0);
    for (Index j = 0; j < kVariants; ++j) {
      for (Index i = 0; i < kSamples; ++i) {
        const bool kept = j % kRun > 0 && random() % 5 > 0;
        x(i, j) = kept ? x(i, j - 1) : static_cast<double>(random() % 3);
        if (random() % 100 == 0) x(i, j) = 0.5;
        const auto dosage = static_cast<std::uint16_t>(x(i, j) / kDosageUnit);
        const int code = x(i, j) == 2 ? 0 : x(i, j) == 0.5 ? 1 : x(i, j) == 1 ? 2 : 3;
        if (j == 5) {
          std::memcpy(&bytes[j][2 * i], &dosage, 2);
        } else {
          bytes[j][i / 4] |= code << (2 * (i % 4));
        }
      }
      variants.push_back({bytes[j].data(), j == 5});
    }
  }

  Matrix x;
  std::vector<std::vector<std::uint8_t>> bytes;
  std::vector<StoredVariant> variants;
};

}  // namespace

TEST(many_samples, products_with_long_columns) {
  const Genotypes data;
  const PackedDesign design(data.variants, kSamples, first_ids(kSamples),
                            Vector::Constant(kVariants, 0.5));
  std::mt19937 random(1);
  const Vector r = gaussian(kSamples, 1, random), coef = gaussian(kVariants, 1, random);
  const Matrix several = gaussian(kSamples, 5, random);
  CHECK(design.linked());
  CHECK(close(design.correlate_each(several, first_ids(kVariants)),
              several.transpose().lazyProduct(data.x)));
  CHECK(close(design.correlate(r, first_ids(kVariants)), data.x.transpose() * r));
  CHECK(close(design.apply(first_ids(kVariants), coef), data.x * coef));
}

TEST(many_samples, a_fold_counts_pairs_and_predicts_its_own_rows) {
  const Genotypes data;
  IdList held_out, kept = first_ids(kSamples);
  std::erase_if(kept, [](Id i) { return i % 7 == 3; });
  const PackedDesign design(data.variants, kSamples, first_ids(kSamples),
                            Vector::Constant(kVariants, 0.5));
  Vector weights = Vector::Zero(kSamples);
  weights(kept).setConstant(1.5);
  const IdList left{0, 1, 2, 7, 11}, right{0, 3, 3, 8, 11};
  const Matrix both = data.x(Eigen::all, left).cwiseProduct(data.x(Eigen::all, right));
  CHECK(close(design.paired_products(left, right, weights), both.transpose() * weights));
  for (Id i = 3; i < kSamples; i += 7) held_out.push_back(i);
  std::ranges::reverse(held_out);
  IdList columns(600);  // more than one slab
  std::mt19937 random(2);
  std::ranges::generate(columns, [&] { return random() % kVariants; });
  const Matrix coefs = gaussian(length(columns), 9, random), x = data.x(held_out, columns);
  CHECK(close(multiply(design, held_out, columns, coefs), x.lazyProduct(coefs)));
}

TEST(many_samples, a_copy_of_some_rows_has_their_entries_and_their_own_means) {
  const Genotypes data;
  const PackedDesign design(data.variants, kSamples, first_ids(kSamples));
  std::mt19937 random(3);
  for (const Index count : {Index{1}, Index{33}, kSamples / 2, 4 * kSamples}) {
    IdList rows(count);  // in any order, with repeats, and with the last sample
    std::ranges::generate(rows, [&] { return random() % kSamples; });
    rows[0] = kSamples - 1;
    Matrix expected = data.x(rows, Eigen::all);
    for (Index j = 0; j < kVariants; ++j) {
      if (data.variants[j].dosed) continue;
      const Eigen::ArrayXd called = (expected.col(j).array() != 0.5).cast<double>();
      const double mean = (called * expected.col(j).array()).sum() / std::max(called.sum(), 1.0);
      expected.col(j) = called * expected.col(j).array() + (1 - called) * mean;
    }
    CHECK(close(design.copy_of(rows)->gather(first_ids(kVariants)), expected));
  }
}

TEST(many_samples, blocks_follow_the_links_and_are_exact) {
  const Genotypes data;
  const PackedDesign design(data.variants, kSamples, first_ids(kSamples),
                            Vector::Constant(kVariants, 0.5));
  std::mt19937 random(1);
  const Vector roots = 1 + gaussian(kSamples, 1, random).array().abs() / 4;
  const Vector scale = gaussian(kVariants, 1, random);
  const Matrix basis = gaussian(kSamples, 1, random).normalized();
  const View view(design, {{}, scale, roots, basis});
  Linkage linkage(design, roots, basis, Vector::Ones(kVariants));
  CHECK(linkage.gram(IdList{0, 2, 9}, Vector::Ones(3)).starts == std::vector<Index>{0, 2, 3});
  const LinkedGram gram = linkage.gram(first_ids(kVariants), scale);
  CHECK(gram.starts == std::vector<Index>{0, kRun, 2 * kRun, 3 * kRun});
  const Matrix columns = view.gather(first_ids(kVariants));
  const Matrix rest =
      columns.transpose().lazyProduct(columns) - gram.shared * gram.shared.transpose();
  for (Index b = 0; b < 3; ++b)
    CHECK(close(gram.grams[b], rest.block(kRun * b, kRun * b, kRun, kRun), 1e-11));
}

// Newton's method on a dense copy shares no step with them, and no fallback hides their failure.
TEST(many_samples, the_multipliers_on_blocks_agree_with_newton) {
  const Genotypes data;
  const PackedDesign design(data.variants, kSamples, first_ids(kSamples),
                            Vector::Constant(kVariants, 0.5));
  const Vector ones = Vector::Ones(kSamples);
  const Matrix basis = ones.normalized();
  Linkage linkage(design, ones, basis, design.moments(ones).scatter.cwiseSqrt());
  const View view(design, {{}, {}, {}, basis, &linkage});
  std::mt19937 random(4);
  const Matrix x = view.gather(first_ids(kVariants));
  Vector y = x.col(1) - x.col(6) / 2 + 3 * gaussian(kSamples, 1, random);
  y.array() -= y.mean();
  for (const double l1 : {0.0, 1.0}) {
    const Example copied(x, y, random_groups(kVariants, random), l1);
    const Problem packed(view, *copied.loss, *copied.groups, Vector::Constant(kVariants, l1));
    const auto ours = auto_path(packed, {}), newton = auto_path(copied.problem, {});
    ours->use(std::make_unique<Unaided>(linked_multiplier_solver()));
    newton->use(newton_solver(1e-6));
    check_same_optima(*ours, *newton, packed.null.value);
  }
}

}  // namespace ogl::testing
