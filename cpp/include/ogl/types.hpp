// The vocabulary types of the core.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cstdint>
#include <cstring>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

namespace ogl {

using Index = Eigen::Index;  // sizes and offsets, 64 bits
using Id = std::int32_t;     // names one feature or one group
using Ids = std::span<const Id>;
using IdList = std::vector<Id>;
using Mask = std::vector<std::uint8_t>;

using Vector = Eigen::VectorXd;
using Matrix = Eigen::MatrixXd;

inline constexpr Index kLine = 8;        // doubles in a cache line
inline constexpr double kTiny = 1e-300;  // keeps a divisor or a logarithm finite

template <class Range>
Index length(const Range& range) {
  return static_cast<Index>(range.size());
}

inline double square(double x) { return x * x; }

// 0, 1, ..., count - 1.
inline IdList first_ids(Index count) {
  IdList ids(count);
  std::iota(ids.begin(), ids.end(), 0);
  return ids;
}

// The entries of `values` at `ids`.
inline Vector pick(const Vector& values, Ids ids) {
  Vector picked(length(ids));
  for (Index k = 0; k < picked.size(); ++k) picked[k] = values[ids[k]];
  return picked;
}

// The first entry of `storage` that starts a cache line, so that no vector load straddles two.
// Up to seven entries are skipped.
inline double* aligned_start(Vector& storage) {
  const auto misalignment = reinterpret_cast<std::uintptr_t>(storage.data()) % 64;
  return storage.data() + (64 - misalignment) % 64 / 8;
}

// The part of the ascending `ids` that lies in [first, first + count).
inline Ids within(Ids ids, Index first, Index count) {
  return {std::ranges::lower_bound(ids, first), std::ranges::lower_bound(ids, first + count)};
}

// Calls visit(begin, end) on each run of the flag `value`, which is 0 or 1 like all the flags.
template <class Visit>
void for_each_run(std::span<const std::uint8_t> flags, int value, const Visit& visit) {
  const auto next = [&](Index from, int wanted) -> Index {
    if (from == length(flags)) return from;
    const void* found = std::memchr(&flags[from], wanted, flags.size() - from);
    return found == nullptr ? length(flags)
                            : static_cast<const std::uint8_t*>(found) - flags.data();
  };
  for (Index begin = next(0, value); begin < length(flags);) {
    const Index end = next(begin, 1 - value);
    visit(begin, end);
    begin = next(end, value);
  }
}

// In four sums, so that no addition waits for the last.
inline double squares_on(const Vector& values, Ids ids) {
  std::array<double, 4> sums{};
  std::size_t at = 0;
  for (; at + 4 <= ids.size(); at += 4) {
    for (std::size_t k = 0; k < 4; ++k) sums[k] += square(values[ids[at + k]]);
  }
  for (; at < ids.size(); ++at) sums[0] += square(values[ids[at]]);
  return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

inline double norm_on(const Vector& values, Ids ids) { return std::sqrt(squares_on(values, ids)); }

}  // namespace ogl
