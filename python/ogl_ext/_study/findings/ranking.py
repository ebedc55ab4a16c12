"""The order of a study's groups, and which of them are selected."""

from dataclasses import dataclass, replace

import numpy as np

from ..._base import Array, Floats, Mask
from ..._fit.result import SolutionPath, details, entry_order, row
from ..._select.stability import StabilityResult
from ..genes.sets import Evidence

_FEWEST_LEADING, _MOST_LEADING = 5, 8


@dataclass(frozen=True)
class Ranking:
    norms: Floats  # of each group, in the chosen model
    entry_lambdas: dict[int, float]  # of the groups that enter the path, first to enter first
    in_model: list[int]  # the user's groups and then the ungrouped features, each in that order
    order: list[int]  # for pathways, all sets, the best first; else in_model
    selected: list[int]  # by stability; in a small study by the FDR; for `fit`, in_model
    leading: list[int]  # the sets that the report shows one by one


def rank_model(path: SolutionPath, step: int, n_sets: int) -> Ranking:
    """The first `n_sets` groups are the user's."""
    group_norms = details(path).group_norms
    norms = np.bincount(*row(group_norms, step), group_norms.shape[1]).astype(np.float64)
    entered, lambdas = entry_order(path.lambdas, group_norms)
    entry_lambdas = dict(zip(entered.tolist(), lambdas.tolist(), strict=True))
    in_model = sorted((g for g in entry_lambdas if norms[g] > 0), key=lambda g: g >= n_sets)
    return Ranking(norms, entry_lambdas, in_model, in_model, in_model, [])


def _leading(order: Array, selected: Array, n_sets: int, evidence: Evidence | None) -> list[int]:
    """Pick the sets that are selected or have the smallest FDR, or else the first few."""
    order, selected = order[order < n_sets], selected[selected < n_sets]
    significant = order[:0]
    if evidence is not None:
        significant = order[evidence.significant[order]]
        significant = significant[np.argsort(evidence.p_values[significant], kind="stable")]
    wanted = [selected[: _MOST_LEADING - 1], significant, selected, order[:_FEWEST_LEADING]]
    return [*dict.fromkeys(np.concatenate(wanted).tolist())][:_MOST_LEADING]


def selected_sets(stability: StabilityResult | None, evidence: Evidence | None) -> Mask:
    """Mark the groups that stability selection chose, or in a small study those with a low FDR."""
    if stability is not None:
        return stability.selected
    return np.zeros(0, bool) if evidence is None else evidence.significant


def rank_pathways(
    model: Ranking, n_sets: int, stability: StabilityResult | None, evidence: Evidence | None
) -> Ranking:
    """Order the sets by frequency, or in a small study by enrichment.

    Ties go by the order of entry.
    """
    turn = np.full(len(model.norms), len(model.norms))
    turn[[*model.entry_lambdas]] = np.arange(len(model.entry_lambdas))
    if stability is not None:
        order = np.lexsort((turn, -stability.frequencies))
    elif evidence is not None:
        order = np.lexsort((turn[:n_sets], -evidence.enrichment))
    else:
        order = np.argsort(turn[:n_sets], kind="stable")
    selected = order[np.isin(order, np.flatnonzero(selected_sets(stability, evidence)))]
    leading = _leading(order, selected, n_sets, evidence)
    return replace(model, order=order.tolist(), selected=selected.tolist(), leading=leading)
