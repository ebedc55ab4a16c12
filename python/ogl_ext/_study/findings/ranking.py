"""The order of a study's groups, and which of them are selected."""

from dataclasses import dataclass, replace

import numpy as np

from ..._base import Floats
from ..._fit.result import SolutionPath, details, entry_order, row
from ..genes.evidence import Evidence

_MOST_LEADING, _WITHOUT_SELECTION = 12, 3  # sets that the report shows one by one


@dataclass(frozen=True)
class Ranking:
    norms: Floats  # of each group, in the chosen model
    entry_lambdas: dict[int, float]  # of the groups that enter the path, first to enter first
    in_model: list[int]  # the user's groups and then the ungrouped features, each in that order
    order: list[int]  # for pathways, all sets, the best first; else in_model
    selected: list[int]  # the short list; for `fit`, in_model
    leading: list[int]  # the sets that the report shows one by one


def without_model(n_sets: int) -> Ranking:
    return Ranking(np.full(n_sets, np.nan), {}, [], [], [], [])


def rank_model(path: SolutionPath, step: int, n_sets: int) -> Ranking:
    """Order the groups of a model. The first `n_sets` groups are the user's."""
    group_norms = details(path).group_norms
    norms = np.bincount(*row(group_norms, step), group_norms.shape[1]).astype(np.float64)
    entered, lambdas = entry_order(path.lambdas, group_norms)
    entry_lambdas = dict(zip(entered.tolist(), lambdas.tolist(), strict=True))
    in_model = sorted((g for g in entry_lambdas if norms[g] > 0), key=lambda g: g >= n_sets)
    return Ranking(norms, entry_lambdas, in_model, in_model, in_model, [])


def rank_pathways(model: Ranking, n_sets: int, evidence: Evidence | None) -> Ranking:
    """Order the sets: the selected ones, and the rest by enrichment, or else by their entry."""
    if evidence is None:
        entered = [g for g in model.entry_lambdas if g < n_sets]
        selected, order = [], [*dict.fromkeys([*entered, *range(n_sets)])]
    else:
        others = np.argsort(-evidence.sets.enrichment, kind="stable").tolist()
        selected, order = evidence.selected, [*dict.fromkeys(evidence.selected + others)]
    leading = selected[:_MOST_LEADING] or order[:_WITHOUT_SELECTION]
    return replace(model, order=order, selected=selected, leading=leading)


def joined(rankings: list[Ranking]) -> Ranking:
    """Join the rankings of several comparisons that have one model."""
    selected = dict.fromkeys(g for it in rankings for g in it.selected)
    leading = dict.fromkeys(g for it in rankings for g in it.leading)
    return replace(rankings[0], selected=[*selected], leading=[*leading])
