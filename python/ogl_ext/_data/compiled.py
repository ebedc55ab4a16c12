"""From the ways that X is stored to the compiled designs that read it in place."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.sparse as sp

from .._base import Array, Floats, Mask, MatrixLike, SparseMatrix, _core, checks

if TYPE_CHECKING:
    from .._io.genotypes.parts import PackedBlock


def local_design(X: MatrixLike) -> tuple[MatrixLike, _core.Design]:
    """Return the array or sparse matrix that is read for X, and the design that reads it."""
    if hasattr(X, "columns") and len(X.columns) and hasattr(X, "sparse"):
        if any(dtype.fill_value != 0 for dtype in X.dtypes):
            raise ValueError(
                "X is a sparse DataFrame that fills with other than 0: use X.sparse.to_dense()"
            )
        X = X.sparse.to_coo()
    return _sparse_design(X) if sp.issparse(X) else _dense_design(checks.numeric(X, "X"))


def packed_design(
    block: "PackedBlock", threads: int, fill: Floats | None = None
) -> _core.PackedDesign:
    if fill is None and block.training is not None:
        fill = packed_design(replace(block, rows=block.training, training=None), threads).fill
    given = np.zeros(0) if fill is None else fill
    samples = block.stored_samples, block.rows
    return _core.packed_design(block.packed(), *samples, given, block.transient, threads)


def never_called(block: "PackedBlock", threads: int) -> Mask:
    """The variants that are missing in every sample."""
    # With -1 for a missing call, the sum is minus the number of samples only if all are missing.
    design = packed_design(block, threads, np.full(block.variants, -1.0))
    every = np.arange(block.variants, dtype=np.int32)
    return design.correlate(np.ones(len(block.rows)), every, threads) < 0.5 - len(block.rows)


def check_shape(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or not (shape[0] > 0 and shape[1] > 0):
        raise ValueError(f"X must be a matrix of samples by features, not of shape {shape}")
    checks.integer(max(shape), "each side of X", most=checks.MOST_FEATURES)


def _dense_design(X: Array) -> tuple[Array, _core.Design]:
    check_shape(X.shape)
    usable = X.dtype in (np.float32, np.float64) and X.flags.aligned
    if not (usable and X.itemsize in X.strides and all(s % X.itemsize == 0 for s in X.strides)):
        dtype = np.dtype(np.float32 if np.can_cast(X.dtype, np.float32) else np.float64)
        checks.require_memory(X.size * dtype.itemsize, f"converting X to contiguous {dtype}")
        X = np.array(X, dtype, order="F" if X.flags.f_contiguous else "C")
    return X, _core.dense_design_32(X) if X.dtype == np.float32 else _core.dense_design_64(X)


def _sparse_design(X: SparseMatrix) -> tuple[SparseMatrix, _core.Design]:
    check_shape(X.shape)
    checks.require_memory(24.0 * X.nnz + 8.0 * X.shape[1], "X in compressed columns")
    if X.format in ("csc", "csr"):
        X = type(X)((X.data, X.indices, X.indptr), shape=X.shape)  # checking it may change it
        try:
            checks.well_formed(X)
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
    build: Any = _core.sparse_design_32 if narrow else _core.sparse_design_64
    return X, build(X.shape[0], starts, indices, np.ascontiguousarray(X.data))
