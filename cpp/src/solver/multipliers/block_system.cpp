#include "ogl/solver/multipliers/block_system.hpp"

#include "ogl/kernels/kernels.hpp"
#include "ogl/kernels/parallel.hpp"

namespace ogl {
namespace {

constexpr double kCosineRidge = 1e-9;  // more than the rounding of the blocks

// The entries of the directions that lie in one block, with a column for each direction.
struct BlockPart {
  IdList directions;
  std::vector<double> values;
};

std::vector<BlockPart> parts_by_block(const Directions& directions, const Lists& blocks) {
  IdList block_of(blocks.items.size()), row_of(blocks.items.size());
  for (Id b = 0; b < blocks.size(); ++b) {
    for (Id row = 0; row < length(blocks[b]); ++row) {
      block_of[blocks[b][row]] = b;
      row_of[blocks[b][row]] = row;
    }
  }
  std::vector<BlockPart> parts(blocks.size());
  const auto& [starts, columns] = directions.columns;
  for (Id g = 0; g < directions.columns.size(); ++g) {
    for (Index at = starts[g]; at < starts[g + 1]; ++at) {
      const Id b = block_of[columns[at]];
      BlockPart& part = parts[b];
      if (part.directions.empty() || part.directions.back() != g) {
        part.directions.push_back(g);
        part.values.resize(part.values.size() + blocks[b].size());
      }
      part.values[length(part.values) - length(blocks[b]) + row_of[columns[at]]] =
          directions.values[at];
    }
  }
  return parts;
}

}  // namespace

void BlockSystem::arrange(const Subproblem& set, const DistinctColumns& distinct,
                          double curvature) {
  curvature_ = curvature;
  IdList features(distinct.firsts().begin(), distinct.firsts().end());
  for (Id& k : features) k = set.features()[k];
  norms_ = pick(set.problem().norms, features);
  const IdList unsorted = view_.sources_of(features);
  blocks_.items = first_ids(distinct.size());
  std::ranges::sort(blocks_.items, {}, [&](Id k) { return unsorted[k]; });
  IdList in_order = blocks_.items;
  for (Id& k : in_order) k = features[k];
  IdList sources = view_.sources_of(in_order);
  if (sources == sources_) return;

  LinkedGram gram = view_.linked_gram(in_order, Vector::Ones(length(in_order)));
  sources_ = std::move(sources);
  blocks_.starts = std::move(gram.starts);
  cosines_ = std::move(gram.grams);
  for (Matrix& block : cosines_) block.diagonal().array() += kCosineRidge;
}

// The blocks are symmetric.
Vector BlockSystem::times(const std::vector<Matrix>& blocks, const Vector& v) const {
  const Vector sorted = pick(v, blocks_.items);
  Vector found = Vector::Zero(v.size()), out(v.size());
  Pointers columns;
  for (Index b = 0; b < blocks_.size(); ++b) {
    const Index first = blocks_.starts[b], size = blocks[b].rows();
    columns.resize(size);
    for (Index k = 0; k < size; ++k) columns[k] = blocks[b].col(k).data();
    kernels().f64.combine(columns.data(), &sorted[first], size, size, &found[first]);
  }
  out(blocks_.items) = found;
  return out;
}

// With R = D^1/2, the inverse of C^-1 + D is C - C R (I + R C R)^-1 R C.
void BlockSystem::factor(Ids used, const Vector& variances, const Curvature& /*curvature*/) {
  variances_.setZero(norms_.size());
  variances_(used) = variances;
  inverses_.resize(cosines_.size());
  const Index usual = norms_.size() / blocks_.size();
  parallel_for(blocks_.size(), usual * usual * usual, 1, [&](Index begin, Index end) {
    Cholesky factor;
    for (Index b = begin; b < end; ++b) {
      const Vector roots = pick(variances_, blocks_[b]).cwiseSqrt();
      const Matrix half = curvature_ * roots.asDiagonal() * cosines_[b];
      factor.factor(half * roots.asDiagonal(), first_ids(roots.size()), Vector::Ones(roots.size()));
      inverses_[b] = curvature_ * cosines_[b] - factor.inverse_form(half);
    }
  });
}

Vector BlockSystem::solve(const Vector& fit, const Vector& residual) {
  return residual + times(inverses_, fit - variances_.cwiseProduct(residual));
}

// Calls add(some directions, their part of the form) for each block.
template <class Add>
void BlockSystem::form_by_blocks(const Directions& directions, const Add& add) const {
  const std::vector<BlockPart> parts = parts_by_block(directions, blocks_);
  for (Index b = 0; b < blocks_.size(); ++b) {
    const auto& [groups, values] = parts[b];
    const Index size = length(blocks_[b]);
    Pointers columns;
    for (Index g = 0; g < length(groups); ++g) columns.push_back(&values[g * size]);
    const Matrix bent = cross_products(column_pointers(inverses_[b]), columns, size);
    add(groups, cross_products(columns, column_pointers(bent), size));
  }
}

Matrix BlockSystem::form(const Directions& directions) {
  Matrix out = Matrix::Zero(directions.columns.size(), directions.columns.size());
  form_by_blocks(directions,
                 [&](const IdList& some, const Matrix& part) { out(some, some) += part; });
  return out;
}

Entries BlockSystem::sparse_form(const Directions& directions) {
  if (!local_) return {};
  Entries out;
  form_by_blocks(directions, [&](const IdList& some, const Matrix& part) {
    for (Index b = 0; b < part.cols(); ++b) {
      for (Index a = 0; a < part.rows(); ++a) out.emplace_back(some[a], some[b], part(a, b));
    }
  });
  return out;
}

}  // namespace ogl
