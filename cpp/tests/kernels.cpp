// Every instruction set against the scalar one, and the scalar one against Eigen.
#include "ogl/kernels/kernels.hpp"

#include "ogl/kernels/cholesky.hpp"
#include "testing.hpp"

namespace ogl::testing {
namespace {

template <class Run>
void check_every_table(const Matrix& expected, const Run& run) {
  const Matrix scalar = run(*supported_kernels()[0]);
  CHECK(close(scalar, expected));
  for (const Kernels* const* table = supported_kernels() + 1; *table != nullptr; ++table) {
    CHECK(close(run(**table), scalar));
  }
}

template <class T>
void check_dense(Index n, Index count) {
  std::mt19937 random(n + count);
  const Eigen::MatrixX<T> stored = gaussian(n, count, random).cast<T>();
  const Matrix x = stored.template cast<double>();
  const Vector r = gaussian(n, 1, random), coef = gaussian(count, 1, random);
  std::vector<const T*> columns;
  for (Index k = 0; k < count; ++k) columns.push_back(stored.col(k).data());
  check_every_table(x.transpose() * r, [&](const Kernels& table) {
    Vector out(count);
    table.dense<T>().dots(columns.data(), count, r.data(), n, out.data());
    return out;
  });
  check_every_table(r + x * coef, [&](const Kernels& table) {
    Vector out = r;
    table.dense<T>().combine(columns.data(), coef.data(), count, n, out.data());
    return out;
  });
  for (const Index outputs : {1, 2, 3, 7}) {
    const Matrix start = gaussian(n, outputs, random), coefs = gaussian(outputs, count, random);
    check_every_table(start + x.lazyProduct(coefs.transpose()), [&](const Kernels& table) {
      Matrix out = start;
      table.dense<T>().combine_each(columns.data(), coefs.data(), count, outputs, n, out.data(), n);
      return out;
    });
    check_every_table(x.transpose().lazyProduct(start), [&](const Kernels& table) {
      Matrix out = Matrix::Zero(count, outputs);
      table.dense<T>().cross(columns.data(), count, column_pointers(start).data(), outputs, n,
                             out.data(), count);
      return out;
    });
  }
  Matrix powers(n, 2);
  powers << x.col(0).array() - 0.5, (x.col(0).array() - 0.5).square();
  check_every_table(powers.transpose() * r, [&](const Kernels& table) {
    Vector out(2);
    table.dense<T>().column_moments(columns[0], 0.5, r.data(), n, out.data());
    return out;
  });
  check_every_table(3 * powers, [&](const Kernels& table) {
    Matrix out = Matrix::Zero(n, 2);
    const std::vector<T> shift(n, 0.5);
    table.dense<T>().row_moments(columns[0], shift.data(), 3, n, &out(0, 0), &out(0, 1));
    return out;
  });
}

}  // namespace

TEST(kernels, dense_products) {
  for (const Index n : {1, 7, 16, 45}) {
    for (const Index count : {1, 8, 19}) {
      check_dense<double>(n, count);
      check_dense<float>(n, count);
    }
  }
}

TEST(kernels, cross_products_in_slabs) {
  std::mt19937 random(0);
  const Matrix a = gaussian(803, 11, random), b = gaussian(803, 7, random);
  check_every_table(a.transpose().lazyProduct(b), [&](const Kernels& table) {
    Matrix out = Matrix::Zero(11, 7);
    table.f64.cross(column_pointers(a).data(), 11, column_pointers(b).data(), 7, 803, out.data(),
                    11);
    return out;
  });
}

TEST(kernels, two_bit_codes) {
  for (const Index n : {1, 4, 15, 16, 17, 70, 4096, 4099, 4125, 4158}) {
    std::mt19937 random(n);
    const Index count = 12 + n % 4;
    const Matrix values = gaussian(4, count, random);
    std::vector<std::vector<std::uint8_t>> codes(count, std::vector<std::uint8_t>((n + 3) / 4));
    std::vector<const std::uint8_t*> pointers;
    Matrix x(n, count);
    for (Index k = 0; k < count; ++k) {
      for (auto& byte : codes[k]) byte = static_cast<std::uint8_t>(random());
      for (Index i = 0; i < n; ++i) x(i, k) = values(codes[k][i / 4] >> (2 * (i % 4)) & 3, k);
      pointers.push_back(codes[k].data());
    }
    Vector r = Vector::Zero((n + 15) / 16 * 16);
    r.head(n) = gaussian(n, 1, random);
    check_every_table(x.transpose() * r.head(n), [&](const Kernels& table) {
      Vector out(count);
      table.code_dots(pointers.data(), values.data(), count, r.data(), n, out.data());
      return out;
    });
    check_every_table(r.head(n) + x.rowwise().sum(), [&](const Kernels& table) {
      Vector out = r;
      table.code_sums(pointers.data(), values.data(), count, n, out.data());
      return Vector(out.head(n));
    });
  }
}

// So many and so long that they go by digits, in several batches and slabs, with some left over.
TEST(kernels, many_calls) {
  constexpr Index kSamples = 2 * 2048 + 3 * 128 + 5, kVectors = 601, kDotted = kMostCallVectors;
  std::mt19937 random(0);
  std::vector<std::uint8_t> codes(kVectors * kSamples);
  std::vector<const std::uint8_t*> pointers;
  const Vector fills = gaussian(kVectors, 1, random).cwiseMax(0);
  const Vector coef = gaussian(kVectors, 1, random);
  Matrix x(kSamples, kVectors), values(4, kVectors);
  for (Index k = 0; k < kVectors; ++k) {
    const Eigen::Vector4d own(2, fills[k], 1, 0);
    for (Index i = 0; i < kSamples; ++i) {
      const bool missing = random() % 400 < static_cast<unsigned>(k % 8);
      const int code = k == 1 ? 0 : missing ? 1 : std::array{0, 2, 3}[random() % 3];
      codes[k * kSamples + i / 4] |= code << (2 * (i % 4));
      x(i, k) = own[code];
    }
    pointers.push_back(&codes[k * kSamples]);
    values.col(k) = coef[k] * own;
  }
  const Vector noise = gaussian(kSamples, 1, random);
  const Vector lowest = Vector::Constant(kSamples, -(1 + 0x808080808080 % (1LL << 40) * 0x1p-45));
  for (const double scale : {1e-300, 1e-30, 1.0, 1e300}) {
    for (const Vector& unscaled : {noise, lowest}) {
      Vector r = Vector::Zero(kSamples + 16);
      r.head(kSamples) = scale * unscaled;
      check_every_table(x.leftCols(kDotted).transpose() * unscaled, [&](const Kernels& table) {
        Vector out(kDotted);
        table.call_dots(pointers.data(), fills.data(), kDotted, r.data(), kSamples, out.data());
        return Vector(out / scale);
      });
    }
    check_every_table(x * coef, [&](const Kernels& table) {
      Vector out = Vector::Zero(kSamples + 16);
      const Matrix scaled = scale * values;
      table.code_sums(pointers.data(), scaled.data(), kVectors, kSamples, out.data());
      return Vector(out.head(kSamples) / scale);
    });
  }
}

TEST(kernels, pairs_of_codes) {
  constexpr Index kWords = 5;
  std::mt19937_64 random(0);
  std::array<std::array<std::uint8_t, 16 * kWords>, 2> codes{};
  std::array<std::uint64_t, kWords> chosen{};
  for (auto& own : codes) std::ranges::generate(own, [&] { return random() % 256; });
  std::ranges::generate(chosen, std::ref(random));
  Vector expected = Vector::Zero(9);
  for (Index i = 0; i < 64 * kWords; ++i) {
    const int c = codes[0][i / 4] >> (2 * (i % 4)) & 3, d = codes[1][i / 4] >> (2 * (i % 4)) & 3;
    const bool counted =
        (chosen[i / 64] >> (i % 64 < 32 ? 2 * (i % 64) : 2 * (i % 32) + 1) & 1) != 0;
    if (counted && c < 3 && d < 3) ++expected[3 * c + d];
  }
  check_every_table(expected, [&](const Kernels& table) {
    Eigen::Matrix<std::int64_t, 9, 1> counts = Eigen::Matrix<std::int64_t, 9, 1>::Zero();
    table.code_pairs(codes[0].data(), codes[1].data(), chosen.data(), kWords, counts.data());
    return Vector(counts.cast<double>());
  });
}

// Each word keeps its codes from some place on, so all of them move down by that distance.
TEST(kernels, closing_up_codes) {
  constexpr Index kWords = 31;
  std::mt19937_64 random(0);
  std::array<std::uint64_t, kWords> words{};
  std::ranges::generate(words, std::ref(random));
  std::array<std::uint64_t, 6 * kWords> masks{};
  for (Index distance = 0; distance < kWords; ++distance) {
    std::uint64_t kept = masks[distance] = ~std::uint64_t{0} << (2 * distance);
    for (int step = 0; step < 5; ++step) {
      if ((distance >> step & 1) == 0) continue;
      masks[(step + 1) * kWords + distance] = kept;
      kept >>= 2 << step;
    }
  }
  for (const Kernels* const* table = supported_kernels(); *table != nullptr; ++table) {
    std::array<std::uint64_t, kWords> out{};
    (*table)->close_up_codes(reinterpret_cast<const std::uint8_t*>(words.data()), masks.data(),
                             kWords, out.data());
    for (Index k = 0; k < kWords; ++k) CHECK(out[k] == words[k] >> (2 * k));
  }
}

TEST(kernels, dosages) {
  for (const Index n : {1, 15, 16, 70}) {
    std::mt19937 random(n);
    std::vector<std::uint8_t> bytes(2 * n + 1);  // read from the second, so not aligned
    Vector expected(n);
    for (Index i = 0; i < n; ++i) {
      const auto code = static_cast<std::uint16_t>(i % 5 == 3 ? 65535 : random() % 32769);
      std::memcpy(&bytes[1 + 2 * i], &code, 2);
      expected[i] = i % 5 == 3 ? 0.7 : code / 16384.0;
    }
    check_every_table(expected, [&](const Kernels& table) {
      Vector out(n);
      table.dosage_values(&bytes[1], 0.7, n, out.data());
      return out;
    });
  }
}

TEST(kernels, cholesky) {
  for (const Index n : {1, 8, 43, 130}) {
    std::mt19937 random(n);
    const Matrix root = gaussian(3 * n, n, random), a = root.transpose().lazyProduct(root);
    const Vector x = gaussian(n, 1, random);
    const Index panels = (n + 7) / 8;
    const auto filled = [&](Cholesky& factor) {
      factor.resize(n);
      for (Index i = 0; i < n; ++i) {
        for (Index k = 0; k <= i; ++k) factor.row(i)[Cholesky::kStride * k] = a(i, k);
      }
      return factor.row(0);
    };
    Cholesky factor;
    check_every_table(x, [&](const Kernels& table) {
      Vector padded = Vector::Zero(8 * panels);
      table.factor_panels(filled(factor), 0, panels, 0, panels, padded.data());
      padded.head(n) = a * x;
      table.solve_lower(factor.row(0), panels, padded.data());
      table.solve_upper(factor.row(0), panels, padded.data());
      return Vector(padded.head(n));
    });
    filled(factor);
    factor.factor(Vector::Zero(n));
    Vector b = a * x;
    factor.solve(b);
    CHECK(close(b, x));
  }
}

TEST(kernels, outer_products_and_inverse_forms) {
  for (const Index n : {1, 8, 43}) {
    std::mt19937 random(n);
    const Matrix columns = gaussian(n, 150, random), b = gaussian(n, 11, random);
    const Vector scale = gaussian(n, 1, random);
    const Matrix scaled = scale.asDiagonal() * columns;
    const Matrix a = Matrix::Identity(n, n) + scaled.lazyProduct(scaled.transpose());
    Cholesky factor;
    factor.resize(n);
    std::fill_n(factor.row(0), Cholesky::entries(n), 0.0);
    add_outer_products(columns, factor.row(0));
    factor.scale_and_add_identity(scale);
    factor.factor(Vector::Zero(n));
    const Matrix image = a.lazyProduct(b);
    CHECK(close(factor.inverse_form(image), b.transpose().lazyProduct(image)));
  }
}

}  // namespace ogl::testing
