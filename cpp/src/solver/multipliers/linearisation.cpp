#include "ogl/solver/multipliers/linearisation.hpp"

#include <Eigen/SparseCholesky>
#include <array>

#include "ogl/solver/bounded_step.hpp"

namespace ogl {
namespace {

// A group's load is its size over its bound. Zero groups that a step may admit, and the load that
// they need. More would save steps but enlarge each.
constexpr Index kMostEntering = 30;
constexpr double kNearBound = 0.99;
// Under a barrier, a group whose multiplier, times its scale, is negligible does not move the fit.
// It is part of a step from the first load on, since it may have to relieve its neighbours, and has
// a column in B from the second.
constexpr double kNegligible = 1e-5;
constexpr double kLeastMoved = 0.8, kLeastFitted = 0.95;
constexpr double kOffCentre = 4;  // a multiplier so far above its least adds too much to the gap
// The room under a bound counts as at least this share of what the barrier would leave there.
constexpr double kLeastSlack = 0.03;
constexpr double kPivotFloor = 1e-14;  // of the Hessian's diagonal: anything less is rounding

IdList nonzero_or_entering(const RidgeForm& form, const Trial& trial) {
  const Vector loads = trial.at.sizes.cwiseQuotient(form.bounds());
  IdList groups, entering;
  for (Id g = 0; g < form.groups(); ++g) {
    if (trial.eta[g] > 0 && loads[g] > 0) groups.push_back(g);
    if (trial.eta[g] == 0 && loads[g] > kNearBound) entering.push_back(g);
  }
  std::ranges::stable_sort(entering, std::greater{}, [&](Id g) { return loads[g]; });
  entering.resize(std::min(length(entering), kMostEntering));
  groups.insert(groups.end(), entering.begin(), entering.end());
  return groups;
}

// The groups whose multiplier is above its entry of `least`, or whose load is above `load`.
IdList large_or_loaded(const RidgeForm& form, const Trial& trial, const Vector& least,
                       double load) {
  IdList groups = first_ids(form.groups());
  std::erase_if(groups, [&](Id g) {
    return !(trial.at.sizes[g] > (trial.eta[g] > least[g] ? 0 : load * form.bounds()[g]));
  });
  return groups;
}

// Minus the gradient. Where `changed`, it is changed so that the step is Newton's for `of`.
Vector pull_on(const Eigen::ArrayXd& sizes, const Eigen::ArrayXd& bounds,
               const Eigen::ArrayX<bool>& changed, Linearisation::Of of) {
  Eigen::ArrayXd pull = sizes * (sizes - bounds);
  if (of == Linearisation::Of::kInverseSize) pull *= sizes / bounds;
  return changed.select(pull, (sizes.square() - bounds.square()) / 2);
}

}  // namespace

Linearisation::Linearisation(const RidgeForm& form, const DistinctColumns& distinct,
                             const Trial& trial, Of of, const Vector& norms)
    : form_(form),
      of_(of),
      groups_(form.overlapping()
                  ? large_or_loaded(form, trial, kNegligible * form.group_scales().cwiseInverse(),
                                    kLeastFitted)
                  : nonzero_or_entering(form, trial)) {
  list_directions(distinct, trial);
  auto& [lists, values, fits] = directions_;
  fits.resize(trial.residual.size(), norms.size() > 0 ? 0 : groups());
  if (norms.size() > 0) {
    Vector::Map(values.data(), length(values)).array() *= pick(norms, lists.items).array();
    return;
  }
  IdList columns;
  for (Index g = 0; g < groups(); ++g) {
    columns.assign(lists[g].begin(), lists[g].end());
    for (Id& k : columns) k = distinct.columns()[k];
    fits.col(g) = distinct.design().apply(
        columns, Vector::Map(values.data() + lists.starts[g], length(columns)));
  }
}

// Members that are copies of one column share an entry.
void Linearisation::list_directions(const DistinctColumns& distinct, const Trial& trial) {
  auto& [starts, columns] = directions_.columns;
  std::vector<double>& values = directions_.values;
  Index count = 0;
  for (const Id g : groups_) count += length(form_.members(g));
  columns.resize(count);
  values.resize(count);
  const Vector growth = form_.growth(trial.at);
  std::vector<Index> places(distinct.size(), -1);  // of each column's latest entry
  count = 0;
  for (const Id g : groups_) {
    const double factor = form_.growth_factor(trial.eta[g]);
    const Index first = count;
    for (const Id j : form_.members(g)) {
      const Id column = distinct.of(j);
      const double value = factor * distinct.sign(j) * growth[j];
      if (places[column] >= first) {
        values[places[column]] += value;
        continue;
      }
      // Without a branch on the zeros, which would be mispredicted.
      places[column] = value != 0 ? count : -1;
      columns[count] = column;
      values[count] = value;
      count += value != 0 ? 1 : 0;
    }
    starts.push_back(count);
  }
  columns.resize(count);
  values.resize(count);
}

bool Linearisation::overlooks(const Trial& trial) const {
  Eigen::ArrayXd needs = trial.at.sizes.cwiseQuotient(form_.bounds());
  if (form_.overlapping())
    needs = needs.sign() * trial.eta.array() * form_.group_scales().array() / kNegligible;
  needs(groups_) = 0;
  return (needs > 1).any();
}

// Without a ridge, scaling the multipliers scales the coefficients. By Euler's theorem the fit is
// then B eta, if B has every group that holds any of them.
Vector Linearisation::whole_fit(const Trial& trial) const {
  Vector left_out = trial.eta.cwiseProduct(trial.at.sizes);
  left_out(groups_).setZero();
  if (trial.at.damping.size() > 0 || !left_out.isZero(0)) return {};
  return directions_.apply(pick(trial.eta, groups_));
}

// B' v, with a zero for each group that is left out.
Vector Linearisation::along(const Vector& v) const {
  Vector out = Vector::Zero(form_.groups());
  out(groups_) = directions_.correlate(v);
  return out;
}

Vector Linearisation::true_sizes(const Trial& trial) const {
  return (trial.at.sizes.cwiseAbs2() + 2 * along(trial.mismatch)).cwiseMax(0).cwiseSqrt();
}

void Linearisation::use(RidgeSystem& system) {
  sparse_fit_ = form_.overlapping() ? system.sparse_form(directions_) : Entries();
  through_fit_ = sparse_fit_.empty() ? system.form(directions_) : Matrix();
  system_ = &system;
}

// The changed pull is taken as long as it descends.
Vector Linearisation::bounded_multipliers(const Trial& trial, const Vector& drift) const {
  Matrix hessian = through_fit_;
  form_.add_curvature(trial.at, trial.eta, groups_, hessian);
  const Vector start = pick(trial.eta, groups_);
  const auto pull = [&](bool changed) -> Vector {
    return pull_on(pick(trial.at.sizes, groups_), pick(form_.bounds(), groups_),
                   Eigen::ArrayX<bool>::Constant(groups(), changed), of_) +
           pick(drift, groups_);
  };
  Vector moved = bounded_step(hessian, pull(true), start);
  if (!(pull(false).dot(moved - start) > 0)) moved = bounded_step(hessian, pull(false), start);
  Vector eta = Vector::Zero(form_.groups());
  eta(groups_) = moved;
  return eta;
}

// These two divide the pull by the Hessian of the moving groups, which has this diagonal besides.
// The groups that have a direction are at these places among them.
Vector Linearisation::solve_dense(const Trial& trial, Ids moving, Ids places,
                                  const Vector& diagonal, Vector pull) {
  Matrix hessian = diagonal.asDiagonal();
  for (Index b = 0; b < groups(); ++b) {
    for (Index a = 0; a < groups(); ++a) hessian(places[a], places[b]) += through_fit_(a, b);
  }
  form_.add_curvature(trial.at, trial.eta, moving, hessian);
  factor_.factor(hessian, first_ids(pull.size()),
                 (kPivotFloor * hessian.diagonal()).cwiseMax(kTiny));
  factor_.solve(pull);
  return pull;
}

// If rounding leaves a pivot that is not positive, the diagonal is raised. Failing that there is no
// step, and another solver takes over.
Vector Linearisation::solve_sparse(const Trial& trial, Ids moving, Ids places,
                                   const Vector& diagonal, const Vector& pull) const {
  constexpr std::array kRaises{kPivotFloor, 1e-10, 1e-6, 1e-2};
  Entries entries;
  for (Id k = 0; k < diagonal.size(); ++k) entries.emplace_back(k, k, diagonal[k]);
  for (const auto& it : sparse_fit_)
    entries.emplace_back(places[it.row()], places[it.col()], it.value());
  form_.add_curvature(trial.at, trial.eta, moving, entries);
  Eigen::SparseMatrix<double> hessian(pull.size(), pull.size());
  hessian.setFromTriplets(entries.begin(), entries.end());
  Eigen::SimplicialLLT<Eigen::SparseMatrix<double>> factor;
  for (const double raise : kRaises) {
    if (factor.setShift(kTiny, 1 + raise).compute(hessian).info() == Eigen::Success)
      return factor.solve(pull);
  }
  return Vector::Zero(pull.size());
}

// As in a primal-dual method, the barrier's curvature is the slack over the multiplier.
Vector Linearisation::interior_multipliers(const Trial& trial, const Vector& drift) {
  const Vector least = 2 * form_.barriers().cwiseQuotient(form_.bounds().cwiseAbs2());
  IdList moving;
  std::ranges::set_union(groups_, large_or_loaded(form_, trial, kOffCentre * least, kLeastMoved),
                         std::back_inserter(moving));
  const Eigen::ArrayXd sizes = pick(trial.at.sizes, moving), bounds = pick(form_.bounds(), moving),
                       start = pick(trial.eta, moving), barriers = pick(form_.barriers(), moving);
  const Eigen::ArrayXd central = barriers / start, slack = (bounds.square() - sizes.square()) / 2;
  IdList places = groups_;
  for (Id& g : places) g = static_cast<Id>(std::ranges::lower_bound(moving, g) - moving.begin());
  // A group that has no direction stands for its own part of the fit.
  Vector diagonal = sizes.square() * pick(form_.group_scales(), moving).array();
  diagonal(places).setZero();
  diagonal.array() += slack.max(kLeastSlack * central.min(bounds.square())) / start;
  const Vector pull =
      pull_on(sizes, bounds, sizes > bounds, of_) + pick(drift, moving) + central.matrix();
  const Vector change = sparse_fit_.empty() ? solve_dense(trial, moving, places, diagonal, pull)
                                            : solve_sparse(trial, moving, places, diagonal, pull);
  Vector eta = trial.eta;
  eta(moving) = (start + change.array()).max((start / 2).min(barriers / bounds.square()));
  return (trial.at.sizes.array() == 0).select(least, eta);
}

DualStep Linearisation::step(const Trial& trial) {
  const Vector none = Vector::Zero(trial.fit.size());
  // What the residual, and with it each size^2 / 2, would gain if the multipliers stayed.
  const Vector settling = system_->solve(none, trial.mismatch), drift = along(settling);
  DualStep out;
  out.eta =
      form_.overlapping() ? interior_multipliers(trial, drift) : bounded_multipliers(trial, drift);
  const Vector change = out.eta - trial.eta;
  out.shift = directions_.apply(pick(change, groups_));
  out.residual = trial.residual + settling - system_->solve(out.shift, none);
  Vector downhill = (trial.at.sizes.cwiseAbs2() - form_.bounds().cwiseAbs2()) / 2 + drift;
  if (form_.overlapping()) downhill += form_.barriers().cwiseQuotient(trial.eta);
  out.decrement = std::abs(change.dot(downhill)) + std::abs(settling.dot(trial.mismatch));
  return out;
}

double likely_groups(const Subproblem& set) {
  const Penalty& penalty = set.penalty();
  const auto nonzero = [&](Id j) { return set.iterate.beta[j] != 0; };
  double in_use = 0, zero = 0;
  for (Index g = 0; g < penalty.groups(); ++g)
    ++(std::ranges::any_of(penalty.members[g], nonzero) ? in_use : zero);
  for (Id j = 0; j < set.size(); ++j) {
    if (penalty.holders[j].empty()) ++(nonzero(j) ? in_use : zero);
  }
  return in_use + std::min(kEnteringShare * zero, in_use + 1);
}

}  // namespace ogl
