#include "ogl/path/regression.hpp"

#include <stdexcept>

#include "ogl/design/dense.hpp"

namespace ogl {
namespace {

// The members of each group in turn, and then the features that are in none.
IdList latent_sources(const Groups& groups) {
  IdList source = groups.lists().items;
  Mask covered(groups.features(), 0);
  for (const Id j : source) covered[j] = 1;
  for (Id j = 0; j < groups.features(); ++j) {
    if (covered[j] == 0) source.push_back(j);
  }
  return source;
}

std::unique_ptr<Groups> groups_of_columns(const Groups& groups, bool latent, const Design& design) {
  const auto outputs = static_cast<Id>(design.outputs());
  if (!latent && outputs == 1) return nullptr;
  Lists lists{groups.lists().starts, {}};
  for (Index& start : lists.starts) start *= outputs;
  if (latent) {
    lists.items = first_ids(lists.starts.back());
  } else {
    for (const Id j : groups.lists().items) {
      for (Id t = 0; t < outputs; ++t) lists.items.push_back(j * outputs + t);
    }
  }
  return std::make_unique<Groups>(design.cols(), std::move(lists), groups.weights());
}

// The groups of each column that some estimate uses. On wide data those columns are few.
class UsedHolders {
 public:
  UsedHolders(const Groups& groups, const std::vector<Estimate>& estimates)
      : places_(groups.features(), -1) {
    Id count = 0;
    for (const Estimate& estimate : estimates) {
      for (const Id column : estimate.support) {
        if (places_[column] < 0) places_[column] = count++;
      }
    }
    Lists members;
    for (Index g = 0; g < groups.size(); ++g) {
      for (const Id column : groups.members(g)) {
        if (places_[column] >= 0) members.items.push_back(places_[column]);
      }
      members.close();
    }
    holders_ = members.transposed(count);
  }

  Ids operator[](Id column) const { return holders_[places_[column]]; }

 private:
  IdList places_;
  Lists holders_;
};

// Adds up the entries of one sparse row at a time.
class RowSum {
 public:
  explicit RowSum(Index width) : sums_(Vector::Zero(width)) {}

  void add(Id place, double value) {
    if (sums_[place] == 0) touched_.push_back(place);
    sums_[place] += value;
  }

  void move_to(SparseRows& rows) {
    constexpr Index kSortCost = 16;  // per entry, over that of a scan
    Index count = length(rows.values);
    rows.places.items.resize(count + length(touched_) + 1);
    rows.values.resize(rows.places.items.size());
    const auto take = [&](Id place) {
      rows.places.items[count] = place;
      rows.values[count] = std::exchange(sums_[place], 0);
      count += rows.values[count] != 0 ? 1 : 0;
    };
    if (kSortCost * length(touched_) > sums_.size()) {
      for (Id place = 0; place < sums_.size(); ++place) take(place);
    } else {
      std::ranges::sort(touched_);
      std::ranges::for_each(touched_, take);
    }
    rows.places.items.resize(count);
    rows.values.resize(count);
    rows.places.close();
    touched_.clear();
  }

