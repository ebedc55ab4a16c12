"""The one place where text is decoded."""

import codecs
import io
import math
from collections.abc import Iterable, Iterator
from itertools import chain

import charset_normalizer

from .._base import FilePath, checks
from .streams import CHUNK_BYTES, read_chunks

Line = tuple[int, str]  # its number, and its text
_WINDOWS = "cp1252"
_WIDE = ["utf_16", "utf_32", "utf_16_le", "utf_16_be"]  # only these have zero bytes
_NOT_ASCII = bytes(range(128, 256))
_LONGEST_LINE = 2**28
_PLINK = b"l\x1b"  # its .bed is easily given in place of a BED file of regions
_NOT_TEXT = (
    "is not text, or has a stray zero byte. Save a table as CSV, .xlsx or Parquet, and give "
    "genotypes to --genotypes"
)


def _find_encoding(path: FilePath, data: bytes, code_page: str | None) -> str:
    """Of the documented encodings that fit, pick the one that gives the fewest unusual letters."""
    encodings = _WIDE if b"\0" in data else ["utf_8", code_page or _WINDOWS]
    fitting = charset_normalizer.from_bytes(data, cp_isolation=encodings, threshold=math.inf)
    if not fitting and b"\0" in data:
        raise ValueError(f"{path} {_NOT_TEXT}")
    if not fitting:
        raise UnicodeError(f"it is neither UTF-8 nor {code_page or 'Windows-1252'}")
    # The library's own ranking is meant for prose, and takes some tables in UTF-8 for Windows-1252.
    best = min(fitting, key=lambda it: len(str(it)) - len(str(it).encode("ascii", "ignore")))
    loses_lines = 2 * str(best).count("\n") < data.count(b"\n")
    if best.encoding in _WIDE and not best.bom and loses_lines:  # it fits by chance
        raise ValueError(f"{path} {_NOT_TEXT}")
    if best.encoding == _WINDOWS and not code_page:
        word = next(word for word in str(best).encode().split() if not word.isascii()).decode()
        checks.warn(
            f"{path} is not UTF-8, and is read as Windows-1252 ({word[:40]!r}). "
            "If that is wrong, save it as UTF-8 (for a table, give --encoding)"
        )
    return best.encoding


def _with_whole_letters(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """Move the bytes that may begin a letter from the end of a chunk to the next one."""
    rest = b""
    for chunk in chunks:
        data = rest + chunk
        whole = (data.rstrip(_NOT_ASCII) or data) if len(chunk) == CHUNK_BYTES else data
        yield whole
        rest = data[len(whole) :]
    yield rest


def _decode(path: FilePath, chunks: Iterable[bytes], code_page: str | None) -> Iterator[str]:
    """Decode the chunks of a file. The first that is not plain ASCII shows its encoding."""
    decoder = None
    for number, data in enumerate(chain(_with_whole_letters(chunks), [b""])):
        if number == 0 and data.startswith(_PLINK):
            raise ValueError(
                f"{path} is a PLINK genotype file: give it to --bfile or read_genotypes"
            )
        try:
            if decoder is None and (not data.isascii() or (number == 0 and b"\0" in data)):
                decoder = codecs.getincrementaldecoder(_find_encoding(path, data, code_page))()
            text = decoder.decode(data, final=not data) if decoder else data.decode()
        except UnicodeError as error:
            raise ValueError(f"{path} cannot be decoded ({error}): save it as UTF-8") from None
        if "\0" in text:
            raise ValueError(f"{path} {_NOT_TEXT}")
        yield text.replace("\ufeff", "").replace("\x1a", "")  # marks of a file's start and end


def read_text(path: FilePath, encoding: str | None = None, *, kept: bool = True) -> Iterator[str]:
    """Yield a plain or compressed text in runs of whole lines, each ended by a line feed.

    What is `kept` must fit in the memory.
    """
    try:
        "".encode(encoding or _WINDOWS)
    except LookupError:
        raise ValueError(f"{encoding!r} is not the name of a text encoding") from None
    line_ends, unfinished = io.IncrementalNewlineDecoder(None, translate=True), list[str]()
    for text in _decode(path, read_chunks(path, kept=kept), encoding):
        finished, end, rest = line_ends.decode(text).rpartition("\n")
        if end:
            yield "".join([*unfinished, finished, end])
            unfinished.clear()
        unfinished.append(rest)
        if sum(map(len, unfinished)) > _LONGEST_LINE:
            raise ValueError(f"{path} is not text: a line has over {_LONGEST_LINE:,} characters")
    if any(unfinished):
        yield "".join([*unfinished, "\n"])


def numbered_lines(runs: Iterable[str], first: int = 1) -> Iterator[Line]:
    return enumerate(chain.from_iterable(run.split("\n")[:-1] for run in runs), first)


def read_lines(path: FilePath, encoding: str | None = None, *, kept: bool = True) -> Iterator[Line]:
    """Yield each line of a text with its number, and without its end."""
    return numbered_lines(read_text(path, encoding, kept=kept))


def unquoted(field: str) -> str:
    """Strip a field of the spaces and quotes that a spreadsheet puts round it."""
    field = field.strip()
    if len(field) > 1 and field[0] == field[-1] == '"':
        return field[1:-1].replace('""', '"').strip()
    return field
