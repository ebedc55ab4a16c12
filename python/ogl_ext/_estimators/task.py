"""An estimator's data and parameters, moved from scikit-learn's scale to the paper's."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._base import checks
from .._base.types import Flags, Floats
from .._data.design import Design
from .._fit.model import Model, Options
from .._fit.path import Grid, Settings, solve_path
from .._fit.result import SolutionPath
from .._groups.groups import Groups, as_groups
from .._groups.members import Members


@dataclass(frozen=True)
class Fits:
    """One path per problem; a float is the log odds of a problem that had only one label."""

    paths: list[SolutionPath | float]
    design: Design
    steps: int

    @property
    def solved(self) -> list[SolutionPath]:
        return [path for path in self.paths if isinstance(path, SolutionPath)]

    @property
    def converged(self) -> Flags:
        return np.array([all(p.converged[k] for p in self.solved) for k in range(self.steps)])

    def at(self, k: int) -> tuple[Floats, Floats]:
        """The coefficients and intercepts, one row per problem."""
        zeros = np.zeros(self.design.shape[1])
        rows = [
            (zeros, p) if isinstance(p, float) else (p.coef(k), p.intercepts[k]) for p in self.paths
        ]
        return np.array([row[0] for row in rows]), np.array([row[1] for row in rows])

    def decisions(self, threads: int) -> Floats:
        """On the training design, with shape (samples, steps, problems)."""
        out = np.empty((self.design.shape[0], self.steps, len(self.paths)))
        for k, p in enumerate(self.paths):
            out[..., k] = (
                p if isinstance(p, float) else self.design.times(p.coefs, threads) + p.intercepts
            )
        return out


@dataclass(frozen=True)
class Task:
    design: Design
    targets: list[Floats]  # one per problem: several only for one class against the rest
    groups: Groups
    options: Options
    settings: Settings
    weights: Floats

    def _model(self, y: Floats) -> Model | float:
        if self.options.loss == "logistic" and np.ptp(labels := y[self.weights > 0]) == 0:
            # The best log odds are infinite. Take those of half a sample of the other label.
            return float((2 * labels[0] - 1) * np.log1p(2 * self.weights.sum()))
        return Model(self.design, y, self.groups, replace(self.options, sample_weight=self.weights))

    def alpha_max(self) -> float:
        models = (model for model in map(self._model, self.targets) if isinstance(model, Model))
        return max(self.settings.solver(m).lambda_max() for m in models) / float(self.weights.sum())

    def fit(self, alphas: Floats, starts: Floats | None = None) -> Fits:
        grid = Grid(alphas * self.weights.sum())
        paths: list[SolutionPath | float] = []
        for k, model in enumerate(map(self._model, self.targets)):
            start = None if starts is None else starts[k]
            if isinstance(model, Model):
                paths.append(solve_path(model, grid, self.settings, start=start))
            else:
                paths.append(model)
        return Fits(paths, self.design, len(alphas))


def penalty_terms(estimator: Any, design: Design) -> tuple[Groups, Floats | float]:
    """The groups and the l1 weights, with `l1_ratio` folded in."""
    count, ratio = design.shape[1], checks.finite(estimator.l1_ratio, "l1_ratio")
    if ratio.ndim != 0 or not 0 <= ratio <= 1:
        raise ValueError(f"l1_ratio must be a number from 0 to 1, not {estimator.l1_ratio!r}")
    if estimator.groups is None:
        groups = Groups._of(
            Members.of(np.ones(count, int), np.arange(count)), count, None, design.names
        )
    else:
        groups = as_groups(estimator.groups, count, design.names)
    given = 1.0 if estimator.l1_weights is None else estimator.l1_weights
    weights = checks.per_feature(given, "l1_weights", count)
    return groups._reweighted((1 - ratio) * groups.weights), ratio * weights if ratio else 0.0


def column_mask(columns: Any, design: Design) -> Flags | None:
    """`unpenalized` as a mask, from indices, names or a mask."""
    if columns is None:
        return None
    count = design.shape[1]
    listed = [columns] if np.ndim(columns) == 0 and not isinstance(columns, set) else list(columns)
    if listed and all(isinstance(entry, bool | np.bool_) for entry in listed):
        return checks.one_per(np.array(listed), "unpenalized", count, "feature")
    mask = np.zeros(count, bool)
    for entry in listed:
        if not isinstance(entry, str):
            mask[checks.integer(entry, "an index in unpenalized", least=0, most=count - 1)] = True
        elif entry in (names := design.names or ()):
            mask[names.index(entry)] = True
        else:
            raise ValueError(
                f"unpenalized names {entry!r}, but the columns of X are {checks.examples(names)}"
            )
    return mask
