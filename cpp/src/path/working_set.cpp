#include "ogl/path/working_set.hpp"

namespace ogl {

WorkingSet::WorkingSet(const Problem& problem, Index most_copies, Sizes linked)
    : Subproblem(problem),
      most_copies_(problem.design.column_cost() < problem.design.base().rows() ? 0 : most_copies),
      held_(problem.design.cols(), 0) {
  linked_ = linked;
}

bool WorkingSet::update(const Mask& keep, Ids added) {
  const Index before = size();
  if (!keep.empty()) {
    IdList kept;
    for (const Id k : positions_) {
      held_[features_[k]] = keep[features_[k]];
      if (held_[features_[k]] != 0) kept.push_back(k);
    }
    if (length(kept) < before) retain(kept);
  }
  const Index staying = size();
  for (const Id j : added) {
    if (problem_.norms[j] > 0 && std::exchange(held_[j], 1) == 0) features_.push_back(j);
  }
  if (staying == before && size() == before) return false;
  positions_ = first_ids(size());
  last_.beta.resize(0);
  for (Vector* values : {&iterate.beta, &iterate.anchor}) {
    values->conservativeResize(size());
    values->tail(size() - staying).setZero();
  }
  problem_.design.hold(features().subspan(staying));
  copy_columns();
  // Not taken from the problem: a centred copy gives them more exactly when the mean is large.
  null_correlation_.conservativeResize(size());
  null_correlation_.tail(size() - staying) =
      design().correlate(problem_.null.residual, columns().subspan(staying));
  if (!copied_ && gram.size() == 0) {  // X is read in place, which is faster in its own order
    IdList order = positions_;
    std::ranges::sort(order, {}, [&](Id k) { return features_[k]; });
    rearrange(order);
  }
  penalty_ = problem_.penalty.restricted(features_);
  capacities_ = penalty_.capacities();
  find_twins();
  return true;
}

void WorkingSet::find_twins() {
  const Ids sources = problem_.design.sources();
  if (sources.empty()) return;
  if (firsts_.empty()) firsts_.assign(std::ranges::max(sources) + 1, -1);
  twins_ = positions_;
  originals_.clear();
  for (Id& k : twins_) {
    Id& first = firsts_[sources[features_[k]]];
    if (first < 0) originals_.push_back(first = k);
    k = first;
  }
  for (const Id k : originals_) firsts_[sources[features_[k]]] = -1;
}

void WorkingSet::retain(const IdList& positions) {
  if (copied_) store_.retain(positions);
  rough_.retain(within(positions, 0, rough_.cols()));
  gram.retain(positions);
  rearrange(positions);
}

void WorkingSet::rearrange(const IdList& positions) {
  null_correlation_ = pick(null_correlation_, positions);
  iterate.beta = pick(iterate.beta, positions);
  iterate.anchor = pick(iterate.anchor, positions);
  IdList features = positions;
  for (Id& k : features) k = features_[k];
  features_ = std::move(features);
}

void WorkingSet::copy_columns() {
  copied_ = !linked() && size() <= most_copies_;
  if (copied_) {
    const Ids added = features().subspan(store_.cols());
    store_.append(problem_.design, added, added);
  } else {
    store_.retain({});
    forget_rough_design();
  }
}

}  // namespace ogl
