#include "ogl/solver/newton/preconditioners.hpp"

#include "ogl/kernels/parallel.hpp"
#include "ogl/solver/inner_solver.hpp"

namespace ogl {
namespace {

constexpr double kPivotFloor = 1e-14;  // of the penalty's diagonal: anything less is rounding
// Of the loss's diagonal. With less of a diagonal, Woodbury's identity would lose every digit.
constexpr double kLeastDiagonal = 1e-8;

// For each group with a bend, the numbers of its free features, ascending.
Lists free_members(const Huber& huber, Ids free) {
  const Penalty& penalty = huber.penalty();
  Lists holders;
  for (const Id j : free) {
    for (const Id g : penalty.holders[j]) {
      if (huber.bends()[g] > 0) holders.items.push_back(g);
    }
    holders.close();
  }
  return holders.transposed(penalty.groups());
}

// The factor has a row for each of `features`. The work does not depend on the other groups.
void subtract_bends(const Huber& huber, Ids features, Cholesky& factor) {
  std::vector<std::pair<Id, Id>> held;  // a group, and a row
  for (Id k = 0; k < length(features); ++k) {
    for (const Id g : huber.penalty().holders[features[k]]) {
      if (huber.bends()[g] > 0) held.emplace_back(g, k);
    }
  }
  std::ranges::sort(held);
  const Vector beta = pick(huber.point(), features);
  for (Index a = 0, first = 0; a < length(held); ++a) {
    const auto [g, row] = held[a];
    if (held[first].first != g) first = a;
    double* target = factor.row(row);
    const double pull = huber.bends()[g] * beta[row];
    for (Index b = first; b <= a; ++b)
      target[Cholesky::kStride * held[b].second] -= pull * beta[held[b].second];
  }
}

void tie_copies(Ids twins, Ids free, double l2, Cholesky& factor) {
  Lists firsts;
  for (const Id j : free) {
    firsts.items.push_back(twins[j]);
    firsts.close();
  }
  const Lists copies = firsts.transposed(length(twins));
  for (Id i = 0; i < length(free); ++i) {
    for (const Id k : within(copies[twins[free[i]]], 0, i))
      factor.row(i)[Cholesky::kStride * k] += l2;
  }
}

}  // namespace

void factor_block(const Subproblem& set, const Huber& huber, Ids free, double l2,
                  const Vector& ridge, Cholesky& factor) {
  factor.resize(length(free));
  set.gram.copy(free, factor);
  if (!set.twins().empty()) tie_copies(set.twins(), free, l2, factor);
  const Vector diagonal = pick(huber.diagonal(), free);
  for (Index i = 0; i < length(free); ++i) {
    factor.row(i)[Cholesky::kStride * i] += diagonal[i] + l2 + ridge[i];
  }
  subtract_bends(huber, free, factor);
  factor.factor(ridge + kPivotFloor * diagonal);
}

BlockJacobi::BlockJacobi(const Surrogate& surrogate, const Huber& huber, Ids free, double l2,
                         const Vector& ridge) {
  constexpr Index kLargest = 384;  // copies and outputs can make a block larger, and it is then cut
  IdList numbers(huber.point().size(), -1), origins;
  for (Id k = 0; k < length(free); ++k) numbers[free[k]] = k;
  for (Id b = 0; b < surrogate.blocks().size(); ++b) {
    const auto close = [&](Index least) {
      if (length(blocks_.items) - blocks_.starts.back() < least) return;
      blocks_.close();
      origins.push_back(b);
    };
    for (const Id j : surrogate.blocks()[b]) {
      if (numbers[j] >= 0) blocks_.items.push_back(numbers[j]);
      close(kLargest);
    }
    close(1);
  }
  factors_.resize(blocks_.size());
  const Index usual = length(free) / blocks_.size() + kLine, cost = kLine * usual * usual;
  parallel_for(blocks_.size(), cost, 1, [&](Index begin, Index end) {
    for (Index b = begin; b < end; ++b) {
      IdList own(blocks_[b].begin(), blocks_[b].end());
      for (Id& k : own) k = free[k];
      const Vector diagonal = pick(huber.diagonal(), own), floors = pick(ridge, blocks_[b]);
      Cholesky& factor = factors_[b];
      factor.resize(length(own));
      for (Index i = 0; i < length(own); ++i) {
        double* row = factor.row(i);
        for (Index k = 0; k <= i; ++k)
          row[Cholesky::kStride * k] = surrogate.entry(origins[b], own[k], own[i]);
        row[Cholesky::kStride * i] += diagonal[i] + l2 + floors[i];
      }
      subtract_bends(huber, own, factor);
      factor.factor(floors + kPivotFloor * diagonal);
    }
  });
}

void BlockJacobi::solve(Vector& x) {
  for (Index b = 0; b < blocks_.size(); ++b) {
    Vector part = pick(x, blocks_[b]);
    factors_[b].solve(part);
    for (Index k = 0; k < part.size(); ++k) x[blocks_[b][k]] = part[k];
  }
}

RadialJacobi::RadialJacobi(const Huber& huber, Ids free, const Vector& loss_diagonal)
    : beta_(pick(huber.point(), free)), diagonal_(pick(huber.diagonal(), free) + loss_diagonal) {
  const Lists members = free_members(huber, free);
  const Index groups = members.size();
  Lists owners{std::vector<Index>(free.size() + 1), IdList(free.size(), static_cast<Id>(groups))};
  std::iota(owners.starts.begin(), owners.starts.end(), 0);
  Vector stiffest = Vector::Zero(length(free));
  for (Id g = 0; g < groups; ++g) {
    const double stiffness = huber.bends()[g] * square(norm_on(beta_, members[g]));
    for (const Id k : members[g]) {
      if (stiffness <= stiffest[k]) continue;
      stiffest[k] = stiffness;
      owners.items[k] = g;
    }
  }
  blocks_ = owners.transposed(groups + 1);
  Vector relief = Vector::Zero(groups), shared = Vector::Zero(groups + 1);
  for (Index g = 0; g < groups; ++g) {
    for (const Id k : members[g]) shared[owners.items[k]] += square(beta_[k]);
    for (const Id k : members[g]) {
      const Id owner = owners.items[k];
      if (owner < groups)
        relief[owner] += huber.bends()[g] * square(std::exchange(shared[owner], 0));
    }
  }
  gains_ = Vector::Zero(groups);
  for (Index g = 0; g < groups; ++g) {
    double plain = 0, least = 0;  // beta' diagonal beta, and the loss's part of it
    for (const Id k : blocks_[g]) {
      plain += diagonal_[k] * square(beta_[k]);
      least += loss_diagonal[k] * square(beta_[k]);
    }
    if (least > 0) gains_[g] = 1 / std::max(plain - relief[g], least) - 1 / plain;
  }
}

void RadialJacobi::solve(Vector& x) const {
  Vector out = x.cwiseQuotient(diagonal_);
  for (Index g = 0; g < gains_.size(); ++g) {
    double dot = 0;
    for (const Id k : blocks_[g]) dot += beta_[k] * x[k];
    for (const Id k : blocks_[g]) out[k] += gains_[g] * dot * beta_[k];
  }
  x.swap(out);
}

double Woodbury::cost(Index rank, Index groups, Index features) {
  const auto k = static_cast<double>(rank), g = static_cast<double>(groups);
  const auto n = static_cast<double>(features);
  return (k * k * (n + k / 3 + g) + g * g * (k + g / 3)) / 2 / kBlockedSpeed + 4 * k * n;
}

Woodbury::Woodbury(const Huber& huber, Ids free, const Sketch& sketch, double l2,
                   const Vector& loss_diagonal)
    : scale_(
          ((pick(huber.diagonal() + sketch.rest(), free) + kLeastDiagonal * loss_diagonal).array() +
           l2)
              .sqrt()
              .inverse()),
      factor_(sketch.factor()(Eigen::all, free) * scale_.asDiagonal()) {
  const Lists members = free_members(huber, free);
  std::vector<std::vector<std::pair<Index, double>>> rows_of_v(free.size());
  for (Index g = 0; g < members.size(); ++g) {
    if (members[g].empty()) continue;
    for (const Id k : members[g]) {
      members_.items.push_back(k);
      entries_.push_back(std::sqrt(huber.bends()[g]) * huber.point()[free[k]] * scale_[k]);
      rows_of_v[k].emplace_back(members_.size(), entries_.back());
    }
    members_.close();
  }
  const Index rank = factor_.rows(), groups = members_.size();
  images_.resize(rank, groups);
  for (Index g = 0; g < groups; ++g) {
    images_.col(g) = as_design(factor_).apply(
        members_[g], Vector::Map(&entries_[members_.starts[g]], length(members_[g])));
  }
  rows_.resize(rank);
  std::fill_n(rows_.row(0), Cholesky::entries(rank), 0.0);
  add_outer_products(factor_, rows_.row(0));
  rows_.scale_and_add_identity({});
  rows_.factor(Vector::Constant(rank, 0.5));  // every pivot is at least 1, but for rounding
  Matrix small = rows_.inverse_form(images_);
  small.diagonal().array() += 1;
  for (const auto& row : rows_of_v) {
    for (const auto& [g, left] : row) {
      for (const auto& [h, right] : row) small(h, g) -= left * right;
    }
  }
  groups_.factor(small, first_ids(groups), Vector::Constant(groups, kPivotFloor));
}

void Woodbury::solve(Vector& x) {
  const IdList features = first_ids(x.size()), groups = first_ids(members_.size());
  x.array() *= scale_.array();
  const Vector image = as_design(factor_).apply(features, x);
  Vector u = image;
  rows_.solve(u);
  Vector t = -as_design(images_).correlate(u, groups);
  for (const Id g : groups) {
    for (Index at = members_.starts[g]; at < members_.starts[g + 1]; ++at)
      t[g] += entries_[at] * x[members_.items[at]];
  }
  groups_.solve(t);
  u = image + as_design(images_).apply(groups, t);
  rows_.solve(u);
  x -= as_design(factor_).correlate(u, features);
  for (const Id g : groups) {
    for (Index at = members_.starts[g]; at < members_.starts[g + 1]; ++at)
      x[members_.items[at]] += entries_[at] * t[g];
  }
  x.array() *= scale_.array();
}

}  // namespace ogl
