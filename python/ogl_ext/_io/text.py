"""The one place where text is decoded."""

import codecs
import io
import re
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

from .._base import FilePath, checks
from .streams import Chunk, read_chunks

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_NOT_UTF8 = re.compile("[\udc80-\udcff]")  # as surrogateescape keeps such bytes
_LONGEST_LINE = 2**28
_PLINK = b"l\x1b"  # its .bed is easily given in place of a BED file of regions
_FOR_BINARY = "Save a table as CSV, .xlsx or Parquet, and give genotypes to --genotypes"


class Block(NamedTuple):
    """Some lines, without their ends."""

    first: int  # the number of the first
    lines: list[str]
    share: float = 1.0  # of the file, up to here


def _marked_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if 2 * zeros.count(0) > len(zeros):
            return encoding
    return None


def _opened(path: FilePath, kept: bool) -> tuple[Chunk, Iterator[Chunk]]:
    """The first chunk of a text, and the others."""
    chunks = read_chunks(path, kept=kept)
    head = next(chunks, Chunk(b"", 1.0))
    if head.data.startswith(_PLINK):
        raise ValueError(f"{path} is a PLINK genotype file: give it to --bfile or read_genotypes")
    if b"\0" in head.data[:512] and not _marked_encoding(head.data[:512]):
        raise ValueError(f"{path} is not text. {_FOR_BINARY}")
    return head, chunks


def _whole_lines(
    path: FilePath, encoding: str | None, head: Chunk, chunks: Iterator[Chunk]
) -> Iterator[tuple[str, float]]:
    """Runs of lines with a line feed between them, and the share of the file so far."""
    known = _marked_encoding(head.data[:512]) or encoding
    "".encode(known or "utf-8")  # refuses a codec that is not for text
    decoder = codecs.getincrementaldecoder(known or "utf-8")
    decode = io.IncrementalNewlineDecoder(decoder("strict" if known else "surrogateescape"), True)
    begun: list[str] = []
    for data, share in chain([head], chunks, [Chunk(b"", 1.0)]):
        done, end, rest = decode.decode(data, final=not data).rpartition("\n")
        if end:
            yield "".join([*begun, done]), share
            begun.clear()
        begun.append(rest)
        if sum(map(len, begun)) > _LONGEST_LINE:
            raise ValueError(f"{path} is not text: a line has over {_LONGEST_LINE:,} characters")
    if any(begun):
        yield "".join(begun), 1.0


def _from_windows(path: FilePath, lines: list[str], warn: bool) -> None:
    for k, line in enumerate(lines):
        if _NOT_UTF8.search(line):
            lines[k] = line.encode("utf-8", "surrogateescape").decode("cp1252")
            if warn:
                word = next(word for word in lines[k].split(" ") if not word.isascii()).strip()
                checks.warn(
                    f"{path} is not UTF-8, and is read as Windows-1252 ({word[:40]!r}). "
                    "If that is wrong, save it as UTF-8 (for a table, give --encoding)"
                )
            warn = False


def _blocks(
    path: FilePath, encoding: str | None, head: Chunk, chunks: Iterator[Chunk], first: int = 1
) -> Iterator[Block]:
    warn = True
    try:
        for text, share in _whole_lines(path, encoding, head, chunks):
            if "\0" in text:
                number = first + text.count("\n", 0, text.index("\0"))
                raise ValueError(
                    f"{path}, line {number}: this is not text (it has a zero byte). {_FOR_BINARY}"
                )
            lines = text.split("\n")
            if not text.isascii() and _NOT_UTF8.search(text):
                _from_windows(path, lines, warn)
                warn = False
            if "\x1a" in text or "\ufeff" in text:
                lines = [line.rstrip("\x1a").lstrip("\ufeff") for line in lines]
            count = len(lines)  # before the caller can change it
            yield Block(first, lines, share)
            first += count
    except UnicodeError as error:
        raise ValueError(f"{path} cannot be decoded ({error}): save it as UTF-8") from None
    except LookupError:
        raise ValueError(f"{encoding!r} is not the name of a text encoding") from None


def read_blocks(
    path: FilePath, encoding: str | None = None, *, kept: bool = True
) -> Iterator[Block]:
    """From plain or compressed text with any line end."""
    yield from _blocks(path, encoding, *_opened(path, kept))


def read_utf8(path: FilePath, encoding: str | None = None) -> Iterator[bytes]:
    """For a parser of bytes. Text that is not marked as anything else is passed on unchecked."""
    head, chunks = _opened(path, False)
    if encoding or _marked_encoding(head.data[:512]):
        blocks = _blocks(path, encoding, head, chunks)
        return ("\n".join([*block.lines, ""]).encode() for block in blocks)
    return (chunk.data for chunk in chain([head], chunks))


def lines_in(path: FilePath, data: bytes, first: int) -> list[str]:
    """Those in some of these bytes, which begin at the line with this number."""
    blocks = _blocks(path, None, Chunk(data, 1.0), iter(()), first)
    return [line for block in blocks for line in block.lines]


def read_lines(path: FilePath, encoding: str | None = None) -> Iterator[tuple[int, str]]:
    """Each with its number."""
    return chain.from_iterable(enumerate(it.lines, it.first) for it in read_blocks(path, encoding))


def unquoted(field: str) -> str:
    """A field without the spaces and quotes that a spreadsheet puts round it."""
    field = field.strip()
    if len(field) > 1 and field[0] == field[-1] == '"':
        return field[1:-1].replace('""', '"').strip()
    return field
