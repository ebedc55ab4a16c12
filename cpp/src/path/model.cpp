#include "ogl/path/model.hpp"

#include <stdexcept>

namespace ogl {
namespace {

Features checked(Features features, const Design& raw, const Groups& groups,
                 const Response& response) {
  const Index count = raw.cols();
  const bool sound =
      groups.features() == count && features.l1.size() == count && features.scale.size() == count &&
      features.norms.size() == count && response.root_weights.size() == raw.rows() &&
      response.basis.rows() == raw.rows() && features.from_basis.cols() == response.basis.cols() &&
      features.from_basis.rows() > length(features.free) &&
      std::ranges::all_of(features.free, [&](Id j) { return 0 <= j && j < count; });
  if (!sound) throw std::invalid_argument("the parts of the model disagree in size");
  return features;
}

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

// Adds up the entries of one sparse row at a time.
class RowSum {
 public:
  explicit RowSum(Index width) : sums_(Vector::Zero(width)) {}

  void add(Id place, double value) {
    if (sums_[place] == 0) touched_.push_back(place);
    sums_[place] += value;
  }

  void move_to(SparseRows& rows) {
    std::ranges::sort(touched_);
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

Model::Model(const Design& raw, const Groups& groups, Features features, bool latent,
             const std::string& loss, Response response)
    : raw_(raw),
      groups_(groups),
      features_(checked(std::move(features), raw, groups, response)),
      directions_(response.root_weights.asDiagonal() * response.basis),
      source_(latent ? latent_sources(groups) : IdList()),
      copies_(latent ? groups_of_copies(groups, length(source_)) : nullptr),
      loss_(make_loss(loss, response)),
      design_(raw, {source_, spread((features_.norms.array() > 0).select(features_.scale, 0)),
                    std::move(response.root_weights), std::move(response.basis)}),
      problem_(design_, *loss_, latent ? *copies_ : groups, spread(features_.l1),
               spread(features_.norms)) {}

Vector Model::spread(const Vector& per_feature) const {
  return source_.empty() ? per_feature : pick(per_feature, source_);
}

Vector Model::to_columns(const Vector& coef) const {
  if (coef.size() != raw_.cols()) throw std::invalid_argument("one coefficient for each feature");
  Vector copies = Vector::Zero(coef.size());
  for (const Id column : problem_.all) copies[source(column)] += 1;
  const Vector shares = spread(coef.cwiseQuotient(features_.scale.cwiseProduct(copies)));
  return (problem_.norms.array() > 0).select(shares, 0);
}

Mask Model::to_features(Mask columns) const {
  if (!source_.empty()) {
    Mask features(raw_.cols(), 1);
    for (Index k = 0; k < length(source_); ++k) features[source_[k]] &= columns[k];
    columns.swap(features);
  }
  for (const Id j : features_.free) columns[j] = 0;
  return columns;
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
  Matrix overlaps(length(used), directions_.cols());
  for (Index k = 0; k < overlaps.cols() && !used.empty(); ++k) {
    overlaps.col(k) = raw_.correlate(directions_.col(k), used);
  }
  return overlaps;
}

Coefficients Model::coefficients(const std::vector<Estimate>& estimates) const {
  IdList row_of;
  const Matrix overlaps = basis_overlaps(estimates, row_of);
  const Lists column_holders = problem_.groups.holders();
  const Lists holders = features_.free.empty() ? Lists() : groups_.holders();
  const Index others = features_.from_basis.rows() - length(features_.free);
  Coefficients out{{}, {}, Matrix(length(estimates), others)};
  RowSum coefs(raw_.cols()), squares(groups_.size());
  for (Index row = 0; row < length(estimates); ++row) {
    const auto& [support, values, offset] = estimates[row];
    Vector in_basis = offset;
    for (Index k = 0; k < values.size(); ++k) {
      const Id j = source(support[k]);
      const double coef = values[k] * features_.scale[j];
      coefs.add(j, coef);
      // The solver saw the column with the basis projected out. Give the basis that part back.
      in_basis -= coef * overlaps.row(row_of[j]).transpose();
      for (const Id g : column_holders[support[k]]) squares.add(g, square(values[k]));
    }
    const Vector unpenalised = features_.from_basis.lazyProduct(in_basis);
    out.unpenalised.row(row) = unpenalised.head(others);
    for (Index k = 0; k < length(features_.free); ++k) {
      const Id j = features_.free[k];
      coefs.add(j, unpenalised[others + k]);
      for (const Id g : holders[j]) {
        if (copies_ && groups_.weight(g) > 0) continue;  // a latent group that it does not need
        squares.add(g, square(unpenalised[others + k] / features_.scale[j]));
      }
    }
    coefs.move_to(out.features);
    squares.move_to(out.groups);
  }
  for (double& value : out.groups.values) value = std::sqrt(value);
  return out;
}

}  // namespace ogl
