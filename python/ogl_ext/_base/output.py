"""Writing files so that none is ever left half-written."""

import csv
import errno
import io
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, TextIO

import numpy as np

from . import FilePath

OutputTable = dict[str, Any]  # columns by their names, each a list or an array
DRAFTS = f".{'[0-9a-f]' * 32}.part"  # a pattern for their names


def _move(source: Path, target: Path, shown: Path) -> None:
    try:
        source.replace(target)
    except PermissionError:  # Windows replaces no file that some program has open
        raise PermissionError(
            errno.EACCES,
            f"{shown} cannot be replaced. If it is open in another program, close it; or else "
            "check its permissions",
        ) from None


def _exchange(draft: Path, folder: Path, names: Sequence[str]) -> None:
    """The earlier results all make way first, and come back if any file cannot be moved."""
    (earlier := draft / "earlier").mkdir()
    moves = [(folder / name, earlier / name) for name in reversed(names)]
    moves += [(draft / name, folder / name) for name in names]
    with ExitStack() as undo:
        for source, target in moves:
            if source.is_dir():
                raise IsADirectoryError(f"{source} is a folder: move it, or write to another")
            if source.exists():
                target.parent.mkdir(exist_ok=True)
                _move(source, target, folder / source.name)
                undo.callback(_move, target, source, folder / source.name)
        undo.pop_all()


@contextmanager
def atomic_file(path: FilePath) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it is complete."""
    target = Path(path).resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot write {path}: the folder {target.parent} does not exist")
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        _move(draft, target, target)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def atomic_folder(path: FilePath, names: Sequence[str]) -> Iterator[Path]:
    """A draft for the files of these `names`, in a folder that exists.

    A failure leaves the folder as it was.
    """
    folder = Path(path).resolve()
    draft = folder / f".{uuid.uuid4().hex}.part"
    draft.mkdir()
    try:
        yield draft
        _exchange(draft, folder, names)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def write_bytes(path: FilePath, content: bytes) -> None:
    with atomic_file(path) as file:
        file.write(content)


def encoded(text: str) -> bytes:
    """Encode a text as UTF-8, even if a file's name in it was not."""
    return text.encode(errors="backslashreplace")


def write_text(path: FilePath, text: str) -> None:
    write_bytes(path, encoded(text))


def _cell(value: object) -> object:
    """A leading apostrophe keeps a spreadsheet from running a name as a formula."""
    if isinstance(value, str):
        return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
    return value.item() if isinstance(value, np.generic) else value


class _WithLineFeeds(NamedTuple):
    """The csv module quotes a carriage return only if its rows end in one, so that is cut here."""

    text: TextIO

    def write(self, row: str) -> None:
        self.text.write(row.removesuffix("\r\n") + "\n")


def _write_rows(text: TextIO, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    writer = csv.writer(_WithLineFeeds(text))
    writer.writerow(map(_cell, header))
    writer.writerows(map(_cell, row) for row in rows)


def csv_text(header: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    _write_rows(text := io.StringIO(), header, rows)
    return text.getvalue()


def write_csv(path: FilePath, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Write rows one by one, so that they need not be held at once."""
    with atomic_file(path) as file:
        text = io.TextIOWrapper(file, "utf-8", "backslashreplace", newline="")
        _write_rows(text, header, rows)
        text.detach()


def table_text(table: OutputTable, missing: str = "") -> str:
    """Format a table as CSV. A cell that is None is written as `missing`."""
    rows = zip(*table.values(), strict=True)
    return csv_text([*table], ([missing if it is None else it for it in row] for row in rows))
