"""From what the user passes as X to the compiled design that reads it in place."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy.sparse as sp

from .. import _core
from .._base import checks
from .._base.types import Array, Floats, MatrixLike, SparseMatrix
from .._io.bed import Genotypes


@dataclass(frozen=True)
class Design:
    core: _core.Design
    names: tuple[str, ...] | None = None
    # Whether a constant column is left out even when there is no intercept.
    drops_constants: bool = False
    sparse: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        return self.core.shape

    def moments(self, weights: Floats, threads: int) -> tuple[Floats, Floats]:
        """Means and sums of squares. This pass over X is also the one that finds NaN."""
        mean, scatter = self.core.moments(weights, threads)
        sound = (np.abs(mean) < 1e100) & (scatter < 1e200)
        if not sound.all():
            j = int(np.argmin(sound))
            name = f" (column {self.names[j]!r})" if self.names else ""
            column = self.core.gather(np.array([j], np.int32), threads)[:, 0]
            i = np.argmax(np.where(np.isnan(column), np.inf, np.abs(column)))
            value = "NaN" if np.isnan(column[i]) else column[i]
            cure = "rescale the column" if np.isfinite(column[i]) else "X must be finite"
            raise ValueError(f"X[{i}, {j}]{name} is {value}: {cure}")
        return mean, scatter

    def times(self, coefs: SparseMatrix, threads: int = 0) -> Floats:
        """``X @ coefs.T``, reading only the columns that are used."""
        rows = self.shape[0]
        checks.require_memory(16.0 * rows * coefs.shape[0], "the predictions")
        out = np.zeros((coefs.shape[0], rows))
        if self.sparse:
            for k, (first, end) in enumerate(pairwise(coefs.indptr)):
                used = coefs.indices[first:end].astype(np.int32)
                out[k] = self.core.apply(used, coefs.data[first:end], threads)
        else:
            columns, step = np.unique(coefs.indices).astype(np.int32), max(2**21 // rows, 16)
            for part in np.split(columns, range(step, len(columns), step)):
                out += coefs[:, part] @ self.core.gather(part, threads).T
        if not np.isfinite(out).all():
            self.moments(np.ones(rows), threads)  # names the entry
        return out.T


def is_dask_array(X: MatrixLike) -> bool:
    return "dask.array" in sys.modules and isinstance(X, sys.modules["dask.array"].Array)


def as_design(X: MatrixLike, threads: int = 0) -> Design:
    if isinstance(X, Design):
        return X
    if isinstance(X, Genotypes):
        if X._chunks is None:
            return Design(X._compile(threads), drops_constants=True)
        from .dask import genotype_design

        return Design(genotype_design(X), drops_constants=True)
    if is_dask_array(X):
        from .dask import array_design

        _check_shape(X.shape)
        return Design(array_design(X))
    if sp.issparse(X):
        return Design(_sparse_design(X), sparse=True)
    names = tuple(map(str, X.columns)) if hasattr(X, "columns") else None
    if names and hasattr(X, "sparse"):
        return Design(_sparse_design(_sparse_frame(X)), names, sparse=True)
    return Design(_dense_design(checks.numeric(X, "X")), names)


def _check_shape(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or not (shape[0] > 0 and shape[1] > 0):
        raise ValueError(f"X must be a matrix of samples by features, not of shape {shape}")
    checks.integer(max(shape), "each side of X", most=checks.MOST_FEATURES)


def _dense_design(X: Array) -> _core.Design:
    _check_shape(X.shape)
    usable = X.dtype in (np.float32, np.float64) and X.flags.aligned
    if not (usable and X.itemsize in X.strides and all(s % X.itemsize == 0 for s in X.strides)):
        dtype = np.dtype(np.float32 if np.can_cast(X.dtype, np.float32) else np.float64)
        checks.require_memory(X.size * dtype.itemsize, f"converting X to contiguous {dtype}")
        X = np.array(X, dtype, order="F" if X.flags.f_contiguous else "C")
    return _core.dense_design_32(X) if X.dtype == np.float32 else _core.dense_design_64(X)


def _sparse_frame(frame: MatrixLike) -> SparseMatrix:
    if any(dtype.fill_value != 0 for dtype in frame.dtypes):
        raise ValueError(
            "X is a sparse DataFrame that fills with other than 0: use X.sparse.to_dense()"
        )
    return frame.sparse.to_coo()


def _sparse_design(X: SparseMatrix) -> _core.Design:
    _check_shape(X.shape)
    checks.require_memory(24.0 * X.nnz + 8.0 * X.shape[1], "X in compressed columns")
    if X.format in ("csc", "csr"):
        X = type(X)((X.data, X.indices, X.indptr), shape=X.shape)  # checking it may change it
        try:
            X.check_format(full_check=True)
        except ValueError as error:
            raise ValueError(f"X is not a well-formed sparse matrix: {error}") from None
    if X.dtype.kind not in "biuf":
        raise ValueError(f"X must hold real numbers, not {X.dtype}")
    X = X.astype(np.float64, copy=False).tocsc()
    if not X.has_canonical_format:
        X = X.copy()
        X.sum_duplicates()
    narrow = X.indices.dtype == X.indptr.dtype == np.int32
    starts, indices = (
        np.ascontiguousarray(a, np.int32 if narrow else np.int64) for a in (X.indptr, X.indices)
    )
    build: Callable[..., _core.Design] = (
        _core.sparse_design_32 if narrow else _core.sparse_design_64
    )
    return build(X.shape[0], starts, indices, np.ascontiguousarray(X.data))
