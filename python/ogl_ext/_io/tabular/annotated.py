"""AnnData's .h5ad files: one matrix, which stays sparse, and the names of its genes and cells."""

import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import scipy.sparse as sp

from ..._base import FilePath, MatrixLike, checks, notes
from ..isolation import allow, run_in_subprocess
from .columnar import from_columns
from .orientation import Hints, best_names
from .tables import Table

_MAIN, _RAW = "X", "raw"  # what --layer calls the two matrices that are not layers
_COPIES = 3  # of X, while it is turned into compressed columns
_BYTES_PER_NODE = 10_000  # so that thousands of short columns get their time
_SECONDS_PER_STEP, _SECONDS_PER_BYTE = 5, 2e-6  # many times what a sound file takes


class Contents(NamedTuple):
    X: MatrixLike
    samples: list[str]
    obs: dict[str, Any]  # Arrow arrays
    namings: list[tuple[str, list[str]]]  # where the genes are named, and how
    layer: str  # which matrix X is
    others: list[str]


class NoSuchMatrix(ValueError):
    """Its text follows the name of the data."""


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
    checks.well_formed(X)
    return sp.csc_array(X)


def _arrow(column: Any) -> Any:
    try:
        return pa.array(column, from_pandas=True)
    except pa.ArrowException:  # it mixes numbers and text
        return pa.array(column.astype("string"), from_pandas=True)


def _chosen(
    layer: str | None, has_main: bool, has_raw: bool, layers: list[str]
) -> tuple[str, list[str]]:
    """The matrix to read, and the others."""
    present = {_MAIN: has_main, _RAW: has_raw}
    names = [*dict.fromkeys([name for name in present if present[name]] + layers)]
    if (layer := layer or _MAIN) not in names:
        raise NoSuchMatrix(
            f"has no matrix {layer!r}: give --layer, with one of {checks.examples(names, 8)}"
        )
    return layer, [name for name in names if name != layer]


def _contents(path: Path, id_column: str | None, layer: str | None) -> Contents:
    """HDF5 trusts its files, so this runs apart, and each step gets only so much time."""
    h5py, io = (checks.import_extra(name, "tables") for name in ("h5py", "anndata.io"))
    allow(_SECONDS_PER_STEP)
    with h5py.File(path) as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of older layouts, which are read all the same
        if absent := [key for key in ("obs", "var") if key not in file]:
            raise ValueError(f"it lacks {checks.examples(absent)}. Write it with AnnData")
        # Before AnnData 0.7, obs was one array, whose categories only its own reader can find.
        if isinstance(file["obs"], h5py.Dataset):
            _allow_reading(path, [file])
            return contents_of(io.read_h5ad(path), id_column, layer)
        has_raw = "X" in (file["raw"] if isinstance(file.get("raw"), h5py.Group) else ())
        layer, others = _chosen(layer, "X" in file, has_raw, [*file.get("layers", ())])
        keys = "X" if layer == _MAIN else f"layers/{layer}", "obs", "var"
        if layer == _RAW and has_raw:
            keys = "raw/X", "obs", "raw/var"
        _allow_reading(path, [file[key] for key in keys])
        X, obs, var = (io.read_elem(file[key]) for key in keys)
    return _described(X, obs, var, id_column, layer, others)


def _contents_or_lack(path: Path, id_column: str | None, layer: str | None) -> Contents | str:
    """Whatever is raised here counts as damage to the file, which a wrong --layer is not."""
    try:
        return _contents(path, id_column, layer)
    except NoSuchMatrix as error:
        return str(error)


def _allow_reading(path: Path, nodes: list[Any]) -> None:
    size = sum(map(_bytes, nodes))
    checks.require_memory(_COPIES * size, f"{path}, once expanded,")
    allow(_SECONDS_PER_STEP + _SECONDS_PER_BYTE * size)


def _described(
    X: MatrixLike, obs: Any, var: Any, id_column: str | None, layer: str, others: list[str]
) -> Contents:
    """`obs` and `var` are DataFrames."""
    naming = [name for name in var if np.asarray(var[name]).dtype.kind in "OU"]
    return Contents(
        _matrix(X, (len(obs), len(var))),
        [*map(str, obs.get(id_column, obs.index))],
        {str(name): _arrow(obs[name]) for name in obs},
        [("var_names", [*map(str, var.index)])]
        + [(repr(name), [*map(str, var[name])]) for name in naming],
        layer,
        others,
    )


def contents_of(data: Any, id_column: str | None, layer: str | None) -> Contents:
    """Of an AnnData, which is not changed."""
    data = data.to_memory() if data.isbacked else data
    layers = [name for name in data.layers if name is not None]
    layer, others = _chosen(layer, data.X is not None, data.raw is not None, layers)
    if layer == _RAW and data.raw is not None:
        X, var = data.raw.X, data.raw.var
    else:
        X, var = data.X if layer == _MAIN else data.layers[layer], data.var
    X = sp.csc_array(X, copy=True) if sp.issparse(X) else np.asarray(X)
    return _described(X, data.obs, var, id_column, layer, others)


def read_h5ad(path: FilePath, hints: Hints) -> tuple[Table, list[str], Table | None]:
    """The features, the samples, and the columns of obs."""
    file = Path(path).resolve()  # /dev/stdin is not the same in the other process
    read = partial(_contents_or_lack, file, hints.id, hints.layer)
    if isinstance(contents := run_in_subprocess(read, f"{path} is not a sound .h5ad file"), str):
        raise ValueError(f"{path} {contents}")
    return as_table(path, contents, hints)


def as_table(
    path: FilePath, contents: Contents, hints: Hints
) -> tuple[Table, list[str], Table | None]:
    X, samples, obs, namings, layer, unread = contents
    if hints.id and hints.id not in obs:
        raise ValueError(
            f"{path} has no column {hints.id!r} in obs, only {checks.examples(obs, 8)}"
        )
    source, names = namings[best_names([names for _, names in namings], hints)]
    text = f"{path}: the features are {layer!r}, named by {source}"
    if unread:
        text += f"; --layer picks another matrix ({checks.examples(unread)})"
    notes.guess(text)
    traits = from_columns(path, [*obs], [*obs.values()], lambda *_: False) if obs else None
    others = [other for _, other in namings if other is not names]
    return replace(Table.of(path, names, X), other_names=others), samples, traits
