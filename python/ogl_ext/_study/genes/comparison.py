"""What a study compares: its independent rows, without the covariates and the pairs' levels."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import orth

from ..._base import Array, Floats, runtime
from ..._fit.solve import first_residuals, null_fit
from ..._select.clusters import Clusters
from ..fitting.model import StudyModel

_ROUNDING = 1e-9  # of a column's norm: a smaller remainder is taken for none
_SLAB = 2**22  # entries of X that are unpacked at once


def _left_of(adjusted: Floats, original: Floats) -> Floats:
    """The columns with a norm of 1, or 0 where only rounding is left of them."""
    norms, before = (np.sqrt(np.einsum("ij,ij->j", it, it)) for it in (adjusted, original))
    return np.asarray(adjusted / np.where(norms > _ROUNDING * before, norms, np.inf))


def _basis(adjusted: Floats, original: Floats) -> Floats:
    columns = _left_of(adjusted, original)
    return np.asarray(orth(columns, rcond=_ROUNDING)) if columns.any() else columns[:, :0]


def _numbered(*labels: Array) -> Array:
    """A number for each distinct row of these columns."""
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

    def confined(self, rows: Floats) -> Floats:
        """Project vectors of its rows onto the space that its own vectors lie in."""
        if self.clusters is not None and self.within:
            rows = self.clusters.centred(rows)
        return self.without_covariates(rows)

    @property
    def dimensions(self) -> int:
        assert self.basis is not None
        levelled = len(self.clusters) if self.clusters is not None and self.within else 0
        return int(self.basis.shape[0] - self.basis.shape[1] - levelled)


def _levels(values: Floats, clusters: Clusters | None) -> list[Level]:
    """Samples with the same cluster and the same outcome are replicates, and count as one."""
    if clusters is None:
        return [Level(None, None, within=False)]
    replicates = Clusters(_numbered(clusters.codes, values))
    of_averages = Clusters(clusters.codes[replicates.firsts])
    levels = [] if clusters.paired else [Level(replicates, of_averages, within=False)]
    return [*levels, Level(replicates, of_averages, within=True)]


def outcome_and_covariates(study: StudyModel) -> tuple[Floats, Floats]:
    """Classes are compared as in a linear model. Of other outcomes, it takes the null residuals."""
    model = study.model
    covariates = np.column_stack([np.ones(len(model.weights)), study.covariates])
    if not model.loss.labelled:
        return first_residuals(null_fit(model)), covariates
    indicators = np.equal.outer(model.y.values, np.unique(model.y.values)[1:])
    return indicators.astype(np.float64), np.column_stack([covariates, model.offset])


class Slab(NamedTuple):
    columns: slice
    rows: Floats  # each column has a norm of 1, or is 0
    squares: Floats  # what its sum of squares was


class Comparison:
    """The outcome and the features in the same rows. Those of each level follow one another."""

    def __init__(self, study: StudyModel) -> None:
        model, clusters = study.model, study.resampling.clusters
        self._model, self.n_features = model, model.design.core.shape[1]
        strata = Clusters(_numbered(model.loss.strata_of(model.y.values)))
        self._strata = strata if len(strata) > 1 else None
        outcome, covariates = map(self._within_strata, outcome_and_covariates(study))
        self.levels: list[Level] = []
        for level in _levels(model.y.values, clusters):
            basis = _basis(level.rows(covariates), covariates)
            level = Level(level.replicates, level.clusters, level.within, basis)
            if level.dimensions > 0 and _left_of(level.rows(outcome), outcome).any():
                self.levels.append(level)
        parts = [level.rows(outcome) for level in self.levels]
        self.level_of_row = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
        self.dimensions = sum(level.dimensions for level in self.levels)
        if clusters is None:
            self.dimensions -= len(strata) - 1
        self.outcome = self._orthonormal(np.vstack(parts), outcome) if parts else np.zeros((0, 0))

    @staticmethod
    def _orthonormal(rows: Floats, outcome: Floats) -> Floats:
        """A single outcome keeps its sign."""
        return _left_of(rows, outcome) if rows.shape[1] == 1 else _basis(rows, outcome)

    def _within_strata(self, values: Floats) -> Floats:
        return values if self._strata is None else self._strata.centred(values)

    @property
    def freedom(self) -> int:
        """The degrees of freedom that the outcome leaves."""
        return int(self.dimensions - self.outcome.shape[1])

    @property
    def has_replicates(self) -> bool:
        return bool(self.levels) and self.freedom > 0

    def confined(self, rows: Floats) -> Floats:
        parts = (
            level.confined(rows[self.level_of_row == k]) for k, level in enumerate(self.levels)
        )
        return np.vstack([*parts])

    def slabs(self) -> Iterator[Slab]:
        """Yield all of X, some columns at a time."""
        core, width = self._model.design.core, max(_SLAB // len(self._model.weights), 1)
        for first in range(0, self.n_features, width):
            runtime.check()
            columns = slice(first, min(first + width, self.n_features))
            X = core.gather(np.r_[columns].astype(np.int32), self._model.threads)
            parts = [level.rows(self._within_strata(X)) for level in self.levels]
            rows = parts[0] if len(parts) == 1 else np.vstack(parts)
            squares = np.einsum("ij,ij->j", rows, rows)
            squares[squares <= _ROUNDING**2 * np.einsum("ij,ij->j", X, X)] = 0
            rows /= np.where(squares > 0, np.sqrt(squares), np.inf)
            yield Slab(columns, rows, squares)
