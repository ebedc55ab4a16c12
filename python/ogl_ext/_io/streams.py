"""The bytes of a file: its compression undone, and its kind told from how it begins."""

import bz2
import gzip
import io
import lzma
import math
import re
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from .._base import FilePath, checks

_CHUNK = 2**20  # stays in the cache
_PROOF = 2**27  # bytes that must expand at an impossible rate before the file is refused
_WRAPPERS = (".gz", ".bgz", ".bz2", ".xz", ".zst")
_AS_GENOTYPES = "give it to --genotypes or read_genotypes"
_AS_TEXT = "save the table as CSV or Parquet"
_AS_TABLE = "only a table may be one, and it must not be compressed again"
# By how they begin: the name of each kind, and the way out where text was expected.
_BINARY = {
    rb"PAR1\x15": ("a Parquet file", _AS_TABLE),
    rb"\x89HDF": ("an HDF5 file", "only .h5ad is read, by --data"),
    rb"PK\x03\x04": ("a zip file or a workbook", f"unpack it, or {_AS_TEXT}"),
    rb"\xd0\xcf\x11\xe0": ("an old or encrypted workbook", "save it as .xlsx or CSV"),
    rb"\x6c\x1b[\0-\x04\x10\x11\x20\x21]": ("a PLINK genotype file", _AS_GENOTYPES),
    rb"BCF[\x02\x04]": ("a BCF file", _AS_GENOTYPES),
    rb".{7}\0.{8}bgen": ("a BGEN file", _AS_GENOTYPES),
    rb"BAM\x01|CRAM[\x01-\x04]": ("a file of aligned reads", "count them by gene first"),
    rb"RD[XAB]\d\n|[XB]\n\0\0\0": ("an R data file", _AS_TEXT),
    rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}": ("a SAS data set", _AS_TEXT),
    rb"\$FL[23]@": ("an SPSS file", _AS_TEXT),
    rb"<stata_dta>|[\x71-\x73][\x01\x02]\x01": ("a Stata file", _AS_TEXT),
    rb"ARROW1\0|FEA1": ("a Feather file", _AS_TEXT),
    rb"\x93NUMPY": ("a NumPy array", "give it to --data, uncompressed and named .npy"),
    rb"\x80[\x02-\x05]": ("a pickle", _AS_TEXT),
    rb"MATLAB \d\.\d MAT": ("a MATLAB file", _AS_TEXT),
    rb"SQLite format": ("an SQLite database", _AS_TEXT),
    rb"%PDF-": ("a PDF document", _AS_TEXT),
    rb"\x89PNG|\xff\xd8\xff": ("a picture", _AS_TEXT),
    rb"7z\xbc\xaf|Rar!\x1a|.{257}ustar[\0 ]": ("an archive", "unpack it"),
    rb"\x1f\x8b|\xfd7zXZ": ("compressed twice", "unpack it once"),
}


class Chunk(NamedTuple):
    data: bytes
    share: float  # of the file that has been read; 1 if its size is unknown


def suffix(path: FilePath, *also: str) -> str:
    """In lower case, and before the endings of compression and any of `also`."""
    name = Path(str(path).lower())
    while name.suffix in (*_WRAPPERS, *also):
        name = name.with_suffix("")
    return name.suffix


def begins(path: FilePath, magic: bytes) -> bool:
    """False for a pipe, which can be read only once."""
    if not Path(path).is_file():
        return False
    with Path(path).open("rb") as file:
        return file.read(len(magic)) == magic


def require_text(path: FilePath, head: bytes) -> None:
    for magic, (kind, advice) in _BINARY.items():
        if re.match(magic, head, re.DOTALL):
            raise ValueError(f"{path} is {kind}, not text: {advice}")


class _Metered(io.RawIOBase):
    """Counts what a decompressor has taken. Short reads keep that close to what it has used."""

    def __init__(self, file: io.BufferedReader) -> None:
        self._file, self.taken = file, 0

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        data = self._file.read(min(size, 64 + self.taken // 64))
        self.taken += len(data)
        return data


def _zstd(raw: Any) -> Any:
    import pyarrow as pa

    return pa.CompressedInputStream(raw, "zstd")


_CODECS: dict[str, tuple[bytes, Callable[[Any], Any]]] = {
    "gzip": (rb"\x1f\x8b", lambda raw: gzip.GzipFile(fileobj=raw)),
    "bz2": (rb"BZh\d(1AY&SY|\x17rE8P)", bz2.BZ2File),
    "xz": (rb"\xfd7zXZ\0", lzma.LZMAFile),
    "zstd": (rb"\x28\xb5\x2f\xfd", _zstd),
}


def _expanded(path: FilePath, stream: Any, raw: _Metered, size: int, kept: bool) -> Iterator[Chunk]:
    """While the whole looks too large for the memory, reads ahead to see whether that lasts."""
    total, held, limit = 0, list[bytes](), checks.usable_memory() if kept else math.inf
    while data := stream.read(_CHUNK):
        total, share = total + len(data), raw.taken / max(size, raw.taken)
        held.append(data)
        if total / share <= limit:
            yield from (Chunk(each, share) for each in held)
            held.clear()
        elif len(held) * _CHUNK > _PROOF:
            checks.require_memory(total / share, f"{path}, once expanded,")
    yield from (Chunk(each, 1.0) for each in held)


def read_chunks(path: FilePath, *, kept: bool = True) -> Iterator[Chunk]:
    """What is `kept` must fit in the memory."""
    with Path(path).open("rb") as file:
        head, size = file.peek(10), Path(path).stat().st_size
        codec = next((name for name, (magic, _) in _CODECS.items() if re.match(magic, head)), None)
        if codec is None:
            total = 0
            while data := file.read(_CHUNK):
                total += len(data)
                yield Chunk(data, total / max(size, total))
            return
        try:
            raw = _Metered(file)
            yield from _expanded(path, _CODECS[codec][1](raw), raw, size, kept)
        except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
            raise ValueError(f"{path} is a truncated or damaged {codec} file: {error}") from None
