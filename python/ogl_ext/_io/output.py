"""Writing files so that none is ever left half-written."""

import csv
import io
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np

from .._base import FilePath

DRAFTS = f".{'[0-9a-f]' * 32}.part"  # a pattern for their names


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
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def atomic_folder(path: FilePath, names: Iterable[str]) -> Iterator[Path]:
    """A draft for the files of these `names`. A failure leaves the folder as it was."""
    folder = Path(path).resolve()
    existing = folder.exists()
    draft = (folder if existing else folder.parent) / f".{uuid.uuid4().hex}.part"
    draft.mkdir(parents=True)
    try:
        yield draft
        if not existing:
            draft.rename(folder)
        for name in names if existing else ():
            if (draft / name).exists():
                (draft / name).replace(folder / name)
            else:
                (folder / name).unlink(missing_ok=True)  # it belongs to the earlier results
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def write_text(path: FilePath, text: str) -> None:
    with atomic_file(path) as file:
        file.write(text.encode(errors="backslashreplace"))


def _cell(value: object) -> object:
    """A leading apostrophe keeps a spreadsheet from running a name as a formula."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return value


def csv_text(header: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, header))
    writer.writerows(map(_cell, row) for row in rows)
    return text.getvalue()
