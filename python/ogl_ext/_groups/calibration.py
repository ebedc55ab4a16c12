"""Weights under which pure noise is as likely to let in one group as another.

For noise ε, ‖X_gᵀε‖² is a weighted sum of χ² variables. The squared weight is its upper quantile,
from the one χ² that has the same three cumulants: the traces of the group's S, S² and S³.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.linalg import orth
from scipy.special import chdtri

from .._base import Array, Floats, Ids, runtime
from .._data.design import Design
from .layout import Layout

_CHANCE = 0.25  # that noise passes some single feature's weight; the larger groups share as much
_NO_VARIANCE = 1e-10  # what rounding leaves of a column that the covariates explain
_CONSTANT = 1e-13  # the standard deviation of a constant column, relative to its mean
_MOST_ENTRIES = 2**23  # of X, unpacked at once
_LARGEST_EXACT = 512  # samples or features; beyond it, random probes are cheaper
_PROBES = 48  # for the main directions, and as many for the rest


class _Columns:
    """X with the mean and the covariates taken out, scaled so that its Gram matrix is S."""

    def __init__(self, design: Design, covariates: Floats, standardize: bool, threads: int) -> None:
        self.rows, count = design.core.shape
        self._core, self._threads = design.core, threads
        self._mean, scatter = design.moments(np.ones(self.rows), threads)
        noise = np.maximum(design.rounding / 2, _CONSTANT) * self._mean
        varies, every = scatter > self.rows * noise**2, np.arange(count, dtype=np.int32)
        self._basis, left = _centred_basis(covariates), scatter.copy()
        for direction in self._basis.T:
            left -= design.core.correlate(direction, every, threads) ** 2
        varies &= left > _NO_VARIANCE * scatter
        self._scale = varies / np.sqrt(np.where(varies & standardize, scatter, self.rows))
        self.variances = left * self._scale**2
        self.width = max(_MOST_ENTRIES // self.rows, 1)

    def __getitem__(self, columns: Ids) -> Floats:
        """One to a row."""
        runtime.check()
        part = self._core.gather(columns, self._threads).T - self._mean[columns, None]
        part -= part @ self._basis @ self._basis.T
        return part * self._scale[columns, None]

    def _parts(self, columns: Ids) -> Iterator[tuple[slice, Floats]]:
        for first in range(0, len(columns), self.width):
            span = slice(first, first + self.width)
            yield span, self[columns[span]]

    def times(self, columns: Ids, coefs: Floats) -> Floats:
        return np.asarray(sum(part.T @ coefs[span] for span, part in self._parts(columns)))

    def gram_times(self, columns: Ids, coefs: Floats) -> Floats:
        images = self.times(columns, coefs)
        return np.vstack([part @ images for _, part in self._parts(columns)])


def _centred_basis(covariates: Floats) -> Floats:
    centred = covariates - covariates.mean(axis=0)
    norms = np.linalg.norm(centred, axis=0)
    varies = norms > _CONSTANT * np.linalg.norm(covariates, axis=0)
    return np.asarray(orth(centred[:, varies] / norms[varies]) if varies.any() else centred[:, :0])


def _exact_traces(part: Floats) -> tuple[float, float]:
    gram = part @ part.T if len(part) < part.shape[1] else part.T @ part
    return float(np.vdot(gram, gram)), float(np.vdot(gram @ gram, gram))


def _probed_traces(X: _Columns, members: Ids) -> tuple[float, float]:
    """Exact along the main directions, and Hutchinson's estimate for the rest."""
    main, rest = np.random.default_rng(0).choice([-1.0, 1.0], (2, len(members), _PROBES))
    main = np.linalg.qr(X.gram_times(members, main))[0]
    rest = (rest - main @ (main.T @ rest)) / np.sqrt(_PROBES)
    once = X.gram_times(members, np.hstack([main, rest]))
    return float(np.sum(once**2)), float(np.sum(X.times(members, once) ** 2))


def _traces(X: _Columns, groups: Layout) -> Floats:
    sizes, traces = groups.sizes, np.zeros((3, len(groups.weights)))
    first = np.add.reduceat(X.variances[groups.indices], groups.starts[:-1])
    traces[:] = first, first**2, first**3  # which is right for one feature
    probed = (sizes > 1) & ((sizes > X.width) | (np.minimum(sizes, X.rows) > _LARGEST_EXACT))
    for g in np.flatnonzero(probed):
        traces[1:, g] = _probed_traces(X, groups.members(g))
    exact: Array = np.flatnonzero((sizes > 1) & ~probed)
    for batch in np.split(exact, np.flatnonzero(np.diff(np.cumsum(sizes[exact]) // X.width)) + 1):
        columns = np.flatnonzero(groups.take(batch).covered()).astype(np.int32)
        part = X[columns] if len(batch) else np.zeros(0)
        for g in batch:
            traces[1:, g] = _exact_traces(part[np.searchsorted(columns, groups.members(g))])
    return traces


def calibrate(
    groups: Layout, design: Design, covariates: Floats, standardize: bool = True, threads: int = 0
) -> Layout:
    """A group that is free or barred stays so, and one that cannot enter keeps its weight."""
    if not len(groups.weights):
        return groups
    traces = _traces(_Columns(design, covariates, standardize, threads), groups)
    penalised = (groups.weights > 0) & np.isfinite(groups.weights) & (traces[2] > 0)
    (c1, c2, c3), single = traces[:, penalised], groups.sizes[penalised] == 1
    freedom = c2 * (c2 / c3) ** 2
    quantiles = chdtri(freedom, _CHANCE / np.where(single, single.sum(), np.sum(~single)))
    weights = groups.weights.copy()
    weights[penalised] = np.sqrt(c1 + (quantiles - freedom) * np.sqrt(c2 / freedom))
    return replace(groups, weights=weights)
