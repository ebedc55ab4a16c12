#include "ogl/summary/summary_path.hpp"

#include <stdexcept>

#include "ogl/kernels/parallel.hpp"

namespace ogl {
namespace {

// A region with more than this share of the columns gets all the threads, for its blocks. The
// others get one each.
constexpr double kLargeRegion = 0.25;
constexpr Index kRegionCost = Index{1} << 22;  // so that each goes to whichever thread is free

void check_summaries(const Summaries& summaries, const Penalty& penalty) {
  const Panel& panel = summaries.hessian.panel();
  const auto is_variant = [&](Id j) { return 0 <= j && j < panel.variants(); };
  if (summaries.correlations.size() != panel.variants() || !summaries.correlations.allFinite() ||
      summaries.response_squares.size() != panel.blocks().size() ||
      length(summaries.sources) != penalty.features() ||
      !std::ranges::all_of(summaries.sources, is_variant)) {
    throw std::invalid_argument("the summaries, the panel and the groups disagree");
  }
  if (!penalty.barred.empty() || !(penalty.capacities().array() > 0).all())
    throw std::invalid_argument("every column needs a finite penalty above zero");
}

// For each block, the first of those that groups tie it to.
IdList first_tied_blocks(Index blocks, const Penalty& penalty, const IdList& block_of_column) {
  IdList firsts = first_ids(blocks);
  const auto first_of = [&](Id b) {
    while (firsts[b] != b) b = firsts[b] = firsts[firsts[b]];
    return b;
  };
  for (Index g = 0; g < penalty.groups(); ++g) {
    for (const Id column : penalty.members[g]) {
      const Id a = first_of(block_of_column[penalty.members[g].front()]);
      const Id b = first_of(block_of_column[column]);
      firsts[std::max(a, b)] = std::min(a, b);
    }
  }
  for (Id b = 0; b < blocks; ++b) firsts[b] = first_of(b);
  return firsts;
}

}  // namespace

SummaryPath::SummaryPath(Summaries summaries, const Groups& groups, Vector l1,
                         Constraints constraints)
    : summaries_(std::move(summaries)) {
  const Penalty penalty(groups, std::move(l1), constraints);
  check_summaries(summaries_, penalty);
  const Lists& blocks = summaries_.hessian.panel().blocks();
  const IdList block_of_variant = blocks.transposed(summaries_.hessian.panel().variants()).items;
  IdList block_of_column = summaries_.sources;
  for (Id& each : block_of_column) each = block_of_variant[each];
  const IdList firsts = first_tied_blocks(blocks.size(), penalty, block_of_column);

  std::vector<IdList> own_blocks(blocks.size()), own_columns(blocks.size());
  IdList places(block_of_variant.size()), counts(blocks.size(), 0);
  for (Id b = 0; b < blocks.size(); ++b) {
    own_blocks[firsts[b]].push_back(b);
    for (const Id j : blocks[b]) places[j] = counts[firsts[b]]++;
  }
  for (Id k = 0; k < penalty.features(); ++k) own_columns[firsts[block_of_column[k]]].push_back(k);
  for (Id b = 0; b < blocks.size(); ++b) {
    if (own_columns[b].empty()) continue;
    regions_.push_back(std::make_unique<Region>(summaries_, penalty, std::move(own_blocks[b]),
                                                std::move(own_columns[b]), places));
  }
  std::ranges::stable_sort(regions_, std::greater{},
                           [](const auto& region) { return region->columns().size(); });
}

template <class Visit>
void SummaryPath::for_each_region(const Visit& visit) {
  const double large = kLargeRegion * static_cast<double>(summaries_.sources.size());
  Index first = 0;
  for (; first < length(regions_) && length(regions_[first]->columns()) > large; ++first)
    visit(first);
  parallel_for(length(regions_) - first, kRegionCost, 1, [&](Index begin, Index end) {
    for (Index k = begin; k < end; ++k) visit(first + k);
  });
}

double SummaryPath::lambda_max() {
  std::vector<double> each(regions_.size() + 1, 0);
  for_each_region([&](Index k) { each[k] = regions_[k]->lambda_max(); });
  return std::ranges::max(each);
}

SummarySolution SummaryPath::solve(double lambda, double tol, Index max_iter) {
  if (!(lambda > 0 && std::isfinite(lambda)))
    throw std::invalid_argument("lambda must be positive");
  std::vector<SummarySolution> each(regions_.size());
  for_each_region([&](Index k) { each[k] = regions_[k]->solve(lambda, tol, max_iter); });
  SummarySolution total;
  for (const auto& [objective, gap, iterations] : each)
    total = {total.objective + objective, total.gap + gap, std::max(total.iterations, iterations)};
  return total;
}

Vector SummaryPath::beta() const {
  Vector out(length(summaries_.sources));
  for (const auto& region : regions_) out(region->columns()) = region->beta();
  return out;
}

void SummaryPath::warm_start(const Vector& beta) {
  if (beta.size() != length(summaries_.sources) || !beta.allFinite())
    throw std::invalid_argument("a warm start needs one finite entry for each column");
  for (const auto& region : regions_) region->warm_start(pick(beta, region->columns()));
}

}  // namespace ogl
