// Shares a vector of correlations out among the terms of the penalty.
//
// The dual norm of c is at most t exactly when |c| splits into a part within t l1 and parts within
// t w_g on each group. The certificate, lambda_max, the safe rule of `auto` and the choice of the
// working set all ask this question, of different vectors.
#pragma once

#include <functional>

#include "ogl/backoff.hpp"
#include "ogl/penalty/penalty.hpp"

namespace ogl {

class Cover {
 public:
  explicit Cover(const Penalty& penalty);

  // How long `peel` searches for what it can set aside. A thorough search pays only where no
  // balancing follows. An optional one is quick, and is left out while it has not been paying.
  enum class Search : std::uint8_t { kOptional, kQuick, kThorough };

  // Declares ||u_g||^2 = used[k] to be spent already in each group g = groups[k], on features whose
  // magnitudes will be given as 0. Holds until the next call.
  void reserve(Ids groups, const Vector& used);

  // Sets aside every feature that can be covered at `level` by its l1 weight and by groups that are
  // needed for nothing else. Exact for trees and disjoint groups.
  // `fill(first, block)` writes the magnitudes of a run of features. It is called from many
  // threads.
  using Block = Eigen::Ref<Vector>;
  void peel(const std::function<void(Index, Block)>& fill, double level, Search search);
  // The same, when only the ascending `features` have a magnitude.
  void peel(const IdList& features, const Vector& magnitudes, double level,
            Search search = Search::kQuick);

  // Where features are in many groups, sets aside those that are far from their limit, and reserves
  // what they take. That may leave the others a little less than the best split would. As with any
  // reserve, `balance` then gives a bound only if the level is at most 1.
  void settle_the_easy();

  // The features that `peel` left, ascending.
  const IdList& open() const { return open_; }

  // Balances the open features among their groups, and returns the least upper bound on the dual
  // norm that it met. Stops at `goal`, or, if `impatient`, once the level is proved too low.
  double balance(Index rounds, double goal, bool impatient);

  // Starts the next balancing from even shares, and not where the last one ended.
  void forget_shares() { share_.setZero(); }

  // After `balance`, per open feature: its magnitude over what its terms can give it...
  const Vector& demand() const { return demand_; }
  // ...and a lower bound on the dual norm. Meaningless while anything is reserved.
  double lower_bound() const;

 private:
  // With fewer groups to a feature than this, on average, few features are easy.
  static constexpr Index kManyHolders = 6;

  double room(Id g) const { return level_ * spare_[g]; }
  bool fits(Id g, double squares) const { return squares <= square(room(g)); }
  void restart(double level);
  void peel_open(Search search);
  Index close();
  bool head_start();
  void collect();
  void cascade();
  bool absorb(const Lists& members, Ids groups, IdList helpers, IdList hopeful, int sweeps);
  void list_open_members();
  void share_out();
  const Lists& live_members() const { return whole_ ? penalty_.members : remaining_; }

  const Penalty& penalty_;
  Vector spare_;   // per group: sqrt(w^2 - used)
  Vector share_;   // per group: w_g / eta_g, its claim on each member; 0 until it is needed
  Vector offers_;  // per feature, from all of its groups; empty until it is needed
  Vector excess_;  // per feature: what l1 leaves of the magnitude; 0 once it is set aside
  Vector work_;    // per feature: the remainder in `absorb`, the sum of claims in `balance`
  Vector point_;   // per feature: excess over the sum of claims; tends to the worst direction
  Vector demand_;
  double level_ = 1;
  IdList open_, scratch_;
  IdList stubborn_;     // what the last thorough search left open
  IdList live_;         // the groups that hold an open feature, and...
  Lists remaining_;     // ...their open features
  bool whole_ = false;  // ...unless all groups are live, with all of their members
  Mask touched_;
  Backoff collecting_;
  std::array<Backoff, 2> absorbing_;  // for each kind of search
};

}  // namespace ogl
