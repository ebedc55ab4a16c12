"""X as a fit or a prediction sees it, however it is stored."""

import functools
import sys
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._base import Array, Flags, Floats, Ids, MatrixLike, Names, SparseMatrix, _core, checks
from .compiled import check_shape, local_design, packed_design
from .genotypes import Genotypes, storage

# The range, relative to its size, of a column that is constant but for the rounding of its type.
_ROUNDING = {"float32": 2.0**-20, "float16": 2.0**-10}
_FLOAT64_ROUNDING = 1e-13  # of its standard deviation
_BATCH_ENTRIES, _LEAST_BATCH = 2**21, 16  # columns gathered at once: fewer calls, or less memory


@dataclass(frozen=True)
class Design:
    data: MatrixLike
    core: _core.Design
    names: Names
    rounding: Floats  # one for all columns, or one each
    drops_constants = False  # whether a constant column is left out even with no intercept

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

    def constants(self, weights: Floats, mean: Floats, scatter: Floats) -> Flags:
        size, rounding = weights.sum() * mean**2, np.broadcast_to(self.rounding, len(mean))
        constant = scatter <= _FLOAT64_ROUNDING**2 * size
        for j in np.flatnonzero(~constant & (scatter <= rounding**2 * size)):
            column = self.core.gather(np.array([j], np.int32), 1)[weights > 0]
            constant[j] = are_flat(column, rounding[j])[0]
        return np.asarray(constant)

    def times(
        self, columns: Ids, coefs: SparseMatrix, threads: int, rows: Any = slice(None)
    ) -> Floats:
        """``X[rows][:, columns] @ coefs.T``."""
        count = self.core.shape[0]
        shape = len(np.arange(count)[rows]), coefs.shape[0]
        checks.require_memory(16.0 * shape[0] * shape[1], "the predictions")
        out, step = np.zeros(shape), max(_BATCH_ENTRIES // count, _LEAST_BATCH)
        if sp.issparse(self.data):
            out += self.data[:, columns][rows] @ coefs.T.toarray()
        else:
            for part in (slice(first, first + step) for first in range(0, len(columns), step)):
                out += self.core.gather(columns[part], threads)[rows] @ coefs[:, part].T
        if not np.isfinite(out).all():
            self.moments(np.ones(count), threads)  # names the entry
        return out

    def trained_on(self, rows: Array, threads: int) -> "Design":
        """All of the samples, with whatever X learns from them learnt from `rows` alone."""
        return self

    def record(self, columns: Ids, means: Floats) -> tuple[list[float], list[Any] | None]:
        """What fills missing calls in these columns, and the sites and alleles of variants."""
        return means[columns].tolist(), None


@dataclass(frozen=True)
class GenotypeDesign(Design):
    training: Array | slice
    drops_constants = True

    def trained_on(self, rows: Array, threads: int) -> Design:
        return replace(self, core=_genotype_core(self.data, threads, rows), training=rows)

    def record(self, columns: Ids, means: Floats) -> tuple[list[float], list[Any] | None]:
        X = self.data
        counts = np.bincount(np.arange(len(X))[self.training], minlength=len(X))
        fields = X.chromosomes, X.positions, X.counted_alleles, X.other_alleles
        variants = zip(*(field[columns].tolist() for field in fields), strict=True)
        return self.core.correlate(counts / counts.sum(), columns, 1).tolist(), [
            *map(list, variants)
        ]


def _genotype_core(X: Genotypes, threads: int, training: Array | None = None) -> _core.Design:
    whole, chunks, _ = storage(X)
    whole = whole if training is None else replace(whole, training=whole.rows[training])
    if chunks is None:
        return packed_design(whole, threads)
    from .dask import genotype_design

    return genotype_design(whole, chunks)


def are_flat(columns: Floats, rounding: Floats) -> Flags:
    return np.asarray(np.ptp(columns, axis=0) <= rounding * np.abs(columns[0]))


@functools.cache
def _rounding(dtype: object) -> float:
    return max(size * (name in str(dtype).lower()) for name, size in _ROUNDING.items())


def rounding_of(X: MatrixLike) -> Floats:
    table = hasattr(X, "columns") and hasattr(X, "dtypes")
    return np.array([*map(_rounding, X.dtypes if table else [getattr(X, "dtype", None)])])


def column_names(X: MatrixLike) -> Names:
    if isinstance(X, Genotypes):
        return tuple(X.variants)
    return tuple(map(str, X.columns)) if hasattr(X, "columns") else None


def is_dask_array(X: MatrixLike) -> bool:
    return "dask.array" in sys.modules and isinstance(X, sys.modules["dask.array"].Array)


def as_design(X: MatrixLike, threads: int = 0) -> Design:
    if isinstance(X, Design):
        return X
    labels = column_names(X), rounding_of(X)
    if isinstance(X, Genotypes):
        return GenotypeDesign(X, _genotype_core(X, threads), *labels, slice(None))
    if not is_dask_array(X):
        return Design(*local_design(X), *labels)
    from .dask import array_design

    check_shape(X.shape)
    return Design(X, array_design(X), *labels)