 private:
  Vector sums_;
  IdList touched_;
};

void add_squares(const Estimate& estimate, const UsedHolders& holders, RowSum& squares) {
  for (Index k = 0; k < estimate.values.size(); ++k) {
    for (const Id g : holders[estimate.support[k]]) squares.add(g, square(estimate.values[k]));
  }
}

}  // namespace

Regression::Regression(const Design& raw, const Preparation& prepared, const Groups& groups,
                       const Vector& l1, Constraints constraints, bool latent,
                       const std::string& loss, Matrix y, const Matrix& offset,
                       BackgroundOptions background)
    : raw_(raw),
      groups_(groups),
      prepared_(prepared),
      outputs_(static_cast<Id>(offset.cols())),
      source_(latent ? latent_sources(groups) : IdList()),
      view_(raw, {source_, for_copies((prepared.norms.array() > 0).select(prepared.scale, 0)),
                  prepared.root_weights, prepared.basis, prepared.linkage.get()}),
      background_(background.share == 0
                      ? nullptr
                      : std::make_unique<Background>(view_, prepared, loss, response(y, offset),
                                                     std::move(background))),
      stacked_(background_ ? static_cast<const Design&>(background_->design()) : view_, outputs_),
      own_groups_(groups_of_columns(groups, latent, stacked_)),
      loss_(background_ ? nullptr : make_loss(loss, response(std::move(y), offset))),
      problem_(outputs_ > 1 ? stacked_ : stacked_.base(),
               background_ ? background_->loss() : *loss_, own_groups_ ? *own_groups_ : groups,
               spread(l1), spread(prepared.norms), constraints) {
  for (Id g = 0; g < groups.size(); ++g) {
    const Ids members = problem_.groups.members(g);
    if (members.size() == 1) {
      alone_.push_back(members[0]);
    } else if (groups.weight(g) == 0) {
      weightless_.push_back(g);
    }
  }
}

Vector Regression::for_copies(const Vector& per_feature) const {
  if (per_feature.size() != raw_.cols() || groups_.features() != raw_.cols()) {
    throw std::invalid_argument("the parts of the model disagree on the number of features");
  }
  return source_.empty() ? per_feature : pick(per_feature, source_);
}

Vector Regression::to_columns(const Vector& coef) const {
  if (coef.size() != raw_.cols() * outputs_)
    throw std::invalid_argument("one coefficient for each feature and output");
  Vector copies = Vector::Zero(coef.size()), shares(problem_.design.cols());
  for (const Id column : problem_.all)
    copies[coefficient(column)] += prepared_.scale[source(column)];
  for (const Id column : problem_.all)
    shares[column] = coef[coefficient(column)] / copies[coefficient(column)];
  return (problem_.norms.array() > 0).select(shares, 0);
}

Vector Regression::to_coefficients(const Vector& columns) const {
  Vector coef = Vector::Zero(raw_.cols() * outputs_);
  for (const Id column : problem_.all) coef[coefficient(column)] += columns[column];
  return coef.cwiseProduct(for_outputs(prepared_.scale));
}

Mask Regression::to_features(Mask columns) const {
  if (outputs_ > 1) {
    Mask whole(view_.cols(), 1);
    for (const Id column : problem_.all) whole[column / outputs_] &= columns[column];
    columns.swap(whole);
  }
  if (!source_.empty()) {
    Mask features(raw_.cols(), 1);
    for_each_run(columns, 0,
                 [source = source_.data(), out = features.data()](Index begin, Index end) {
                   for (Index k = begin; k < end; ++k) out[source[k]] = 0;
                 });
    columns.swap(features);
  }
  for (const Id j : prepared_.free) columns[j] = 0;
  return columns;
}

// The penalty has no place for a group of one feature or of no weight, so those are looked up here.
std::pair<Index, Index> Regression::sizes(Ids support) const {
  const Penalty& penalty = problem_.penalty;
  Mask columns(problem_.all.size(), 0), features(raw_.cols(), 0), held(penalty.groups(), 0);
  Index groups = 0, distinct = 0;
  for (const Id column : support) {
    columns[column] = 1;
    distinct += std::exchange(features[source(column)], 1) == 0 ? 1 : 0;
    for (const Id g : penalty.holders[column]) groups += std::exchange(held[g], 1) == 0 ? 1 : 0;
  }
  for (const Id column : alone_) groups += columns[column];
  for (const Id g : weightless_) {
    const auto nonzero = [&](Id column) { return columns[column] != 0; };
    groups += std::ranges::any_of(problem_.groups.members(g), nonzero) ? 1 : 0;
  }
  return {groups, distinct};
}

// Adds the features that these estimates use, and that it lacks.
void Regression::extend(BasisOverlaps& known, const std::vector<Estimate>& estimates) const {
  auto& [row_of, values] = known;
  row_of.resize(raw_.cols(), -1);
  IdList added;
  const auto add = [&](Id j) {
    if (known.row_of[j] >= 0) return;
    known.row_of[j] = 0;
    added.push_back(j);
  };
  for (Id j = 0; background_ && j < raw_.cols(); ++j) add(j);
  for (const Estimate& estimate : estimates) {
    for (const Id column : estimate.support) add(source(column));
  }
  std::ranges::sort(added);
  for (Index k = 0; k < length(added); ++k) row_of[added[k]] = static_cast<Id>(values.rows() + k);
  values.conservativeResize(values.rows() + length(added), prepared_.basis.cols());
  if (added.empty() || values.cols() == 0) return;
  values.bottomRows(length(added)) =
      raw_.correlate_each(prepared_.root_weights.asDiagonal() * prepared_.basis, added).transpose();
}

SparseRows Regression::group_norms(const std::vector<Estimate>& estimates) const {
  if (!prepared_.free.empty()) return coefficients(estimates).groups;
  const UsedHolders holders(problem_.groups, estimates);
  SparseRows norms;
  RowSum squares(groups_.size());
  for (const Estimate& estimate : estimates) {
    add_squares(estimate, holders, squares);
    squares.move_to(norms);
  }
  for (double& value : norms.values) value = std::sqrt(value);
  return norms;
}

Matrix Regression::background_coefficients(const std::vector<Estimate>& estimates) const {
  if (!background_) return {length(estimates), 0};
  std::vector<const Vector*> weights(estimates.size());
  std::ranges::transform(estimates, weights.begin(),
                         [](const Estimate& it) { return &it.background; });
  return background_->coefficients(weights);
}

Coefficients Regression::coefficients(const std::vector<Estimate>& estimates,
                                      BasisOverlaps& known) const {
  extend(known, estimates);
  const auto& [row_of, overlaps] = known;
  const UsedHolders holders(problem_.groups, estimates);
  const Lists free_holders = prepared_.free.empty() ? Lists() : groups_.holders();
  const Index others = prepared_.from_basis.rows() - length(prepared_.free);
  Coefficients out{
      {}, {}, Matrix(length(estimates), others * outputs_), background_coefficients(estimates)};
  Matrix background_overlaps(length(estimates), overlaps.cols());
  for (Index b = 0; background_ && b < overlaps.cols(); ++b)
    background_overlaps.col(b) =
        as_design(out.background).apply(first_ids(raw_.cols()), overlaps.col(b));
  std::size_t entries = 1;
  for (const Estimate& estimate : estimates) entries += estimate.support.size();
  out.features.places.items.reserve(entries);
  out.features.values.reserve(entries);
  RowSum coefs(raw_.cols() * outputs_), squares(groups_.size());
  for (Index row = 0; row < length(estimates); ++row) {
    const auto& [support, values, own, background] = estimates[row];
    const Vector start = background_ ? background_->in_basis(own) : own;
    Matrix in_basis = start.reshaped(prepared_.basis.cols(), outputs_);
    if (background_) in_basis -= background_overlaps.row(row).transpose();
    for (Index k = 0; k < values.size(); ++k) {
      const Id j = source(support[k]), t = outputs_ > 1 ? support[k] % outputs_ : 0;
      const double coef = values[k] * prepared_.scale[j];
      coefs.add(j * outputs_ + t, coef);
      // The solver saw the column with the basis projected out. Give the basis that part back.
      for (Index b = 0; b < in_basis.rows(); ++b) in_basis(b, t) -= coef * overlaps(row_of[j], b);
    }
    add_squares(estimates[row], holders, squares);
    const Matrix unpenalised = prepared_.from_basis.lazyProduct(in_basis);
    out.unpenalised.row(row) = unpenalised.topRows(others).transpose().reshaped();
    for (Index k = 0; k < length(prepared_.free); ++k) {
      const Id j = prepared_.free[k];
      for (Id t = 0; t < outputs_; ++t) coefs.add(j * outputs_ + t, unpenalised(others + k, t));
      for (const Id g : free_holders[j]) {
        if (!source_.empty() && groups_.weight(g) > 0)
          continue;  // a latent group that it does not need
        squares.add(g, (unpenalised.row(others + k) / prepared_.scale[j]).squaredNorm());
      }
    }
    coefs.move_to(out.features);
    squares.move_to(out.groups);
  }
  for (double& value : out.groups.values) value = std::sqrt(value);
  return out;
}

}  // namespace ogl
