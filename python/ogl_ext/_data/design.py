"""X as a fit or a prediction sees it, however it is stored."""

import sys
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._base import Array, Floats, Ids, MatrixLike, Names, SparseMatrix, _core, checks
from .compiled import local_design, packed_design
from .frames import names_of, rounding_of
from .genotypes import Genotypes, storage


@dataclass(frozen=True)
class Design:
    data: MatrixLike
    core: _core.Design
    names: Names
    rounding: Floats
    drops_constants: bool = False  # whether a constant column is left out even with no intercept
    training: Any = ...  # the rows that it has learnt from
    treatment: tuple[str, ...] = ()  # the steps that `data` has been through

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

    def times(self, columns: Ids, coefs: SparseMatrix, threads: int, rows: Any = ...) -> Floats:
        """``X[rows][:, columns] @ coefs.T``."""
        every = np.arange(self.core.shape[0], dtype=np.int32)
        checks.require_memory(16.0 * len(every[rows]) * coefs.shape[0], "the predictions")
        out = self.core.multiply(every[rows], columns, coefs.toarray().T, threads)
        if not np.isfinite(out).all():
            self.moments(np.ones(len(every)), threads)  # names the entry
        return out

    def trained_on(self, rows: Array, threads: int) -> "Design":
        """All of the samples, but with the means that fill missing calls from `rows` alone."""
        if not isinstance(self.data, Genotypes):
            return replace(self, training=rows)
        return replace(self, core=_genotype_core(self.data, threads, rows), training=rows)


def _genotype_core(X: Genotypes, threads: int, training: Array | None = None) -> _core.Design:
    whole, chunks = storage(X)
    whole = whole if training is None else replace(whole, training=whole.rows[training])
    if chunks is None:
        return packed_design(whole, threads)
    from .dask import genotype_design

    return genotype_design(whole, chunks)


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
        data, core = X, _genotype_core(X, threads)
    elif is_dask_array(X):
        from .dask import array_design

        core = array_design(data := with_known_shape(X))
    else:
        data, core = local_design(X)
    rounding = rounding_of(X, core.shape[1])
    return Design(data, core, column_names(X), rounding, isinstance(X, Genotypes))
