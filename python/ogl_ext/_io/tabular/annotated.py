"""AnnData's .h5ad files: X, which stays sparse, with the names of its genes and its cells."""

import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import scipy.sparse as sp

from ..._base import FilePath, MatrixLike, checks, notes
from ..isolation import allow, apart
from .columnar import from_columns
from .orientation import Hints, best_names
from .tables import Table

_KEYS = "X", "obs", "var"
_COPIES = 3  # of X, while it is turned into compressed columns
_BYTES_PER_NODE = 10_000  # so that thousands of short columns get their time
_SECONDS_PER_STEP, _SECONDS_PER_BYTE = 5, 2e-6  # many times what a sound file takes


class Contents(NamedTuple):
    X: MatrixLike
    samples: list[str]
    obs: dict[str, Any]  # Arrow arrays
    namings: list[tuple[str, list[str]]]  # where the genes are named, and how
    layers: list[str]


def _bytes(node: Any) -> float:
    """Of a dataset or a group, once it is expanded."""
    allow(_SECONDS_PER_STEP)
    dict(node.attrs)  # damage to them shows here, before a large file is allowed more time
    if hasattr(node, "values"):
        return _BYTES_PER_NODE + sum(map(_bytes, node.values()))
    return _BYTES_PER_NODE + 8.0 * float(node.size or 0)


def _matrix(X: MatrixLike, shape: tuple[int, int]) -> MatrixLike:
    if X.shape != shape or X.dtype.kind not in "biuf" or 0 in shape:
        raise ValueError(
            f"X is {X.dtype} of shape {X.shape}, but obs and var need numbers: {shape}"
        )
    if not sp.issparse(X):
        return X
    X.check_format(full_check=True)
    return sp.csc_array(X)


def _arrow(column: Any) -> Any:
    try:
        return pa.array(column, from_pandas=True)
    except pa.ArrowException:  # it mixes numbers and text
        return pa.array(column.astype("string"), from_pandas=True)


def _contents(path: Path, id_column: str | None) -> Contents:
    """HDF5 trusts its files, so this runs apart, and each step gets only so much time."""
    h5py, io = (checks.import_extra(name, "tables") for name in ("h5py", "anndata.io"))
    allow(_SECONDS_PER_STEP)
    with h5py.File(path) as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of older layouts, which are read all the same
        if absent := [key for key in _KEYS if key not in file]:
            raise ValueError(f"it lacks {checks.examples(absent)}. Write it with AnnData")
        layers, size = [*file.get("layers", ())], sum(_bytes(file[key]) for key in _KEYS)
        checks.require_memory(_COPIES * size, f"{path}, once expanded,")
        allow(_SECONDS_PER_STEP + _SECONDS_PER_BYTE * size)
        X, obs, var = (io.read_elem(file[key]) for key in _KEYS)
    return contents_of(X, obs, var, layers, id_column)


def contents_of(
    X: MatrixLike, obs: Any, var: Any, layers: list[str], id_column: str | None
) -> Contents:
    """`obs` and `var` are DataFrames."""
    naming = [name for name in var if np.asarray(var[name]).dtype.kind in "OU"]
    return Contents(
        _matrix(X, (len(obs), len(var))),
        [*map(str, obs.get(id_column, obs.index))],
        {str(name): _arrow(obs[name]) for name in obs},
        [("var_names", [*map(str, var.index)])]
        + [(repr(name), [*map(str, var[name])]) for name in naming],
        layers,
    )


def read_h5ad(path: FilePath, hints: Hints) -> tuple[Table, list[str], Table | None]:
    """The features, the samples, and the columns of obs."""
    read = partial(_contents, Path(path).resolve(), hints.id)  # /dev/stdin is not the same there
    return as_table(path, apart(read, f"{path} is not a sound .h5ad file"), hints)


def as_table(
    path: FilePath, contents: Contents, hints: Hints
) -> tuple[Table, list[str], Table | None]:
    X, samples, obs, namings, layers = contents
    if hints.id and hints.id not in obs:
        raise ValueError(
            f"{path} has no column {hints.id!r} in obs, only {checks.examples(obs, 8)}"
        )
    source, names = namings[best_names([names for _, names in namings], hints)]
    text = f"{path}: the features are X, named by {source}"
    if layers:
        text += f"; its layers are not read ({checks.examples(layers)})"
    notes.guess(text)
    traits = from_columns(path, [*obs], [*obs.values()], lambda *_: False) if obs else None
    others = [other for _, other in namings if other is not names]
    return replace(Table.of(path, names, X), other_names=others), samples, traits
