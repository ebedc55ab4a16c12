"""The order of a study's groups, and which of them are selected."""

from dataclasses import dataclass

import numpy as np

from .._base import Floats
from .._fit.result import SolutionPath, details, entry_order, row
from .._select.stability import StabilityResult


@dataclass(frozen=True)
class Ranking:
    norms: Floats  # of each group, in the chosen model
    entry_lambdas: dict[int, float]  # of the groups that enter the path, first to enter first
    in_model: list[int]  # the user's groups and then the ungrouped features, each in that order
    order: list[int]  # with stability selection all groups, the most frequent first; else in_model
    selected: list[int]  # by stability, if there was any, and otherwise by cross-validation


def rank(path: SolutionPath, step: int, n_sets: int, stability: StabilityResult | None) -> Ranking:
    """The first `n_sets` groups are the user's. Equal frequencies go by the order of entry."""
    group_norms = details(path).group_norms
    count = group_norms.shape[1]
    norms = np.bincount(*row(group_norms, step), count).astype(np.float64)
    entered, lambdas = entry_order(path.lambdas, group_norms)
    entry_lambdas = dict(zip(entered.tolist(), lambdas.tolist(), strict=True))
    in_model = sorted((g for g in entry_lambdas if norms[g] > 0), key=lambda g: g >= n_sets)
    if stability is None:
        return Ranking(norms, entry_lambdas, in_model, in_model, in_model)
    turn = np.full(count, count)
    turn[entered] = np.arange(len(entered))
    order = np.lexsort((turn, -stability.frequencies))
    selected = order[stability.selected[order]]
    return Ranking(norms, entry_lambdas, in_model, order.tolist(), selected.tolist())
