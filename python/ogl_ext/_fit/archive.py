"""An .npz archive of arrays and sparse matrices, with all else in a JSON header."""

import json
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from .._base import FilePath, checks
from .._base.output import atomic_file
from .._base.pickling import too_new


class Kind(NamedTuple):
    format: str
    version: int
    name: str  # for messages


PATH = Kind("ogl_ext.path", 4, "a saved path")
_LARGE = 2**20  # bytes of floats: compressing them would take long and save next to nothing
_PARTS = {"data": "f", "indices": "i", "indptr": "i"}  # and the kinds of their dtypes
_DAMAGE = (
    ValueError, LookupError, TypeError, AttributeError, EOFError, OSError, OverflowError,
    RuntimeError, MemoryError, SyntaxError, zipfile.BadZipFile, zlib.error,
)  # fmt: skip


def _label(value: Any) -> object:
    """Strings, numbers and booleans stay as they are; the rest becomes text."""
    plain = value.item() if isinstance(value, np.generic) else value
    return plain if isinstance(plain, str | int | float) else str(plain)


def write(file: FilePath, contents: dict[str, Any], kind: Kind = PATH) -> None:
    header: dict[str, Any] = {"format": kind.format, "version": kind.version}
    arrays: dict[str, Any] = {}
    for name, value in contents.items():
        if sp.issparse(value):
            header[f"{name}_columns"] = int(value.shape[1])
            arrays |= {f"{name}_{part}": getattr(value, part) for part in _PARTS}
        elif isinstance(value, np.ndarray):
            arrays[name] = value
        else:
            header[name] = [*map(_label, value)] if isinstance(value, tuple) else value
    text = json.dumps(header, default=_label).encode()
    with atomic_file(file) as stream, zipfile.ZipFile(stream, "w") as archive:
        for name, array in ({"header": np.frombuffer(text, "u1")} | arrays).items():
            member = zipfile.ZipInfo(f"{name}.npy")
            if array.dtype.kind != "f" or array.nbytes < _LARGE:
                member.compress_type = zipfile.ZIP_DEFLATED
            with archive.open(member, "w", force_zip64=True) as opened:
                np.lib.format.write_array(opened, array, allow_pickle=False)


def _contents(archive: Any, header: dict[str, Any]) -> dict[str, Any]:
    contents = header | dict(archive)
    for name in [key.removesuffix("_columns") for key in header if key.endswith("_columns")]:
        parts = tuple(contents[f"{name}_{part}"] for part in _PARTS)
        if [part.dtype.kind for part in parts] != [*_PARTS.values()]:
            raise ValueError(f"{name} has the wrong type")
        contents[name] = sp.csr_array(parts, shape=(len(parts[2]) - 1, header[f"{name}_columns"]))
        checks.well_formed(contents[name])
    return contents


def read(
    file: FilePath, check: Callable[[dict[str, Any], int], dict[str, Any]], kind: Kind = PATH
) -> dict[str, Any]:
    """Read an archive.

    `check` is given the contents and their version. What it raises is reported as damage.
    """
    with Path(file).open("rb") as stream:
        try:
            if not zipfile.is_zipfile(stream):
                raise ValueError("it is not a complete zip archive")
            stream.seek(0)
            with np.load(stream, allow_pickle=False) as archive:
                header = json.loads(archive["header"].tobytes())
                if header["format"] != kind.format or header["version"] < 1:
                    raise ValueError("its header names another format")
                if header["version"] <= kind.version:
                    return check(_contents(archive, header), header["version"])
        except _DAMAGE as error:
            raise ValueError(f"{file} is not {kind.name}, or is damaged: {error}") from None
    raise too_new(file, header["version"], kind.version)
