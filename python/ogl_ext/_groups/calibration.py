"""Weights under which pure noise is as likely to let in one group as another.

For noise ε, ‖X_gᵀε‖² is a weighted sum of χ² variables. The squared weight is its upper quantile,
from the one χ² that has the same three cumulants: the traces of the group's S, S² and S³. With a
background, S is that of the whitened columns.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from scipy.linalg import solve_triangular
from scipy.special import chdtri

from .._base import Array, Floats, Indices, SparseMatrix, runtime
from .._data.background import covariance_factor
from .._data.covariates import centred_basis
from .._data.design import Design
from .layout import Layout

_CHANCE = 0.25  # that noise passes some single feature's weight; the larger groups share as much
_NO_VARIANCE = 1e-10  # what rounding leaves of a column that the covariates explain
_CONSTANT = 1e-13  # the standard deviation of a constant column, relative to its mean
_MOST_ENTRIES = 2**23  # of X, unpacked at once
_CACHED_ENTRIES, _LEAST_COLUMNS = 2**17, 16  # the same, where it is read only once
# The Gram matrix of a large group on many samples is estimated from a sketch, in which the samples
# are added up in so many buckets, with random signs. More buckets would be more exact, and slower.
_BUCKETS, _MOST_SKETCHED = 1024, 2**25  # the second counts the entries that are held at once
_MANY_SAMPLES, _SMALL_GROUP = 4096, 64  # up to either, the exact matrix is cheap


class _Columns:
    """X with the mean and the covariates taken out, scaled so that its Gram matrix is S."""

    def __init__(self, design: Design, covariates: Floats, standardize: bool, threads: int) -> None:
        self.rows, count = design.core.shape
        self._core, self._threads = design.core, threads
        self._mean, scatter = design.moments(np.ones(self.rows), threads)
        noise = np.maximum(design.rounding / 2, _CONSTANT) * self._mean
        varies, every = scatter > self.rows * noise**2, np.arange(count, dtype=np.int32)
        self._basis = centred_basis(covariates)
        self._overlaps = np.zeros((count, self._basis.shape[1]))
        for k, direction in enumerate(self._basis.T):
            self._overlaps[:, k] = design.core.correlate(direction, every, threads)
        left = scatter - np.einsum("jk,jk->j", self._overlaps, self._overlaps)
        varies &= left > _NO_VARIANCE * scatter
        self._scale = varies / np.sqrt(np.where(varies & standardize, scatter, self.rows))
        self.variances = left * self._scale**2
        self.width = max(_MOST_ENTRIES // self.rows, 1)

    def exact(self, columns: Indices) -> Floats:
        """Read these columns exactly, one to a row."""
        runtime.check()
        part = self._core.gather(columns, self._threads).T - self._mean[columns, None]
        part -= part @ self._basis @ self._basis.T
        return part * self._scale[columns, None]

    @cached_property
    def _buckets(self) -> SparseMatrix:
        rng = np.random.default_rng(0)
        places = rng.integers(_BUCKETS, size=self.rows), np.arange(self.rows)
        signs = rng.choice([-1.0, 1.0], self.rows)
        return sp.csc_array((signs, places), shape=(_BUCKETS, self.rows))

    def sketched(self, columns: Indices) -> Floats:
        """The same, with buckets in place of the samples. The Gram matrix is S on average."""
        out = np.empty((len(columns), _BUCKETS))
        step = max(_CACHED_ENTRIES // self.rows, _LEAST_COLUMNS)
        for first in range(0, len(columns), step):
            runtime.check()
            part = self._core.gather(columns[first : first + step], self._threads)
            out[first : first + step] = [self._buckets @ column for column in part.T]
        out -= np.outer(self._mean[columns], self._buckets.sum(axis=1))
        out -= self._overlaps[columns] @ (self._buckets @ self._basis).T
        out *= self._scale[columns, None]
        return out


class _WhitenedColumns(_Columns):
    """Multiplied by L⁻¹, where L Lᵀ is the covariance of the noise and the background together."""

    def __init__(
        self,
        design: Design,
        covariates: Floats,
        standardize: bool,
        threads: int,
        share: float,
        kinship: Floats | None,
    ) -> None:
        """Prepare the columns.

        Any `kinship` is that of these columns, and saves a pass over them.
        """
        super().__init__(design, covariates, standardize, threads)
        every = np.arange(len(self.variances), dtype=np.int32)
        batches = np.split(every, range(self.width, len(every), self.width))
        if kinship is None:
            kinship = np.asarray(sum(part.T @ part for part in map(super().exact, batches)))
        self._factor = covariance_factor(kinship, share)
        parts = map(self.exact, batches)
        self.variances = np.concatenate([np.einsum("ji,ji->j", part, part) for part in parts])

    def exact(self, columns: Indices) -> Floats:
        plain = super().exact(columns).T
        return np.asarray(solve_triangular(self._factor, plain, lower=True, check_finite=False).T)

    @cached_property
    def _whitening_buckets(self) -> Floats:
        buckets = self._buckets.T.toarray()
        return np.asarray(solve_triangular(self._factor, buckets, lower=True, trans="T"))

    def sketched(self, columns: Indices) -> Floats:
        parts = map(super().exact, np.split(columns, range(self.width, len(columns), self.width)))
        return np.vstack([part @ self._whitening_buckets for part in parts])


def _powers(gram: Floats) -> tuple[float, float, float]:
    return float(np.trace(gram)), float(np.vdot(gram, gram)), float(np.vdot(gram @ gram.T, gram))


def _batches(groups: Layout, chosen: Array, width: int) -> Iterator[tuple[list[int], Indices]]:
    """Runs of the chosen groups, each with at most `width` columns between them, or just one."""
    batch, held = list[int](), set[int]()
    for g in chosen.tolist():
        members = {*groups.members(g).tolist()}
        if batch and len(held) + len(members - held) > width:
            yield batch, np.array(sorted(held), np.int32)
            batch, held = [], set()
        batch.append(g)
        held |= members
    if batch:
        yield batch, np.array(sorted(held), np.int32)


def _gram_traces(
    read: Callable[[Indices], Floats], width: int, groups: Layout, chosen: Array
) -> Floats:
    """Return the traces of the first three powers of each group's Gram matrix.

    `read` gives up to `width` columns, one to a row.
    """
    traces = np.zeros((3, len(groups.weights)))
    for batch, columns in _batches(groups, chosen, width):
        if len(columns) > width:
            parts = map(read, np.split(columns, range(width, len(columns), width)))
            traces[:, batch[0]] = _powers(np.asarray(sum(part.T @ part for part in parts)))
            continue
        held = read(columns)
        for g in batch:
            part = held[np.searchsorted(columns, groups.members(g))]
            traces[:, g] = _powers(part @ part.T if len(part) < part.shape[1] else part.T @ part)
    return traces[:, chosen]


def _from_sketch(found: Floats, first: Floats, ranks: Array) -> tuple[Floats, Floats]:
    """The traces of S² and S³ from the sketch's, by the moments of the Wishart distribution.

    The `first` trace is known, and scaling the sketch to it removes most of the error.
    """
    scale, m = first / np.maximum(found[0], np.finfo(float).tiny), _BUCKETS
    second = (found[1] * scale**2 - first**2 / m) / (1 + 1 / m)
    second = np.clip(second, first**2 / ranks, first**2)
    third = (found[2] * scale**3 - 3 * first * second / m - first**3 / m**2) / (1 + 3 / m)
    return second, np.clip(third, second**2 / first, second**1.5)


def _traces(X: _Columns, groups: Layout) -> Floats:
    sizes, traces = groups.sizes, np.zeros((3, len(groups.weights)))
    first = np.add.reduceat(X.variances[groups.indices], groups.starts[:-1])
    traces[:] = first, first**2, first**3  # which is right for one feature
    ranks, wanted = np.minimum(sizes, X.rows), (sizes > 1) & (first > 0)
    large = ranks > (min(_SMALL_GROUP, X.width) if X.rows > _MANY_SAMPLES else _BUCKETS)
    exact, sketched = np.flatnonzero(wanted & ~large), np.flatnonzero(wanted & large)
    traces[1:, exact] = _gram_traces(X.exact, X.width, groups, exact)[1:]
    found = _gram_traces(X.sketched, _MOST_SKETCHED // _BUCKETS, groups, sketched)
    traces[1:, sketched] = _from_sketch(found, first[sketched], ranks[sketched])
    return traces


def calibrate(
    groups: Layout,
    design: Design,
    covariates: Floats,
    standardize: bool = True,
    threads: int = 0,
    share: float = 0.0,
    kinship: Floats | None = None,
) -> Layout:
    """A group that is free or barred stays so, and one that cannot enter keeps its weight.

    The last two are the background's.
    """
    if not len(groups.weights):
        return groups
    given = design, covariates, standardize, threads
    columns = _WhitenedColumns(*given, share, kinship) if share else _Columns(*given)
    traces = _traces(columns, groups)
    penalised = (groups.weights > 0) & np.isfinite(groups.weights) & (traces[2] > 0)
    (c1, c2, c3), single = traces[:, penalised], groups.sizes[penalised] == 1
    freedom = c2 * (c2 / c3) ** 2
    quantiles = chdtri(freedom, _CHANCE / np.where(single, single.sum(), np.sum(~single)))
    weights = groups.weights.copy()
    weights[penalised] = np.sqrt(c1 + (quantiles - freedom) * np.sqrt(c2 / freedom))
    return replace(groups, weights=weights)
