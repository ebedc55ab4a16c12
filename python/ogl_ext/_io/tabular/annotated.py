"""AnnData's .h5ad files: one matrix, which stays sparse, and the names of its genes and cells."""

import warnings
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy.sparse as sp

from ..._base import FilePath, MatrixLike, checks
from .. import streams
from ..isolation import allow, run_in_subprocess

_MAIN, _RAW = "X", "raw"  # what --layer calls the two matrices that are not layers
_COPIES = 3  # of X, while it is turned into compressed columns
_BYTES_PER_NODE = 10_000  # so that thousands of short columns get their time
_SECONDS_PER_STEP, _SECONDS_PER_BYTE = 5, 2e-6  # many times what a sound file takes


class Annotated(NamedTuple):
    X: MatrixLike
    obs: pd.DataFrame
    var: pd.DataFrame
    layer: str  # which matrix X is
    other_layers: list[str]


class NoSuchMatrix(ValueError):
    """The data is sound, but lacks the layer that was asked for."""


def is_h5ad(path: FilePath) -> bool:
    return streams.begins(path, b"\x89HDF")


def _bytes(node: Any) -> float:
    """Estimate the size of a dataset or a group, once it is expanded."""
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


def _chosen(
    name: str, layer: str | None, has_main: bool, has_raw: bool, layers: list[str]
) -> tuple[str, list[str]]:
    """Name the matrix to read, and the others."""
    present = {_MAIN: has_main, _RAW: has_raw}
    names = [*dict.fromkeys([it for it in present if present[it]] + layers)]
    if (layer := layer or _MAIN) not in names:
        raise NoSuchMatrix(
            f"{name} has no matrix {layer!r}: give --layer, with one of {checks.examples(names, 8)}"
        )
    return layer, [it for it in names if it != layer]


def _contents(path: Path, layer: str | None, name: str) -> Annotated:
    """Read a file, with a time limit for each step, since damage can make HDF5 hang."""
    h5py, io = (checks.import_extra(it, "tables") for it in ("h5py", "anndata.io"))
    allow(_SECONDS_PER_STEP)
    with h5py.File(path) as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of older layouts, which are read all the same
        if absent := [key for key in ("obs", "var") if key not in file]:
            raise ValueError(f"it lacks {checks.examples(absent)}. Write it with AnnData")
        # Before AnnData 0.7, obs was one array, whose categories only its own reader can find.
        if isinstance(file["obs"], h5py.Dataset):
            _allow_reading(path, [file])
            return contents_of(io.read_h5ad(path), layer, name)
        has_raw = "X" in (file["raw"] if isinstance(file.get("raw"), h5py.Group) else ())
        layer, others = _chosen(name, layer, "X" in file, has_raw, [*file.get("layers", ())])
        keys = "X" if layer == _MAIN else f"layers/{layer}", "obs", "var"
        if layer == _RAW and has_raw:
            keys = "raw/X", "obs", "raw/var"
        _allow_reading(path, [file[key] for key in keys])
        X, obs, var = (io.read_elem(file[key]) for key in keys)
    return Annotated(_matrix(X, (len(obs), len(var))), obs, var, layer, others)


def _contents_or_lack(path: Path, layer: str | None, name: str) -> Annotated | str:
    """Read a file, or return the message for a wrong --layer. An error would count as damage."""
    try:
        return _contents(path, layer, name)
    except NoSuchMatrix as error:
        return str(error)


def _allow_reading(path: Path, nodes: list[Any]) -> None:
    size = sum(map(_bytes, nodes))
    checks.require_memory(_COPIES * size, f"{path}, once expanded,")
    allow(_SECONDS_PER_STEP + _SECONDS_PER_BYTE * size)


def contents_of(data: Any, layer: str | None, name: str) -> Annotated:
    """Take one matrix of an AnnData, which is not changed. Messages call it by this `name`."""
    data = data.to_memory() if data.isbacked else data
    layers = [it for it in data.layers if it is not None]
    layer, others = _chosen(name, layer, data.X is not None, data.raw is not None, layers)
    if layer == _RAW and data.raw is not None:
        X, var = data.raw.X, data.raw.var
    else:
        X, var = data.X if layer == _MAIN else data.layers[layer], data.var
    X = X.compute() if hasattr(X, "compute") else X  # as a Dask array is
    X = sp.csc_array(X, copy=True) if sp.issparse(X) else np.asarray(X)
    obs, var = pd.DataFrame(data.obs), pd.DataFrame(var)
    return Annotated(_matrix(X, (len(obs), len(var))), obs, var, layer, others)


def read_h5ad(path: FilePath, layer: str | None) -> Annotated:
    file = Path(path).resolve()  # /dev/stdin is not the same in the other process
    read = partial(_contents_or_lack, file, layer, str(path))
    if isinstance(contents := run_in_subprocess(read, f"{path} is not a sound .h5ad file"), str):
        raise ValueError(contents)
    return contents
