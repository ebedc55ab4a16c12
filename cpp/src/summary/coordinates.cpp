#include <random>

#include "ogl/kernels/kernels.hpp"
#include "ogl/kernels/parallel.hpp"
#include "ogl/summary/reduced.hpp"

namespace ogl {
namespace {

constexpr Index kPending = 8;  // changes that update the correlations in one pass
constexpr Index kUsualSweeps = 20;
constexpr double kRounding = 1e-14;  // of a coefficient; no sweep can mend a smaller error

// The lasso on one block.
class BlockLasso {
 public:
  BlockLasso(Reduced& set, Index b, double lambda)
      : block_(set.blocks[b]),
        beta_(set.beta.segment(set.starts[b], block_.size())),
        correlation_(set.correlation.segment(set.starts[b], block_.size())),
        cuts_(lambda * set.penalty.l1.segment(set.starts[b], block_.size())),
        ridge_(lambda * set.penalty.constraints.l2),
        positive_(set.penalty.constraints.positive) {}

  Index solve(double error, Index most_sweeps) {
    std::minstd_rand random(block_.size());
    Index sweeps = 0;
    for (; sweeps < most_sweeps && list_movable() > error; ++sweeps) {
      check_interrupt();
      for (Index k = length(order_); k > 1; --k)  // the generator gives 31 bits
        std::swap(order_[k - 1], order_[static_cast<std::uint64_t>(random()) * k >> 31]);
      sweep();
    }
    return sweeps;
  }

 private:
  double thresholded(double value, Id k) const {
    if (positive_) return std::max(value - cuts_[k], 0.0);
    return value - std::clamp(value, -cuts_[k], cuts_[k]);
  }

  // Lists the coefficients that are not rightly at zero, and returns the squared norm of the least
  // subgradient, less its rounding.
  double list_movable() {
    double squares = 0;
    order_.clear();
    for (Id k = 0; k < block_.size(); ++k) {
      const double error = beta_[k] == 0 ? thresholded(correlation_[k], k)
                                         : correlation_[k] - std::copysign(cuts_[k], beta_[k]);
      squares += square(error) - square(kRounding * beta_[k]);
      if (beta_[k] != 0 || error != 0) order_.push_back(k);
    }
    return squares;
  }

  void sweep() {
    std::array<const float*, kPending> columns{};
    std::array<double, kPending> falls{};  // of those coefficients
    Index count = 0;
    const auto update_correlations = [&] {
      kernels().f32.combine(columns.data(), falls.data(), std::exchange(count, 0), block_.size(),
                            correlation_.data());
    };
    for (const Id k : order_) {
      double correlation = correlation_[k];
      for (Index p = 0; p < count; ++p) correlation += falls[p] * columns[p][k];
      const double curvature = block_.column(k)[k] + ridge_;
      const double next = thresholded(curvature * beta_[k] + correlation, k) / curvature;
      if (next == beta_[k]) continue;
      columns[count] = block_.column(k);
      falls[count] = beta_[k] - next;
      correlation_[k] += ridge_ * falls[count];
      beta_[k] = next;
      if (++count == kPending) update_correlations();
    }
    update_correlations();
  }

  const HeldBlock& block_;
  Eigen::Ref<Vector> beta_, correlation_;
  Vector cuts_;
  double ridge_;
  bool positive_;
  IdList order_;
};

}  // namespace

bool Reduced::is_lasso() const {
  return penalty.groups() == 0 && places == first_ids(starts.back()) &&
         std::ranges::all_of(blocks, &HeldBlock::has_entries);
}

Index descend_by_coordinates(Reduced& set, const ReducedGoal& goal) {
  const Index count = length(set.blocks), usual = set.beta.size() / count + 1;
  std::vector<Index> sweeps(count);
  parallel_for(count, kUsualSweeps * usual * usual, 1, [&](Index begin, Index end) {
    for (Index b = begin; b < end; ++b) {
      const double share = static_cast<double>(set.blocks[b].size()) / set.beta.size();
      sweeps[b] = BlockLasso(set, b, goal.lambda).solve(share * goal.error, goal.most_iterations);
    }
  });
  return std::ranges::max(sweeps);
}

}  // namespace ogl
