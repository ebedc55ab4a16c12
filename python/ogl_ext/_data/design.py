"""X as a fit or a prediction sees it, however it is stored."""

import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._base import Array, Floats, Indices, MatrixLike, Names, _core, checks
from .compiled import local_design, packed_design
from .frames import names_of, rounding_of
from .genotypes import Genotypes, storage, with_chunks

_MOST_COPIED = 2**29  # bytes; each thread may hold such a copy
_MOST_DENSE_COPIED = 2**26
_CACHED = 2**16  # entries


@dataclass(frozen=True)
class Design:
    data: MatrixLike
    core: _core.Design
    names: Names
    rounding: Floats
    drops_constants: bool = False  # whether a constant column is left out even with no intercept
    training: Any = ...  # the rows that it has learnt from
    transforms: tuple[str, ...] = ()  # that `data` has been through
    # For genotypes: the core whose missing calls take their means from these rows.
    refill: Callable[[Array, int], _core.Design] | None = None
    portable_bytes: float | None = None  # its size, if its folds may be left to a cluster

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker that gets it reads all of X itself."""
        data = with_chunks(self.data, None) if isinstance(self.data, Genotypes) else self.data
        return _reopened, (data, self.names, self.rounding, self.transforms)

    def moments(self, weights: Floats, threads: int) -> tuple[Floats, Floats]:
        """Means and sums of squares. This pass over X is also the one that finds NaN."""
        mean, scatter = self.core.moments(weights, threads)
        sound = (np.abs(mean) < checks.LARGEST) & (scatter < checks.LARGEST**2)
        if not sound.all():
            j = int(np.argmin(sound))
            column = self.core.gather(np.array([j], np.int32), threads)[:, 0]
            i = np.argmax(np.where(np.isnan(column), np.inf, np.abs(column)))
            value = "NaN" if np.isnan(column[i]) else column[i]
            cure = "rescale the column" if np.isfinite(column[i]) else "X must be finite"
            raise ValueError(f"X[{i}, {self.names[j] if self.names else j!r}] is {value}: {cure}")
        return mean, scatter

    def times(self, columns: Indices, coefs: Floats, threads: int, rows: Any = ...) -> Floats:
        """Compute ``X[rows][:, columns] @ coefs.T``."""
        every = np.arange(self.core.shape[0], dtype=np.int32)
        checks.require_memory(16.0 * len(every[rows]) * coefs.shape[0], "the predictions")
        out = self.core.multiply(every[rows], columns, coefs.T, threads)
        if not np.isfinite(out).all():
            self.moments(np.ones(len(every)), threads)  # names the entry
        return out

    def trained_on(self, rows: Array, threads: int) -> "Design":
        """Return the design with its missing calls filled by the means of `rows` alone."""
        core = self.refill(rows, threads) if self.refill else self.core
        return replace(self, core=core, training=rows)

    def copy_of(self, rows: Array, threads: int) -> "Design | None":
        """Copy these samples, if they are packed genotypes and not too many.

        Their products take all the time, and would otherwise read the other samples too.
        """
        if not isinstance(self.core, _core.PackedDesign):
            return None
        if storage(self.data)[0].nbytes * len(rows) / len(self.data) > _MOST_COPIED:
            return None
        core = self.core.copy_of(rows.astype(np.int32), threads)
        return replace(self, data=self.data[rows], core=core, refill=None)

    def dense_copy_of(self, rows: Array) -> "Design | None":
        """The same for an array in memory."""
        X = self.data
        if not isinstance(X, np.ndarray) or X.nbytes * len(rows) / len(X) > _MOST_DENSE_COPIED:
            return None
        columns = np.empty((X.shape[1], len(rows)), X.dtype)
        step = max(_CACHED // len(X), 1)  # take would copy all of an X that is not contiguous
        for first in range(0, len(columns), step):
            some = slice(first, first + step)
            X.T[some].take(rows, axis=1, out=columns[some], mode="clip")
        data, core = local_design(columns.T)
        return replace(self, data=data, core=core)


def _reopened(data: MatrixLike, names: Names, rounding: Floats, steps: tuple[str, ...]) -> Design:
    return replace(as_design(data, 1), names=names, rounding=rounding, transforms=steps)


def _refilled(X: Genotypes, training: Array, threads: int) -> _core.Design:
    whole = storage(X)[0]
    return packed_design(replace(whole, training=whole.rows[training]), threads)


def _genotype_design(X: Genotypes, threads: int) -> Design:
    whole, chunks = storage(X)
    described = column_names(X), rounding_of(X, X.shape[1]), True
    if chunks is None:
        core = packed_design(whole, threads)
        return Design(X, core, *described, refill=partial(_refilled, X) if core.has_gaps else None)
    from .dask_genotypes import Store

    store = Store(whole, chunks)
    return Design(
        X,
        store.design(),
        *described,
        refill=lambda rows, _: store.design(rows),
        portable_bytes=whole.nbytes,
    )


def column_names(X: MatrixLike) -> Names:
    return tuple(X.variants) if isinstance(X, Genotypes) else names_of(X)


def is_dask_array(X: MatrixLike) -> bool:
    return "dask.array" in sys.modules and isinstance(X, sys.modules["dask.array"].Array)


def with_known_shape(X: MatrixLike) -> MatrixLike:
    """A Dask array that was filtered, or came from a DataFrame, has to count its rows."""
    return X.copy().compute_chunk_sizes() if is_dask_array(X) and np.isnan(X.shape).any() else X


def as_design(X: MatrixLike, threads: int = 0) -> Design:
    if isinstance(X, Design):
        return X
    if isinstance(X, Genotypes):
        return _genotype_design(X, threads)
    if is_dask_array(X):
        from .dask import array_design

        core = array_design(data := with_known_shape(X))
    else:
        data, core = local_design(X)
    return Design(data, core, column_names(X), rounding_of(X, core.shape[1]))
