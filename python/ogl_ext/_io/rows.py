"""The rows of delimited text: what separates their cells, and where the table begins."""

import csv
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, dropwhile, product, tee

from .._base import FilePath, notes
from . import numbers
from .text import Line, read_lines
from .workbooks import is_workbook, read_sheet

Row = tuple[int, list[str]]  # the number of its first line, and its cells
HeaderTest = Callable[[list[str]], bool]
_DELIMITERS = ("\t", ";", ",", "|", None)  # None is any run of spaces and tabs
_SAMPLE, _SHORT_SAMPLE = 60, 20  # rows to guess from; fewer, once they have...
_SAMPLE_CELLS = 20_000  # ...so many cells


@dataclass(frozen=True)
class Dialect:
    """What the user may state, where a file leaves it open."""

    encoding: str | None = None
    decimal: str | None = None


class StrayQuote(ValueError):
    """A quote opens a cell that never ends."""


def _usual(widths: Sequence[int]) -> tuple[int, float]:
    """Return the commonest width, and the share of the rows that have it."""
    counts = Counter(widths)
    width = max(counts, key=lambda width: (counts[width], width), default=0)
    return width, counts[width] / max(len(widths), 1)


def _is_title(cells: list[str], width: int) -> bool:
    count = sum(map(bool, cells))
    if cells[0].endswith(":") and count <= 2:  # such as "Exported:" and a date
        return True
    return (width > 1 and count == 1 and bool(cells[0])) or 2 * count < width


def lines_of(path: FilePath, dialect: Dialect) -> Iterator[Line]:
    """Read the lines of a text, or the rows of a workbook as lines with tabs."""
    return read_sheet(path) if is_workbook(path) else read_lines(path, dialect.encoding)


class Rows:
    """A file that is read once, from the top, so it may be a pipe. Its next rows can be previewed.

    Empty rows, and lines that begin with ##, are skipped.
    """

    def __init__(
        self, path: FilePath, dialect: Dialect, lines: Iterator[Line] | None = None
    ) -> None:
        self.path, self.dialect, self.is_sheet = path, dialect, is_workbook(path)
        self.delimiter: str | None = "\t"
        self.lines: Iterator[Line] = (
            (number, line)
            for number, line in lines or lines_of(path, dialect)
            if line and not line.isspace() and not line.startswith("##")
        )

    def split(self, number: int, line: str, later: Iterator[Line]) -> list[str]:
        """Split a line into its cells. A quoted cell may go on in the `later` lines."""
        if '"' not in line:
            return [*map(str.strip, line.split(self.delimiter))]

        def lines() -> Iterator[str]:
            for _, text in chain([(number, line)], later):
                yield (text if self.delimiter else text.replace("\t", " ").strip()) + "\n"
            raise csv.Error("a quote is never closed")

        try:
            reader = csv.reader(lines(), delimiter=self.delimiter or " ", skipinitialspace=True)
            return [*map(str.strip, next(reader))]
        except csv.Error as error:
            raise StrayQuote(
                f"{self.path}, line {number}: {error}. Look for a stray quote"
            ) from None

    def _rows(self, lines: Iterator[Line]) -> Iterator[Row]:
        for number, line in lines:
            if any(cells := self.split(number, line, lines)):
                yield number, cells

    def __iter__(self) -> Iterator[Row]:
        return self._rows(self.lines)

    def take(self) -> Row:
        """Read the next row."""
        if (row := next(iter(self), None)) is None:
            raise ValueError(f"{self.path}: there is no row where one is needed")
        return row

    def skip_to(self, number: int) -> None:
        """Go on at the line with this number."""
        self.lines = dropwhile(lambda line: line[0] < number, self.lines)

    def _lines_ahead(self) -> Iterator[Line]:
        self.lines, ahead = tee(self.lines)
        return ahead

    def next_line(self) -> str:
        """Preview the next line as it is written, or return "" at the end."""
        return next(self._lines_ahead(), (0, ""))[1]

    def preview(self) -> Iterator[Row]:
        """Yield enough of the next rows to judge the table by. They are still to be read."""
        size = 0
        for count, row in enumerate(self._rows(self._lines_ahead()), 1):
            yield row
            size += len(row[1])
            if count >= (_SAMPLE if size < _SAMPLE_CELLS else _SHORT_SAMPLE):
                return

    def preview_cells(self, columns: Sequence[int] | None = None) -> list[tuple[int, str]]:
        """List the first cells of these columns, or of all, each with the number of its line."""
        found = list[tuple[int, str]]()
        for number, cells in self._rows(self._lines_ahead()):
            picked = cells if columns is None else [cells[j] for j in columns if j < len(cells)]
            found += ((number, cell) for cell in picked or [""])
            if len(found) >= _SAMPLE_CELLS:
                break
        return found

    def decimal_mark(self, cells: list[tuple[int, str]]) -> str:
        """Return the decimal mark that the user states, or else the one that these cells use."""
        return self.dialect.decimal or numbers.decimal_mark(self.path, cells, self.delimiter)

    def _share_of_usual_rows(self, delimiter: str | None, is_header: HeaderTest) -> float:
        self.delimiter = delimiter
        try:
            rows = [cells for _, cells in self.preview()]
        except StrayQuote:
            return 0
        width, share = _usual([*map(len, rows[-40:])])
        return share if width > 1 and any(map(is_header, rows)) else 0

    def guess_delimiter(self, is_header: HeaderTest = bool) -> None:
        """Find the delimiter that splits most rows into equally many cells, and finds a header."""
        if len(first := self.next_line()) == 5 and first.lower().startswith("sep="):
            self.delimiter = next(self.lines)[1][4]
        elif not self.is_sheet:
            tried = product(dict.fromkeys([is_header, bool]), (0.9, 0.5), _DELIMITERS)
            fitting = (
                delimiter
                for test, needed, delimiter in tried
                if self._share_of_usual_rows(delimiter, test) >= needed
            )
            self.delimiter = next(fitting, ",")

    def skip_titles(self) -> None:
        """Skip what stands above the header: short rows, and rows of text followed by more text."""
        rows = [*self.preview()]
        filled = [sum(map(bool, cells)) for _, cells in rows]
        width = _usual(filled)[0]
        first = next((k for k, (_, cells) in enumerate(rows) if not _is_title(cells, width)), 0)
        for k, (_, cells) in enumerate(rows[first : first + 10], first):
            if any(map(numbers.is_number, cells)):  # the header is the first of the fullest above
                first = max(range(first, k), key=filled.__getitem__, default=first)
                break
        if first:
            notes.guess(f"{self.path}: the table begins on line {rows[first][0]}, below a title")
            self.skip_to(rows[first][0])


def read_rows(path: FilePath, dialect: Dialect) -> list[list[str]]:
    """Read every row that is not empty, whatever its length."""
    rows = Rows(path, dialect)
    rows.guess_delimiter()
    return [cells for _, cells in rows]
