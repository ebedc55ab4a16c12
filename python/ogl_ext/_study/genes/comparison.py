"""What a study compares: its independent rows, without the covariates and the pairs' levels."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np
from scipy.linalg import orth

from ..._base import Array, Floats, runtime
from ..._fit.solve import first_residuals, null_fit
from ..._select.clusters import Clusters
from ..fitting.model import StudyModel

_ROUNDING = 1e-9  # of a column's norm: a smaller remainder is taken for none
_SLAB = 2**22  # entries of X that are unpacked at once


def _left_of(adjusted: Floats, original: Floats) -> Floats:
    """Return the columns with a norm of 1, or 0 where only rounding is left of them."""
    norms, before = (np.sqrt(np.einsum("ij,ij->j", it, it)) for it in (adjusted, original))
    return np.asarray(adjusted / np.where(norms > _ROUNDING * before, norms, np.inf))


def _basis(adjusted: Floats, original: Floats) -> Floats:
    columns = _left_of(adjusted, original)
    return np.asarray(orth(columns, rcond=_ROUNDING)) if columns.any() else columns[:, :0]


def _numbered(*labels: Array) -> Array:
    """Give a number to each distinct row of these columns."""
    return np.unique(np.column_stack(labels), axis=0, return_inverse=True)[1].ravel()


@dataclass(frozen=True)
class Level:
    """The differences between clusters, or those within them. Each level has its own variance."""

    replicates: Clusters | None  # samples that are averaged first
    clusters: Clusters | None  # of those averages, if any are compared within or between
    within: bool
    basis: Floats | None = None  # of the covariates

    def rows(self, values: Floats) -> Floats:
        """Turn a matrix with a row for each sample into the rows that are compared."""
        if self.replicates is not None:
            values = self.replicates.means(values)
        if self.clusters is not None and self.within:
            values = self.clusters.centred(values)
        elif self.clusters is not None:
            values = self.clusters.means(values) * np.sqrt(self.clusters.sizes.mean())
        return values if self.basis is None else self.without_covariates(values)

    def without_covariates(self, rows: Floats) -> Floats:
        assert self.basis is not None
        return np.asarray(rows - (rows.T @ self.basis @ self.basis.T).T)

    @property
    def dimensions(self) -> int:
        assert self.basis is not None
        levelled = len(self.clusters) if self.clusters is not None and self.within else 0
        return int(self.basis.shape[0] - self.basis.shape[1] - levelled)


def _levels(values: Floats, clusters: Clusters | None) -> list[Level]:
    """List the levels. Samples with the same cluster and outcome count as one."""
    if clusters is None:
        return [Level(None, None, within=False)]
    replicates = Clusters(_numbered(clusters.codes, values))
    of_averages = Clusters(clusters.codes[replicates.firsts])
    levels = [] if clusters.paired else [Level(replicates, of_averages, within=False)]
    return [*levels, Level(replicates, of_averages, within=True)]


def outcome_and_covariates(study: StudyModel, case: int | None = None) -> tuple[Floats, Floats]:
    """Return classes as indicators, and other outcomes as the null model's residuals.

    If one class is the `case`, it is compared with the reference, and the others are covariates.
    """
    model = study.model
    covariates = np.column_stack([np.ones(len(model.weights)), study.covariates])
    if not model.loss.labelled:
        null = null_fit(model)  # whose dual point is its residuals over λ
        return first_residuals(null) * null.paths[0].lambdas[0], covariates
    classes, covariates = np.unique(model.y.values), np.column_stack([covariates, model.offset])
    indicators = np.equal.outer(model.y.values, classes).astype(np.float64)
    if case is None:
        return indicators[:, 1:], covariates
    others = ~np.isin(classes, np.array([case, study.inputs.design.outcome.reference]))
    return indicators[:, classes == case], np.column_stack([covariates, indicators[:, others]])


def _excess_kurtosis(outcome: Floats) -> float:
    """Return that of the output with the heaviest tails, but more than 0."""
    kurtoses = np.mean(outcome**4, axis=0) / np.mean(outcome**2, axis=0) ** 2
    return float(max(kurtoses.max() - 3, 1e-6))


class Slab(NamedTuple):
    columns: Array
    rows: Floats  # each column has a norm of 1, or is 0
    squares: Floats  # what its sum of squares was


class Rows(Protocol):
    """An outcome and the features, in rows that are independent."""

    n_features: int
    outcome: Floats  # orthonormal
    outcome_norm: float  # what a single one was divided by
    freedom: float  # of a feature's variance
    kurtosis_per_sample: float  # large if the outcome rests on a few samples, as a rare class does
    noise_weights: Floats  # with these, its squared residuals add up to the variance of its effect

    def slabs(self) -> Iterator[Slab]: ...


class Comparison:
    """The outcome and the features in the same rows. Those of each level follow one another."""

    def __init__(self, study: StudyModel, case: int | None = None) -> None:
        model, clusters = study.model, study.resampling.clusters
        self._model, self.n_features = model, model.design.core.shape[1]
        strata = Clusters(_numbered(model.loss.strata_of(model.y.values)))
        self._strata = strata if len(strata) > 1 else None
        outcome, covariates = map(self._within_strata, outcome_and_covariates(study, case))
        self.levels: list[Level] = []
        for level in _levels(model.y.values, clusters):
            level = replace(level, basis=_basis(level.rows(covariates), covariates))
            if level.dimensions > 0 and _left_of(level.rows(outcome), outcome).any():
                self.levels.append(level)
        parts = [level.rows(outcome) for level in self.levels]
        dimensions = np.array([level.dimensions for level in self.levels], int)
        if clusters is None:
            dimensions -= len(strata) - 1
        self.dimensions, self.freedom = int(dimensions.sum()), 0.0
        if not parts or self.dimensions < 1:
            return
        rows = np.vstack(parts)
        self.outcome_norm = float(np.linalg.norm(rows))
        self.outcome = _left_of(rows, outcome) if rows.shape[1] == 1 else _basis(rows, outcome)
        # An effect gets its noise from each level in proportion to the outcome's share of it.
        level_of_row = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
        squares = np.bincount(level_of_row, np.sum(self.outcome**2, axis=1))
        shares, freedoms = squares / squares.sum(), np.maximum(dimensions - squares, _ROUNDING)
        self.freedom = float(1 / np.sum(shares / freedoms))
        self.noise_weights = np.sqrt(shares / freedoms)[level_of_row]
        self.spreads = np.sqrt(squares / dimensions)[level_of_row]  # of the outcome
        self.kurtosis_per_sample = _excess_kurtosis(self.outcome / self.spreads[:, None]) / len(
            rows
        )

    def _within_strata(self, values: Floats) -> Floats:
        return values if self._strata is None else self._strata.centred(values)

    @property
    def has_replicates(self) -> bool:
        return self.freedom > 1 - 1e-6

    def slab(self, features: Array) -> Slab:
        """Return some columns of X in these rows."""
        runtime.check()
        X = self._model.design.core.gather(features.astype(np.int32), self._model.threads)
        parts = [level.rows(self._within_strata(X)) for level in self.levels]
        rows = parts[0] if len(parts) == 1 else np.vstack(parts)
        squares = np.einsum("ij,ij->j", rows, rows)
        squares[squares <= _ROUNDING**2 * np.einsum("ij,ij->j", X, X)] = 0
        rows /= np.where(squares > 0, np.sqrt(squares), np.inf)
        return Slab(features, rows, squares)

    def slabs(self) -> Iterator[Slab]:
        """Yield all of X, some columns at a time."""
        count = -(-self.n_features * len(self._model.weights) // _SLAB)
        return map(
            self.slab, np.array_split(np.arange(self.n_features), min(count, self.n_features))
        )
