"""The rows below a header, as a DataFrame.

Arrow's CSV reader parses them, since it reads each number exactly, and wide tables faster than
pandas' own. It is given only rows of the right length.
"""

import csv
import io
import re
from collections.abc import Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from ..._base import checks, notes
from .. import numbers
from ..rows import Rows
from . import columns

_SUMMARIES = ("total", "totals", "grand total", "sum", "mean", "average")
_NAMES = {"\t": "tabs", ";": "semicolons", ",": "commas", None: "spaces"}
_QUOTED = re.compile(r'"[^"]*"')
_BATCH_LETTERS, _BATCH_ROWS = 2**23, 500  # a batch has at least so many of both
_BYTES_PER_CELL = 16  # the numbers are copied once


def _is_regular(line: str, delimiter: str | None, width: int) -> bool:
    """Tell whether a line is a whole row of the right length, with no spaces before its cells."""
    between = delimiter or " "
    bare = _QUOTED.sub("x", line) if '"' in line else line
    if '"' in bare or f"{between} " in bare or bare.startswith(" "):
        return False
    if delimiter is None and ("\t" in bare or bare.endswith(" ")):
        return False
    return bare.count(between) == width - 1 and bool(line.strip(f'{between}"'))


def _regular_line(rows: Rows, number: int, line: str, width: int) -> str:
    """Write a row again as strict CSV, or return "" if it is empty."""
    if not any(cells := rows.split(number, line, rows.lines)):
        return ""
    if len(cells) < width or any(cells[width:]):
        raise ValueError(
            f"{rows.path}, line {number}: {len(cells)} cells, but the table has {width} columns. "
            "Look for a stray delimiter or quote, or a note below the table"
        )
    csv.writer(text := io.StringIO(), delimiter=rows.delimiter or " ").writerow(cells[:width])
    return text.getvalue().removesuffix("\r\n")


def regular_batches(rows: Rows, width: int) -> Iterator[tuple[list[int], bytes]]:
    """Yield the numbers of some lines, and their rows as strict CSV with `width` cells in each."""
    batch, size = dict[int, bytes](), 0
    for number, line in rows.lines:
        if not _is_regular(line, rows.delimiter, width):
            line = _regular_line(rows, number, line, width)
        if line:
            batch[number], size = line.encode(), size + len(line)
        if len(batch) >= _BATCH_ROWS and size >= _BATCH_LETTERS:
            yield [*batch], b"\n".join([*batch.values(), b""])
            batch, size = {}, 0
    if batch:
        yield [*batch], b"\n".join([*batch.values(), b""])


def _with_decimal_points(column: pd.Series) -> list[str]:
    """Rewrite the decimal commas in a column of text."""
    cells = columns.text(column)
    for i, cell in enumerate(cells):
        if "." in cell and numbers.is_number(cell):
            raise columns.fault(column, i, "has a point, and others a comma: use one decimal mark")
    return [cell.replace(",", ".") if numbers.is_number(cell) else cell for cell in cells]


@dataclass(frozen=True)
class _Parser:
    rows: Rows
    types: dict[str, pa.DataType]  # of the columns, by their numbers, as the first rows suggest
    missing: set[str]  # the marks for it that the first rows have
    decimal_mark: str

    def _read(self, text: bytes, types: dict[str, pa.DataType]) -> pa.Table:
        return pyarrow.csv.read_csv(
            pa.BufferReader(text),
            pyarrow.csv.ReadOptions(
                use_threads=False, block_size=len(text), column_names=[*self.types]
            ),
            pyarrow.csv.ParseOptions(delimiter=self.rows.delimiter or " "),
            pyarrow.csv.ConvertOptions(
                column_types=types,
                null_values=["", "NA", *self.missing],
                true_values=[],
                false_values=[],
                decimal_point=self.decimal_mark,
            ),
        )

    def parse(self, text: bytes) -> pd.DataFrame:
        with suppress(pa.ArrowInvalid):
            return self._read(text, self.types).to_pandas(use_threads=False)
        # Some column of numbers has a word. Letting Arrow find each type takes twice as long.
        with checks.damage(f"{self.rows.path} has a stray quote"):
            table = self._read(text, {j: it for j, it in self.types.items() if it == pa.string()})
            typed = [it.cast(pa.float64()) if it.type == pa.null() else it for it in table.columns]
            return pa.table(typed, table.column_names).to_pandas(use_threads=False)

    def batches(self) -> Iterator[tuple[list[int], pd.DataFrame]]:
        """Parse each batch in a thread, while the next is read."""
        with ThreadPoolExecutor(1) as pool:
            waiting = []
            for lines, text in regular_batches(self.rows, len(self.types)):
                waiting.append((lines, pool.submit(self.parse, text)))
                if len(waiting) > 1:
                    lines, parsed = waiting.pop(0)
                    yield lines, parsed.result()
            yield from ((lines, parsed.result()) for lines, parsed in waiting)


def read_batches(rows: Rows, header: list[str], as_text: Collection[int]) -> Iterator[pd.DataFrame]:
    """Yield the rows that are left, in batches. The columns `as_text` stay as they are written."""
    first_cells = rows.preview_cells()
    mark = rows.decimal_mark(first_cells)
    missing = {*filter(numbers.is_missing, {cell for _, cell in first_cells})} - {"", "NA"}
    types = dict.fromkeys(map(str, range(len(header))), pa.float64())
    words = (
        j
        for j, (_, cell) in enumerate(first_cells[: len(header)])
        if not (numbers.is_number(cell) or numbers.is_missing(cell))
    )
    types |= dict.fromkeys(map(str, [*as_text, *words]), pa.string())
    count = 0
    for lines, frame in _Parser(rows, types, missing, mark).batches():
        if len(frame) != len(lines):
            raise ValueError(f"{rows.path} has a stray quote at or below line {lines[0]}")
        frame.columns, frame.index = header, pd.Index(lines, name=f"{rows.path}, line")
        for j, column in columns.not_numeric(frame).items() if mark == "," else ():
            frame.isetitem(j, _with_decimal_points(column))
        count += len(frame)
        yield frame
    form = "" if rows.is_sheet else f", between {_NAMES.get(rows.delimiter, repr(rows.delimiter))}"
    form += ", with decimal commas" if mark == "," else ""
    form += f"; read as missing: {checks.examples(sorted(missing), 8)}" if missing else ""
    notes.guess(f"{rows.path}: {count} rows of {len(header)} cells{form}")


def read_body(rows: Rows, header: list[str], as_text: Collection[int]) -> pd.DataFrame:
    """Read all the rows that are left. The index has the numbers of their lines."""
    what, batches = f"the numbers of {rows.path}", []
    rows_by_size = Path(rows.path).stat().st_size / max(len(rows.next_line()), 8 * len(header))
    checks.require_memory(_BYTES_PER_CELL * len(header) * rows_by_size, what)
    for batch in read_batches(rows, header, as_text):
        batches.append(batch)
        checks.require_memory(_BYTES_PER_CELL * sum(it.size for it in batches), what)
    if not batches:
        raise ValueError(f"{rows.path} has no row below its header")
    frame = pd.concat(batches) if len(batches) > 1 else batches[0]
    if (label := columns.text(frame.iloc[-1:, 0])[0]).lower().rstrip(":") in _SUMMARIES:
        raise ValueError(
            f"{rows.path}, line {frame.index[-1]}: {label!r} is a summary, not a sample: "
            "remove the row"
        )
    return frame
