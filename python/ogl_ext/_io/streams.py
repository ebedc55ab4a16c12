"""The bytes of a file: with any compression undone."""

import io
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, cast

from xopen import xopen

from .._base import FilePath, checks
from .folders import refuse_folder

CHUNK_BYTES = 2**20  # stays in the cache
_PROOF = 2**27  # bytes that must expand at an impossible rate before the file is refused
_BGZF = b"\x1f\x8b\x08\x04"
_LAST_BLOCK = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
_WRAPPERS = (".gz", ".bgz", ".bz2", ".xz", ".zst")


def suffix(path: FilePath, *also: str) -> str:
    """Return a name's ending in lower case, before those of compression and any of `also`."""
    name = Path(str(path).lower())
    while name.suffix in (*_WRAPPERS, *also):
        name = name.with_suffix("")
    return name.suffix


def begins(path: FilePath, magic: bytes) -> bool:
    """Tell whether a file begins with these bytes. A pipe does not: it can be read only once."""
    if not Path(path).is_file():
        return False
    with Path(path).open("rb") as file:
        return file.read(len(magic)) == magic


def require_whole_bgzip(path: FilePath) -> None:
    """A bgzip file that is cut between two blocks would expand without an error."""
    if not begins(path, _BGZF):
        return
    with Path(path).open("rb") as file:
        is_bgzip = file.read(14)[12:] == b"BC"
        file.seek(max(Path(path).stat().st_size - len(_LAST_BLOCK), 0))
        if is_bgzip and file.read() != _LAST_BLOCK:
            raise ValueError(f"{path} is truncated: it lacks the last block of a bgzip file")


class _Metered(io.RawIOBase):
    """Counts what a decompressor has taken. Short reads keep that close to what it has used."""

    def __init__(self, file: io.BufferedReader) -> None:
        self._file, self.taken = file, 0

    def readable(self) -> bool:
        return True

    def peek(self, size: int) -> bytes:
        return self._file.peek(size)

    def readinto(self, buffer: Any) -> int:
        count = self._file.readinto(memoryview(buffer)[: 64 + self.taken // 64])
        self.taken += count
        return count


def _expanded(path: FilePath, stream: Any, raw: _Metered, size: int, kept: bool) -> Iterator[bytes]:
    """Yield the chunks. If the whole looks too large, read ahead to see whether that lasts."""
    total, held, limit = 0, list[bytes](), checks.usable_memory() if kept else math.inf
    while data := stream.read(CHUNK_BYTES):
        total, share = total + len(data), raw.taken / max(size, raw.taken)
        held.append(data)
        if total / share <= limit:
            yield from held
            held.clear()
        elif len(held) * CHUNK_BYTES > _PROOF:
            checks.require_memory(total / share, f"{path}, once expanded,")
    yield from held


def read_chunks(path: FilePath, *, kept: bool = True) -> Iterator[bytes]:
    """Yield the bytes of a file, compressed or not. What is `kept` must fit in the memory."""
    refuse_folder(path)
    require_whole_bgzip(path)
    with Path(path).open("rb") as file:
        raw, size = _Metered(file), Path(path).stat().st_size
        stream: Any = xopen(cast(Any, raw), "rb", threads=0)  # with no name, it goes by the content
        if stream is raw:
            while data := file.read(CHUNK_BYTES):
                yield data
            return
        with checks.damage(f"{path} is a truncated or damaged compressed file"):
            yield from _expanded(path, stream, raw, size, kept)
