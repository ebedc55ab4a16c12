"""The file of a saved path: an .npz archive with a JSON header. docs/formats.md describes it."""

import json
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._base.types import Array, FilePath, SparseMatrix
from .output import atomic_file

FORMAT = "ogl_ext.path"
VERSION = 1

# The arrays with one row per λ: the kind of their dtype, and their dimensions.
_DENSE = {
    "lambdas": ("f", 1),
    "intercepts": ("f", 1),
    "covariate_coefs": ("f", 2),
    "objectives": ("f", 1),
    "gaps": ("f", 1),
    "converged": ("b", 1),
    "duals": ("f", 2),
    "n_discarded": ("i", 1),
    "n_iter": ("i", 1),
    "screen_seconds": ("f", 1),
    "solve_seconds": ("f", 1),
}
_SPARSE = {"coefs": "feature_names", "group_norms": "group_names"}  # and what names its columns
_PARTS = ("data", "indices", "indptr")
_DAMAGE = (
    ValueError, KeyError, TypeError, AttributeError, EOFError, OSError, OverflowError,
    RuntimeError, MemoryError, SyntaxError, zipfile.BadZipFile, zlib.error,
)  # fmt: skip


def _labels(values: Any) -> list[Any] | None:
    """Labels as JSON holds them: strings, numbers and booleans as they are, the rest as text."""
    if values is None:
        return None
    plain = (value.item() if isinstance(value, np.generic) else value for value in values)
    return [value if isinstance(value, str | int | float) else str(value) for value in plain]


def write(file: FilePath, contents: Mapping[str, Any]) -> None:
    """`contents` holds the fields of a path, and from the command line also "model"."""
    header = {"format": FORMAT, "version": VERSION, "model": contents.get("model")}
    header |= {
        "null_objective": contents["null_objective"],
        "classes": _labels(contents["classes"]),
    }
    arrays = {name: contents[name] for name in _DENSE}
    for name, labels in _SPARSE.items():
        header |= {
            f"{name}_columns": int(contents[name].shape[1]),
            labels: _labels(contents[labels]),
        }
        arrays |= {f"{name}_{part}": getattr(contents[name], part) for part in _PARTS}
    with atomic_file(file) as stream:
        np.savez_compressed(
            stream, header=np.frombuffer(json.dumps(header).encode(), "u1"), **arrays
        )


def _array(archive: Any, name: str, kind: str, ndim: int, rows: int | None = None) -> Array:
    array: Array = archive[name]
    if array.dtype.kind != kind or array.ndim != ndim or rows not in (None, len(array)):
        raise ValueError(f"{name} has the wrong type or shape")
    return array


def _sparse(archive: Any, name: str, shape: tuple[int, int]) -> SparseMatrix:
    parts = (_array(archive, f"{name}_{p}", "f" if p == "data" else "i", 1) for p in _PARTS)
    matrix = sp.csr_array(tuple(parts), shape=shape)
    matrix.check_format(full_check=True)
    return matrix


def _contents(archive: Any, header: Mapping[str, Any]) -> dict[str, Any]:
    rows = len(archive["lambdas"])
    if rows == 0:
        raise ValueError("it holds no fit")
    contents: dict[str, Any] = {n: _array(archive, n, *form, rows) for n, form in _DENSE.items()}
    for name, labels in _SPARSE.items():
        contents[name] = _sparse(archive, name, (rows, header[f"{name}_columns"]))
        contents[labels] = None if header[labels] is None else tuple(header[labels])
        if header[labels] is not None and len(header[labels]) != contents[name].shape[1]:
            raise ValueError(f"{labels} has the wrong length")
    classes = None if header["classes"] is None else np.array(header["classes"]).reshape(2)
    null_objective = float(header["null_objective"])
    return contents | {
        "classes": classes,
        "null_objective": null_objective,
        "model": header["model"],
    }


def read(file: FilePath) -> dict[str, Any]:
    with Path(file).open("rb") as stream:
        try:
            if not zipfile.is_zipfile(stream):
                raise ValueError("it is not a complete zip archive")
            stream.seek(0)
            with np.load(stream, allow_pickle=False) as archive:
                header = json.loads(archive["header"].tobytes())
                if header["format"] != FORMAT or header["version"] < 1:
                    raise ValueError("its header names another format")
                if header["version"] <= VERSION:
                    return _contents(archive, header)
        except _DAMAGE as error:
            raise ValueError(f"{file} is not a saved path, or is damaged: {error}") from None
    raise ValueError(
        f"{file} has format version {header['version']}, and this release reads up to {VERSION}: "
        "upgrade ogl_ext"
    )
