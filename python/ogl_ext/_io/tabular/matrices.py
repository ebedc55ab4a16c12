"""Whole data sets in one file: .npy, .npz, .mat, delimited text and LIBSVM."""

import io
import re
from collections.abc import Mapping
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..._base import Array, FilePath, Floats, MatrixLike, checks
from .. import numbers, streams
from ..isolation import run_in_subprocess
from ..rows import Dialect
from ..text import read_lines
from . import columns, headers

Loaded = tuple[MatrixLike, Floats | None]  # the matrix, and the file's own y
_MATRIX_KEYS = ("X", "fea", "data", "images")


def load_array(path: FilePath) -> Array:
    try:
        array = np.lib.format.open_memmap(path, mode="r")
    except (ValueError, EOFError) as error:
        raise ValueError(f"{path} is not a complete .npy file of numbers: {error}") from None
    return checks.numeric(array, str(path))


def _as_response(values: Any, path: Path) -> Floats:
    labels = np.ravel(values)
    if labels.dtype.kind in "biuf":
        return checks.finite(labels, f"y in {path}")
    classes, codes = checks.distinct(labels, "y")
    if len(classes) != 2:
        raise ValueError(
            f"y in {path} must be numbers or two labels, not {checks.examples(classes)}"
        )
    return codes.astype(np.float64)


def _matlab_arrays(path: Path) -> Mapping[str, Any]:
    from scipy.io import loadmat

    try:
        return {key: value for key, value in loadmat(path).items() if not key.startswith("__")}
    except NotImplementedError:
        raise ValueError("it is in MATLAB's HDF5 format. Save it with -v7") from None


def _named_arrays(path: Path) -> Mapping[str, Any]:
    verdict = f"{path} cannot be read as {path.suffix}"
    if path.suffix.lower() == ".mat":
        path.stat()  # a missing file is not a damaged one
        arrays = run_in_subprocess(partial(_matlab_arrays, path), verdict)
    else:
        with path.open("rb") as file, checks.damage(verdict), np.load(file) as archive:
            arrays = {"X": sp.load_npz(path)} if "indptr" in archive else dict(archive)
    with checks.damage(verdict):
        for array in arrays.values():
            if hasattr(array, "check_format"):  # SciPy trusts the indices of a compressed matrix
                checks.well_formed(array)
    return arrays


def _from_named(path: Path, target: str | None) -> Loaded:
    arrays = _named_arrays(path)
    if target is not None and target not in arrays:
        raise ValueError(f"{path} has no array {target!r}, only {checks.examples(arrays)}")
    matrices = [key for key in _MATRIX_KEYS if key in arrays][:1] or [
        key for key, value in arrays.items() if sum(side > 1 for side in value.shape) > 1
    ]
    if len(matrices) != 1:
        raise ValueError(f"{path} holds {checks.examples(arrays)}: name the data matrix X")
    key = target or next((key for key in ("y", "Y") if key in arrays), None)
    return arrays[matrices[0]], None if key is None else _as_response(arrays[key], path)


def _from_libsvm(path: Path) -> Loaded:
    from sklearn.datasets import load_svmlight_file

    text = "".join(line + "\n" for _, line in read_lines(path))
    try:
        X, y = load_svmlight_file(io.BytesIO(text.encode()))
    except (ValueError, EOFError, OverflowError) as error:
        raise ValueError(f"{path} is not a sound LIBSVM file: {error}") from None
    return X.toarray() if X.nnz > X.shape[0] * X.shape[1] / 4 else X, y


def _numbered(first: list[str]) -> list[str] | None:
    names = [*map(str, range(len(first)))]  # also the header that pandas writes
    return names if first != names and all(map(numbers.is_number, first)) else None


def _from_table(path: Path, target: str | None) -> Loaded:
    frame = headers.read_table(path, Dialect(), _numbered)
    own = columns.find([*frame], target or "y", path) if target or "y" in frame else None
    of_text = columns.text_columns(frame)
    idle = {own, *headers.bookkeeping(frame), *of_text}
    advice = "Correct it, or remove the row or the column"
    features = [j for j, name in enumerate(frame) if name and j not in idle]
    X = columns.checked_matrix(frame, features, advice)
    if own is None:
        return X, None
    if own in of_text:
        return X, _as_response(columns.text(frame.iloc[:, own]), path)
    return X, _as_response(columns.checked_matrix(frame, [own], advice), path)


def _is_libsvm(path: Path) -> bool:
    if streams.begins(path, b"PAR1") or streams.begins(path, b"PK"):
        return False
    lines = islice(read_lines(path), 20)
    return any(re.match(r"\s*[-+.\deE]+\s+(qid:\d+\s+)?\d+:", line) for _, line in lines)


def read_matrix(path: Path, target: str | None = None) -> Loaded:
    """Read samples by features. A stack of pictures gives one row per picture."""
    suffix = path.suffix.lower()
    X: MatrixLike
    if suffix == ".npy":
        X, y = load_array(path), None
    elif suffix in (".npz", ".mat"):
        X, y = _from_named(path, target)
    else:
        X, y = _from_libsvm(path) if _is_libsvm(path) else _from_table(path, target)
    if X.ndim < 2 or X.shape[0] < 2 or np.prod(X.shape[1:]) < 2:
        raise ValueError(f"{path} needs at least 2 samples and 2 features, but has shape {X.shape}")
    if y is not None and len(y) != X.shape[0]:
        raise ValueError(f"{path} has {X.shape[0]} rows but {len(y)} values of y")
    if sp.issparse(X):
        return sp.csc_array(X, dtype=np.float64), y
    checks.require_memory(16.0 * X.size, str(path))
    return np.asfortranarray(checks.finite(X.reshape(len(X), -1), str(path))), y
