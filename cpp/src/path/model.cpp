#include "ogl/path/model.hpp"

#include <stdexcept>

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

std::unique_ptr<Groups> groups_of_copies(const Groups& groups, Index columns) {
  Lists copies{groups.lists().starts, first_ids(length(groups.lists().items))};
  return std::make_unique<Groups>(columns, std::move(copies), groups.weights());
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
    if (kSortCost * length(touched_) > sums_.size()) {
      touched_ = first_ids(sums_.size());
    } else {
      std::ranges::sort(touched_);
    }
    for (const Id place : touched_) {
      if (sums_[place] == 0) continue;
      rows.places.items.push_back(place);
      rows.values.push_back(std::exchange(sums_[place], 0));
    }
    rows.places.close();
    touched_.clear();
  }

 private:
  Vector sums_;
  IdList touched_;
};

}  // namespace

Model::Model(const Design& raw, const Preparation& prepared, const Groups& groups, const Vector& l1,
             Restraints restraints, bool latent, const std::string& loss, Matrix y, Vector offset)
    : raw_(raw),
      groups_(groups),
      prepared_(prepared),
      source_(latent ? latent_sources(groups) : IdList()),
      copies_(latent ? groups_of_copies(groups, length(source_)) : nullptr),
      loss_(make_loss(loss,
                      {std::move(y), prepared.root_weights, prepared.basis, std::move(offset)})),
      design_(raw, {source_, spread((prepared.norms.array() > 0).select(prepared.scale, 0)),
                    prepared.root_weights, prepared.basis}),
      problem_(design_, *loss_, latent ? *copies_ : groups, spread(l1), spread(prepared.norms),
               restraints) {}

Vector Model::spread(const Vector& per_feature) const {
  if (per_feature.size() != raw_.cols() || groups_.features() != raw_.cols()) {
    throw std::invalid_argument("the parts of the model disagree on the number of features");
  }
  return source_.empty() ? per_feature : pick(per_feature, source_);
}

Vector Model::to_columns(const Vector& coef) const {
  if (coef.size() != raw_.cols()) throw std::invalid_argument("one coefficient for each feature");
  Vector copies = Vector::Zero(coef.size());
  for (const Id column : problem_.all) copies[source(column)] += 1;
  const Vector shares = spread(coef.cwiseQuotient(prepared_.scale.cwiseProduct(copies)));
  return (problem_.norms.array() > 0).select(shares, 0);
}

Vector Model::to_coefficients(const Vector& columns) const {
  Vector coef = Vector::Zero(raw_.cols());
  for (const Id column : problem_.all) coef[source(column)] += columns[column];
  return coef.cwiseProduct(prepared_.scale);
}

Mask Model::to_features(Mask columns) const {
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

std::pair<Index, Index> Model::sizes(Ids support) const {
  Mask columns(design_.cols(), 0), features(raw_.cols(), 0);
  for (const Id column : support) columns[column] = features[source(column)] = 1;
  Index groups = 0;
  for (Index g = 0; g < groups_.size(); ++g) {
    const auto nonzero = [&](Id column) { return columns[column] != 0; };
    groups += std::ranges::any_of(problem_.groups.members(g), nonzero) ? 1 : 0;
  }
  return {groups, std::ranges::count(features, 1)};
}

// The products of the basis with each feature that is ever used; feature j has the row `row_of[j]`.
Matrix Model::basis_overlaps(const std::vector<Estimate>& estimates, IdList& row_of) const {
  row_of.assign(raw_.cols(), -1);
  for (const Estimate& estimate : estimates) {
    for (const Id column : estimate.support) row_of[source(column)] = 0;
  }
  IdList used;
  for (Id j = 0; j < raw_.cols(); ++j) {
    if (row_of[j] < 0) continue;
    row_of[j] = static_cast<Id>(used.size());
    used.push_back(j);
  }
  Matrix overlaps(length(used), prepared_.basis.cols());
  for (Index k = 0; k < overlaps.cols() && !used.empty(); ++k) {
    overlaps.col(k) =
        raw_.correlate(prepared_.basis.col(k).cwiseProduct(prepared_.root_weights), used);
  }
  return overlaps;
}

Coefficients Model::coefficients(const std::vector<Estimate>& estimates) const {
  IdList row_of;
  const Matrix overlaps = basis_overlaps(estimates, row_of);
  const UsedHolders holders(problem_.groups, estimates);
  const Lists free_holders = prepared_.free.empty() ? Lists() : groups_.holders();
  const Index others = prepared_.from_basis.rows() - length(prepared_.free);
  Coefficients out{{}, {}, Matrix(length(estimates), others)};
  RowSum coefs(raw_.cols()), squares(groups_.size());
  for (Index row = 0; row < length(estimates); ++row) {
    const auto& [support, values, start] = estimates[row];
    Vector in_basis = start;
    for (Index k = 0; k < values.size(); ++k) {
      const Id j = source(support[k]);
      const double coef = values[k] * prepared_.scale[j];
      coefs.add(j, coef);
      // The solver saw the column with the basis projected out. Give the basis that part back.
      in_basis -= coef * overlaps.row(row_of[j]).transpose();
      for (const Id g : holders[support[k]]) squares.add(g, square(values[k]));
    }
    const Vector unpenalised = prepared_.from_basis.lazyProduct(in_basis);
    out.unpenalised.row(row) = unpenalised.head(others);
    for (Index k = 0; k < length(prepared_.free); ++k) {
      const Id j = prepared_.free[k];
      coefs.add(j, unpenalised[others + k]);
      for (const Id g : free_holders[j]) {
        if (copies_ && groups_.weight(g) > 0) continue;  // a latent group that it does not need
        squares.add(g, square(unpenalised[others + k] / prepared_.scale[j]));
      }
    }
    coefs.move_to(out.features);
    squares.move_to(out.groups);
  }
  for (double& value : out.groups.values) value = std::sqrt(value);
  return out;
}

}  // namespace ogl
