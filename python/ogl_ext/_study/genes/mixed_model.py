"""A cohort's outcome as the sum of small random effects: of all genes, and of some sets.

Hidden factors, such as batches, cell types or ancestry, move many genes at once. The effects of all
genes, the background, take them up. A set counts if effects of its own genes explain more.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._base import Array, Floats
from .comparison import Comparison, Slab
from .tails import TINY

# Beyond these sizes the background has only the first principal components.
_MOST_ROWS, _MOST_WORK = 4096, 1e12
_MOST_KEPT = 2**25  # entries
_COMPONENTS, _POWER_STEPS = 30, 2
_SHARES = np.linspace(0, 0.95, 96)  # of the variance, among which the background's is sought
_RATIOS = np.geomspace(1e-4, 1e3, 85)[:, None]  # of a set's variance to all the rest, likewise


class Component(NamedTuple):
    """Random effects that add these variances, along these directions, to a noise of 1."""

    directions: Floats
    variances: Floats

    def whiten(self, rows: Floats) -> Floats:
        shrinkage = 1 - 1 / np.sqrt(1 + self.variances)
        return np.asarray(
            rows - self.directions @ (shrinkage[:, None] * (self.directions.T @ rows))
        )


def _unit_columns(rows: Floats) -> Floats:
    norms = np.sqrt(np.einsum("ij,ij->j", rows, rows))
    return np.asarray(rows / np.where(norms > 0, norms, np.inf))


def _deviances(outcome: Floats, directions: Floats, variances: Floats, dimensions: int) -> Floats:
    """Return −2 log likelihood of an orthonormal outcome, for each row of added variances."""
    parts, outputs = directions.T @ outcome, outcome.shape[1]
    explained = np.einsum("ij,ki,il->kjl", parts, variances / (1 + variances), parts)
    left = np.linalg.slogdet(np.eye(outputs) - explained)[1]
    return np.asarray(dimensions * left + outputs * np.log1p(variances).sum(axis=1))


def fit_set(outcome: Floats, columns: Floats, dimensions: int) -> tuple[float, Component]:
    """Fit random effects of these columns. Also return twice their log likelihood ratio."""
    is_narrow = columns.shape[1] < len(columns)
    values, vectors = np.linalg.eigh(columns.T @ columns if is_narrow else columns @ columns.T)
    kept = values > 1e-9 * values.max(initial=0)
    values, vectors = values[kept], vectors[:, kept]
    directions = columns @ (vectors / np.sqrt(values)) if is_narrow else vectors
    variances = _RATIOS * values * dimensions / max(values.sum(), TINY)
    deviances = _deviances(outcome, directions, variances, dimensions)
    return -float(deviances.min()), Component(directions, variances[deviances.argmin()])


class Whitened:
    """The rows of a comparison, transformed so that the outcome's background is white noise."""

    def __init__(self, data: Comparison, has_background: bool = True) -> None:
        self.original, self.n_features, self.dimensions = data, data.n_features, data.dimensions
        outcome = np.linalg.qr(self._levelled(data.outcome))[0]
        self._background = Component(outcome[:, :0], np.zeros(0))
        self._kept: dict[int, Floats] = {}  # features that have been whitened
        self.share = 0.0  # of the variance that the background has
        if has_background:
            directions, eigenvalues = self._kinship()
            variances = np.outer(_SHARES / (1 - _SHARES), eigenvalues)
            best = _deviances(outcome, directions, variances, self.dimensions).argmin()
            self._background = Component(directions, variances[best])
            self.share = round(float(_SHARES[best]), 2)
        self.outcome = np.linalg.qr(self._background.whiten(outcome))[0]
        if self.outcome.shape[1] == 1:
            self.outcome *= np.sign(self.outcome[:, 0] @ data.outcome[:, 0])
        self.outcome_norm, self.freedom = 1.0, float(self.dimensions - outcome.shape[1])
        self.kurtosis_per_sample = data.kurtosis_per_sample
        self.noise_weights = np.full(len(outcome), self.freedom**-0.5)

    def _levelled(self, rows: Floats) -> Floats:
        """Give the outcome the same variance between clusters as within them."""
        return rows / self.original.spreads[:, None] if len(self.original.levels) > 1 else rows

    def _standardised_slabs(self) -> Iterator[Floats]:
        return (_unit_columns(self._levelled(it.rows)) for it in self.original.slabs())

    def _kinship(self) -> tuple[Floats, Floats]:
        """Find the eigenvectors of the samples' likeness, whose eigenvalues have a mean of 1."""
        count = len(self.original.outcome)
        if count <= _MOST_ROWS and count**2 * self.n_features <= _MOST_WORK:
            values, vectors = np.linalg.eigh(sum(it @ it.T for it in self._standardised_slabs()))
        else:  # by subspace iteration
            vectors = np.random.default_rng(0).normal(size=(count, _COMPONENTS))
            for _ in range(1 + _POWER_STEPS):
                basis = np.linalg.qr(vectors)[0]
                vectors = np.asarray(sum(it @ (it.T @ basis) for it in self._standardised_slabs()))
            vectors, values, _ = np.linalg.svd(vectors, full_matrices=False)
        return vectors, np.maximum(values, 0) * self.dimensions / self.n_features

    def _whiten(self, rows: Floats) -> Floats:
        return _unit_columns(self._background.whiten(self._levelled(rows)))

    def columns(self, features: Array) -> Floats:
        """Return some features, each with a norm of 1. Sets overlap, so those are kept."""
        if len(self._kept) * len(self.outcome) > _MOST_KEPT:
            self._kept.clear()
        if new := [j for j in features.tolist() if j not in self._kept]:
            whitened = self._whiten(self.original.slab(np.array(new, features.dtype)).rows)
            self._kept.update(zip(new, np.ascontiguousarray(whitened.T), strict=True))
        return np.array([self._kept[j] for j in features.tolist()]).T

    def slabs(self) -> Iterator[Slab]:
        for columns, rows, squares in self.original.slabs():
            yield Slab(columns, self._whiten(rows), (squares > 0).astype(np.float64))


class GrowingModel:
    """A mixed model to which sets are added, one at a time."""

    def __init__(self, data: Whitened) -> None:
        self._data, self._outcome = data, data.outcome
        self._components: list[Component] = []

    def _fit(self, features: Array) -> tuple[float, Component]:
        columns = self._data.columns(features)
        for component in self._components:
            columns = component.whiten(columns)
        return fit_set(self._outcome, columns, self._data.dimensions)

    def gain(self, features: Array) -> float:
        """Return twice the log likelihood that these features would add."""
        return max(self._fit(features)[0], 0) if len(features) else 0.0

    def add(self, features: Array) -> None:
        self._components.append(component := self._fit(features)[1])
        self._outcome = np.linalg.qr(component.whiten(self._outcome))[0]
