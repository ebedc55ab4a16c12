"""Delimited text, as spreadsheets and scripts save it."""

import csv
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from .._base import FilePath, Floats, checks
from .._base.names import NameIndex
from . import numbers
from .text import read_lines, unquoted

Row = tuple[int, list[str]]  # a line number, and the cells
_DELIMITERS = ("\t", ";", ",", "|", None)  # None is any run of spaces and tabs
_SUMMARIES = ("total", "totals", "grand total", "sum", "mean", "average")


@dataclass(frozen=True)
class Dialect:
    """What the user may state, where a file leaves it open."""

    encoding: str | None = None
    decimal: str | None = None


@dataclass(frozen=True)
class Table:
    path: FilePath
    header: list[str]
    rows: list[Row]
    decimal: str

    def find(self, name: str) -> int:
        found = NameIndex(self.header).find(name)
        if len(found) != 1:
            raise ValueError(
                f"{self.path} has {len(found) or 'no'} columns named {name!r}. "
                f"Its columns are {checks.examples(self.header, 8)}"
            )
        return found[0]

    def text(self, column: int) -> list[str]:
        return [cells[column] for _, cells in self.rows]

    def is_text(self, column: int) -> bool:
        """Whether the column holds labels. One with some numbers is numeric, with faults."""
        filled = [cell for cell in self.text(column) if not numbers.is_missing(cell)]
        numeric = (numbers.is_number(cell) or numbers.starts_like_number(cell) for cell in filled)
        return bool(filled) and not any(numeric)

    def numbers(self, columns: Sequence[int], *, complete: bool = False) -> Floats:
        """With NaN for what is missing, unless the columns must be `complete`."""
        out = np.empty((len(self.rows), len(columns)))
        for i, (line, cells) in enumerate(self.rows):
            values = [numbers.to_number(cells[j], self.decimal) for j in columns]
            for j, value in zip(columns, values, strict=True):
                if value is None or (complete and value != value):
                    fault = "is not a plain number" if value is None else "is missing"
                    raise ValueError(
                        f"{self.path}, line {line}, column {self.header[j]!r}: {cells[j][:40]!r} "
                        f"{fault}. Correct it, or remove the row or the column"
                    )
            out[i] = values
        return out


def _split(
    lines: Sequence[tuple[int, str]], delimiter: str | None, most: int | None = None
) -> list[Row]:
    """The rows that are not empty."""
    if delimiter is None:
        rows = ((number, [unquoted(cell) for cell in line.split()]) for number, line in lines)
    else:
        texts = (line + "\n" for _, line in lines)
        reader = csv.reader(texts, delimiter=delimiter, skipinitialspace=True)
        rows = ((lines[reader.line_num - 1][0], [c.strip() for c in cells]) for cells in reader)
    return list(islice((row for row in rows if any(row[1])), most))


def _usual_width(rows: Sequence[Row]) -> tuple[int, float]:
    """The commonest number of cells, and the share of the rows that have it."""
    counts = Counter(len(cells) for _, cells in rows)
    width = max(counts, key=lambda width: (counts[width], width), default=0)
    return width, counts[width] / max(len(rows), 1)


def _guess_delimiter(lines: Sequence[tuple[int, str]]) -> str | None:
    for needed in (0.9, 0.5):
        for delimiter in _DELIMITERS:
            try:
                width, share = _usual_width(_split(lines, delimiter, 60)[-40:])
            except csv.Error:
                continue
            if width > 1 and share >= needed:
                return delimiter
    return ","


def _is_title(cells: list[str], width: int) -> bool:
    filled = sum(map(bool, cells))
    if cells[0].endswith(":") and filled <= 2:  # such as "Exported:" and a date
        return True
    return (width > 1 and filled == 1 and bool(cells[0])) or 2 * filled < width


def _without_titles(rows: list[Row]) -> list[Row]:
    """Drops what stands above the header: short rows, and rows of text followed by more text."""
    width = _usual_width([(line, [cell for cell in cells if cell]) for line, cells in rows[:60]])[0]
    first = next((k for k, row in enumerate(rows) if not _is_title(row[1], width)), 0)
    wordy = [not any(map(numbers.is_number, cells)) for _, cells in rows[first : first + 10]]
    if False in wordy:  # the header is the last full row before the numbers begin
        for k in range(first + 1, first + wordy.index(False)):
            if sum(map(bool, rows[k][1])) > sum(map(bool, rows[first][1])):
                first = k
    return rows[first:]


def split_rows(path: FilePath, dialect: Dialect) -> tuple[list[Row], str | None]:
    """Every row that is not empty, whatever its length, and the delimiter."""
    lines = [line for line in read_lines(path, dialect.encoding) if not line[1].startswith("##")]
    declared = lines and len(lines[0][1]) == 5 and lines[0][1].lower().startswith("sep=")
    delimiter = lines.pop(0)[1][4] if declared else _guess_delimiter(lines)
    try:
        return _split(lines, delimiter), delimiter
    except csv.Error as error:
        raise ValueError(f"{path}: {error}") from None


def read_rows(path: FilePath, dialect: Dialect) -> tuple[list[Row], str]:
    """Rows of equal length, from the header on if there is one, and the decimal mark."""
    rows, delimiter = split_rows(path, dialect)
    try:
        rows = _without_titles(rows)
        if not rows:
            raise ValueError("there is no row")
        body = ((line, cell) for line, cells in rows[1:] for cell in cells)
        mark = dialect.decimal or numbers.decimal_mark(body, delimiter)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    header = rows[0][1]
    one_more = all(len(cells) == len(header) + 1 for _, cells in rows[1:])
    if one_more and any(cells[-1] for _, cells in rows[1:]):
        header.insert(0, "")  # R leaves out the name of its column of row names
    width = max(k + 1 for k, cell in enumerate(header) if cell)
    for line, cells in rows:
        if len(cells) < width or any(cells[width:]):
            raise ValueError(
                f"{path}, line {line}: {len(cells)} cells, but line {rows[0][0]} has {width}. "
                "Look for a stray delimiter or quote, or a note below the table"
            )
        del cells[width:]
    line, (label, *_) = rows[-1]
    if len(rows) > 1 and label.lower().rstrip(":") in _SUMMARIES:
        raise ValueError(
            f"{path}, line {line}: {label!r} is a summary, not a sample: remove the row"
        )
    return rows, mark


def read_table(path: FilePath, dialect: Dialect) -> Table:
    rows, mark = read_rows(path, dialect)
    (line, header), *body = rows
    if all(map(numbers.is_number, header)) and not all(map(str.isdigit, header)):
        raise ValueError(f"{path}, line {line}: this looks like data. Add a row of column names")
    if not body:
        raise ValueError(f"{path} has no row below its header")
    repeated = [name for name, count in Counter(header).items() if name and count > 1]
    if repeated:
        raise ValueError(
            f"{path} repeats the column names {checks.examples(repeated)}: rename them"
        )
    return Table(path, header, body, mark)
