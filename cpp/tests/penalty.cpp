#include "ogl/penalty/cover.hpp"
#include "ogl/penalty/prox.hpp"
#include "testing.hpp"

namespace ogl::testing {
namespace {

Vector prox(const Penalty& penalty, const Vector& v, double t) {
  Vector x;
  CHECK(Prox(penalty)(v, t, 1e-13, 100'000, x));
  return x;
}

}  // namespace

TEST(prox, a_tree_is_its_shrinkages_composed) {
  const Penalty penalty(*make_groups(4, {{0, 1, 2}, {0, 1}, {3}}, Vector::Ones(3)),
                        Vector::Ones(4));
  // Soft-thresholding leaves (3, -4, 3, 0); the child (2.4, -3.2); the parent 4/5 of (2.4, -3.2,
  // 3).
  CHECK(close(prox(penalty, Eigen::Vector4d(4, -5, 4, 1.5), 1),
              Eigen::Vector4d(1.92, -2.56, 2.4, 0)));
}

TEST(prox, overlapping_groups_both_shrink_the_shared_feature) {
  const Penalty penalty(*make_groups(3, {{0, 1}, {1, 2}}, Vector::Ones(2)), Vector::Zero(3));
  CHECK(close(prox(penalty, Eigen::Vector3d(0, 1, 0), 0.25), Eigen::Vector3d(0, 0.5, 0)));
}

TEST(prox, no_nearby_point_is_better) {
  for (unsigned seed = 0; seed < 20; ++seed) {
    std::mt19937 random(seed);
    const Penalty penalty(*random_groups(25, random), Vector::Constant(25, seed % 2));
    const Vector v = 2 * gaussian(25, 1, random), x = prox(penalty, v, 0.7);
    const auto value = [&](const Vector& z) {
      return (z - v).squaredNorm() / 2 + 0.7 * penalty.value(z);
    };
    for (Index j = 0; j < 25; ++j) {
      CHECK(value(x) <= value(x + 1e-4 * Vector::Unit(25, j)) &&
            value(x) <= value(x - 1e-4 * Vector::Unit(25, j)));
    }
    CHECK(std::abs((v - x).dot(x) - 0.7 * penalty.value(x)) < 1e-9);
  }
}

TEST(dual_norm, of_nested_groups) {
  const Penalty penalty(*make_groups(3, {{0, 1, 2}, {0, 1}}), Vector::Zero(3));
  const Bracket found = dual_norm(penalty, Eigen::Vector3d(6, 8, 0));
  const double exact = 10 / (std::sqrt(2.0) + std::sqrt(3.0));
  CHECK(found.lower <= exact * (1 + 1e-15) && exact <= found.upper &&
        found.upper - found.lower < 1e-9);
}

TEST(dual_norm, is_where_the_prox_turns_zero) {
  for (unsigned seed = 0; seed < 20; ++seed) {
    std::mt19937 random(seed);
    const Penalty penalty(*random_groups(25, random), Vector::Constant(25, seed % 2));
    const Vector v = gaussian(25, 1, random);
    const double norm = dual_norm(penalty, v).upper;
    CHECK(prox(penalty, v, 1.0001 * norm).norm() == 0 &&
          prox(penalty, v, 0.9999 * norm).norm() > 1e-6);
  }
}

TEST(dual_norm, is_still_bounded_after_the_easy_features_are_settled) {
  constexpr Id kFeatures = 60;
  for (unsigned seed = 0; seed < 10; ++seed) {
    std::mt19937 random(seed);
    std::vector<IdList> lists(80);
    for (IdList& members : lists)
      std::ranges::sample(first_ids(kFeatures), std::back_inserter(members), 12, random);
    const Penalty penalty(*make_groups(kFeatures, lists), Vector::Zero(kFeatures));
    const Vector v = gaussian(kFeatures, 1, random).cwiseAbs();
    const double norm = dual_norm(penalty, v).lower;
    for (const double wanted : {0.8, 1.01}) {
      Cover cover(penalty);
      cover.peel(first_ids(kFeatures), wanted / norm * v, 1);
      const Index open = length(cover.open());
      cover.settle_the_easy();
      CHECK(length(cover.open()) < open || open == 0);
      const double bound = cover.open().empty() ? 1 : cover.balance(200, 1, false);
      CHECK(wanted < 1 ? bound <= 1 : bound >= wanted);
    }
  }
}

}  // namespace ogl::testing
