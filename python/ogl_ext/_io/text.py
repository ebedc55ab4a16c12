"""The one place where text files are opened and decoded."""

import codecs
import gzip
import io
import zlib
from collections.abc import Iterator
from pathlib import Path

from .._base import FilePath, checks

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_NOT_TEXT = {
    b"PK\x03\x04": "a zip file or a workbook: save it as CSV",
    b"\xd0\xcf\x11\xe0": "a workbook: save it as CSV",
    b"\x6c\x1b\x01": "a PLINK genotype file, not text",
}


def _marked_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if 2 * zeros.count(0) > len(zeros):
            return encoding
    return None


def _decoded(path: Path, encoding: str | None) -> Iterator[str]:
    with path.open("rb") as file:
        stream = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
        head = stream.peek(512)[:512]
        for magic, kind in _NOT_TEXT.items():
            if head.startswith(magic):
                raise ValueError(f"{path} is {kind}")
        known = _marked_encoding(head) or encoding
        errors, warned = "strict" if known else "surrogateescape", False
        for line in io.TextIOWrapper(stream, known or "utf-8", errors):
            if known or line.isascii() or not any("\udc80" <= c <= "\udcff" for c in line):
                yield line
                continue
            legacy = line.encode("utf-8", "surrogateescape").decode("cp1252")
            if not warned:
                word = next(word for word in legacy.split(" ") if not word.isascii()).strip()
                checks.warn(
                    f"{path} is not UTF-8, and is read as Windows-1252 ({word[:40]!r}). "
                    "If that is wrong, save it as UTF-8 (for a table, give --encoding)"
                )
                warned = True
            yield legacy


def read_lines(path: FilePath, encoding: str | None = None) -> Iterator[tuple[int, str]]:
    """Numbered lines without their ends, from plain or gzipped text with any line end."""
    try:
        for number, line in enumerate(_decoded(Path(path), encoding), 1):
            if "\0" in line:
                raise ValueError(f"{path}, line {number}: this is not text (it has a zero byte)")
            yield number, line.rstrip("\n\x1a").lstrip("\ufeff")
    except UnicodeError as error:
        raise ValueError(f"{path} cannot be decoded ({error}): save it as UTF-8") from None
    except LookupError:
        raise ValueError(f"{encoding!r} is not the name of a text encoding") from None
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise ValueError(f"{path} is a truncated or damaged gzip file: {error}") from None


def unquoted(field: str) -> str:
    """A field without the spaces and quotes that a spreadsheet puts round it."""
    field = field.strip()
    if len(field) > 1 and field[0] == field[-1] == '"':
        return field[1:-1].replace('""', '"').strip()
    return field
