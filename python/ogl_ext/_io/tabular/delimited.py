"""The bulk of a delimited table, block by block, with no Python object for a number."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._base import Array, Mask, checks, notes
from ..rows import SHIELD, Rows, filled
from .cells import Cells, Parser, flags
from .tables import Table, Words

_SUMMARIES = ("total", "totals", "grand total", "sum", "mean", "average")
_NAMES = {"\t": "tabs", ";": "semicolons", ",": "commas", None: "spaces"}
_LETTERS = 2**21  # that are parsed at once


def _batches(
    rows: Rows, skip: Callable[[str], bool] | None
) -> Iterator[tuple[Array, list[str], float]]:
    """Line numbers, their text, and the share of the file so far."""
    for first, lines, share in rows.blocks():
        kept = [k for k in filled(lines, rows.delimiter) if not (skip and skip(lines[k]))]
        parts = max(sum(map(len, lines)) // _LETTERS, 1)
        for part in np.array_split(np.array(kept, np.int64), parts):
            if len(part):
                yield first + part, [lines[k] for k in part.tolist()], share


def split_cells(rows: Rows, numbers: Array, lines: list[str], width: int) -> Cells:
    """Row after row. The lines have these `numbers` in their file."""
    text = pa.array(lines, pa.string())
    if rows.delimiter is None:
        lists = pc.utf8_split_whitespace(pc.utf8_trim_whitespace(text))
    else:
        lists = pc.split_pattern(text, rows.delimiter)
    cells, starts = lists.values, lists.offsets.to_numpy()
    if SHIELD in "".join(lines):
        cells = pc.replace_substring(cells, SHIELD, rows.delimiter or " ")
    if ((counts := np.diff(starts)) == width).all():
        return cells
    owner = np.repeat(np.arange(len(lines)), counts)
    beyond = np.arange(len(cells)) - starts[owner] >= width
    stray = flags(pc.not_equal(pc.utf8_trim_whitespace(cells.filter(pa.array(beyond))), ""))
    if len(wrong := np.union1d(np.flatnonzero(counts < width), owner[beyond][stray])):
        raise ValueError(
            f"{rows.path}, line {numbers[wrong[0]]}: {counts[wrong[0]]} cells, but the table has "
            f"{width} columns. Look for a stray delimiter or quote, or a note below the table"
        )
    return cells.filter(pa.array(~beyond))


def _split_ahead(
    rows: Rows, width: int, skip: Callable[[str], bool] | None
) -> Iterator[tuple[Array, Cells, float]]:
    """A thread splits the next batch while this one is parsed."""
    with ThreadPoolExecutor(1) as pool:
        waiting = list[tuple[Array, Future[Cells], float]]()
        for numbers, lines, share in _batches(rows, skip):
            waiting.append((numbers, pool.submit(split_cells, rows, numbers, lines, width), share))
            if len(waiting) > 1:
                numbers, cells, share = waiting.pop(0)
                yield numbers, cells.result(), share
        yield from ((numbers, cells.result(), share) for numbers, cells, share in waiting)


def _located(lines: Array, header: list[str]) -> Callable[[int, int], str]:
    return lambda i, j: f"line {lines[i]}, column {header[j]!r}"


def _decimal_mark(rows: Rows, parse: Parser) -> str:
    try:
        return parse.decimal_mark()
    except ValueError as error:
        raise ValueError(f"{rows.path}: {error}") from None


def tables_in_turn(rows: Rows, header: list[str], labels: Mask) -> Iterator[Table]:
    """Like `read_body`, but a few rows at a time."""
    parse = Parser(rows.dialect.decimal, rows.delimiter)
    for numbers, cells, _ in _split_ahead(rows, len(header), None):
        values, words = parse(cells, labels, numbers.item)
        yield Table(rows.path, header, values, words, _located(numbers, header))
    _decimal_mark(rows, parse)


def read_body(
    rows: Rows, header: list[str], labels: Mask, skip: Callable[[str], bool] | None = None
) -> Table:
    """All the rows that are left. The `labels` columns keep their text, even if it is a number."""
    path, width, parse = rows.path, len(header), Parser(rows.dialect.decimal, rows.delimiter)
    values, words, places = np.empty((0, width)), [], [np.zeros(0, np.int64)]
    for numbers, cells, share in _split_ahead(rows, width, skip):
        block, own = parse(cells, labels, numbers.item)
        words.append(own._replace(rows=own.rows + len(values)))
        places.append(numbers)
        if values.nbytes > 2**26:  # enough to judge the whole by
            checks.require_memory(values.nbytes / share, f"the numbers of {path}")
        values.resize((len(values) + len(block), width), refcheck=False)  # in place, if it can
        values[-len(block) :] = block
    mark, line = _decimal_mark(rows, parse), np.concatenate(places)
    if not len(line):
        raise ValueError(f"{path} has no row below its header")
    if (label := cells[-width].as_py().strip()).lower().rstrip(":") in _SUMMARIES:
        raise ValueError(
            f"{path}, line {line[-1]}: {label!r} is a summary, not a sample: remove the row"
        )
    form = "" if rows.is_sheet else f", between {_NAMES.get(rows.delimiter, repr(rows.delimiter))}"
    if mark == ",":
        form += ", with decimal commas"
    if marks := sorted(parse.missing_marks - {"", "NA"}):
        form += f"; read as missing: {checks.examples(marks, 8)}"
    notes.guess(f"{path}: {len(line)} rows of {width} cells{form}")
    return Table(path, header, values, Words.joined(words), _located(line, header))
