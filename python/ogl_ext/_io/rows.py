"""Delimited text as rows of cells: what separates them, and where the table begins."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

from .._base import FilePath, notes
from . import numbers, streams
from .text import Block, read_blocks
from .workbooks import read_sheet

Line = tuple[int, str]  # its number, and its text
SHIELD = "\0"  # stands for a delimiter between quotes; no text has it
_SPACES = "".join(filter(str.isspace, map(chr, range(0x3001))))
_DELIMITERS = ("\t", ";", ",", "|", None)  # None is any run of spaces and tabs
_SAMPLE, _SHORT_SAMPLE = 60, 20  # rows to guess from; fewer, once they have...
_SAMPLE_LETTERS = 2**22  # ...so many characters
_MOST_WRAPPED = 2000  # lines: a quote that is still open after them is a stray one


@dataclass(frozen=True)
class Dialect:
    """What the user may state, where a file leaves it open."""

    encoding: str | None = None
    decimal: str | None = None


def _shielded(cells: list[str], delimiter: str | None) -> str:
    if delimiter is None:
        return " ".join(re.sub(r"\s", SHIELD, cell) or SHIELD for cell in cells)
    if (line := delimiter.join(cells)).count(delimiter) < len(cells):
        return line
    return delimiter.join(cell.replace(delimiter, SHIELD) for cell in cells)


def _unquote(lines: list[str], later: Iterator[Block], delimiter: str | None) -> None:
    """In place. A cell of several lines leaves empty ones, and may draw on `later` blocks."""
    between = delimiter or " "

    def onwards(k: int) -> Iterator[str]:
        while k < len(lines):
            line, lines[k], k = lines[k], "", k + 1
            yield line + "\n"
            if k == len(lines):
                lines.extend(next(later, Block(0, [])).lines)

    for k, line in enumerate(lines):
        if (last := line.rfind('"')) < 0 or line.startswith("##"):
            continue
        if delimiter is None:
            lines[k] = line = line.replace("\t", " ")
        # Most often only the names at the start are quoted, so the rest is spared.
        cut = len(line) if (found := line.find(between, last)) < 0 else found
        try:
            cells = next(
                csv.reader([line[:cut]], delimiter=between, skipinitialspace=True, strict=True)
            )
            lines[k] = _shielded(cells, delimiter) + line[cut:]
        except csv.Error:
            cells = next(csv.reader(onwards(k), delimiter=between, skipinitialspace=True))
            lines[k] = _shielded(cells, delimiter)


def split(line: str, delimiter: str | None) -> list[str]:
    """The cells of a line whose quotes are gone."""
    if SHIELD in line:
        return [cell.replace(SHIELD, delimiter or " ").strip() for cell in line.split(delimiter)]
    return [*map(str.strip, line.split(delimiter))]


def filled(lines: list[str], delimiter: str | None) -> list[int]:
    """The places of the lines that are neither empty rows nor comments."""
    blank = _SPACES + (delimiter or SHIELD)
    return [k for k, line in enumerate(lines) if line.lstrip(blank) and line[:2] != "##"]


def _usual(widths: Sequence[int]) -> tuple[int, float]:
    """The commonest, and the share that it has."""
    counts = Counter(widths)
    width = max(counts, key=lambda width: (counts[width], width), default=0)
    return width, counts[width] / max(len(widths), 1)


def _guess_delimiter(sample: list[str]) -> str | None:
    for needed in (0.9, 0.5):
        for delimiter in _DELIMITERS:
            try:
                _unquote(lines := sample.copy(), iter(()), delimiter)
            except csv.Error:
                continue
            rows = [lines[k] for k in filled(lines, delimiter)][-40:]
            counts = [row.count(delimiter) + 1 if delimiter else len(row.split()) for row in rows]
            width, share = _usual(counts)
            if width > 1 and share >= needed:
                return delimiter
    return ","


def _is_title(cells: list[str], width: int) -> bool:
    count = sum(map(bool, cells))
    if cells[0].endswith(":") and count <= 2:  # such as "Exported:" and a date
        return True
    return (width > 1 and count == 1 and bool(cells[0])) or 2 * count < width


def _is_sheet(path: FilePath) -> bool:
    return streams.begins(path, b"PK\x03\x04")


def text_of(path: FilePath, dialect: Dialect) -> Iterator[Block]:
    return read_sheet(path) if _is_sheet(path) else read_blocks(path, dialect.encoding)


class Rows:
    """A file that is read once, from the top. The first rows can be looked at beforehand."""

    def __init__(
        self, path: FilePath, dialect: Dialect, text: Iterator[Block] | None = None
    ) -> None:
        self.path, self.dialect, self.is_sheet = path, dialect, _is_sheet(path)
        self._later = text or text_of(path, dialect)
        self._ahead = Block(1, [])
        self.delimiter: str | None = "\t"

    def _sample(self) -> list[Line]:
        """The lines of the first rows. A row goes on for as long as a quote is open."""
        found, count, quotes, letters, k = list[Line](), 0, 0, 0, 0
        while count < _SAMPLE if letters < _SAMPLE_LETTERS else len(found) < _SHORT_SAMPLE:
            if k == len(self._ahead.lines) and not self._extend():
                break
            line = self._ahead.lines[k]
            if line.lstrip(" \t;,|") and not line.startswith("##"):
                found.append((self._ahead.first + k, line))
                letters, quotes = letters + len(line), quotes + line.count('"')
                count += quotes % 2 == 0 or len(found) > _MOST_WRAPPED
            k += 1
        return found

    def _extend(self) -> bool:
        if (block := next(self._later, None)) is not None:
            self._ahead = Block(self._ahead.first, self._ahead.lines + block.lines, block.share)
        return block is not None

    def _skip_to(self, number: int) -> None:
        first, lines, share = self._ahead
        self._ahead = Block(number, lines[number - first :], share)

    def peek(self) -> str:
        """The next line that is not empty, as it is written."""
        while not (found := filled(self._ahead.lines, None)):
            self._skip_to(self._ahead.first + len(self._ahead.lines))
            if not self._extend():
                return ""
        return self._ahead.lines[found[0]]

    def take(self) -> tuple[int, list[str]]:
        """The next row, and its first line."""
        sample, lines = self._unquoted_sample()
        if not (places := filled(lines, self.delimiter)):
            raise ValueError(f"{self.path}: there is no row where one is needed")
        first = last = places[0]
        while lines[last + 1 : last + 2] == [""]:  # it was drawn into a cell of several lines
            last += 1
        self._skip_to(sample[last][0] + 1)
        return sample[first][0], split(lines[first], self.delimiter)

    def take_line(self) -> list[str]:
        """The line that `peek` gives, on its own: a stray quote cannot draw in the next."""
        lines = [self.peek()]
        self._skip_to(self._ahead.first + self._ahead.lines.index(lines[0]) + 1)
        self._unquote(lines, iter(()))
        return split(lines[0], self.delimiter)

    def look(self) -> Iterator[tuple[int, list[str]]]:
        """The first rows, which are still to be read."""
        sample, lines = self._unquoted_sample()
        for k in filled(lines, self.delimiter):
            yield sample[k][0], split(lines[k], self.delimiter)

    def _unquoted_sample(self) -> tuple[list[Line], list[str]]:
        sample = self._sample()
        lines = [line for _, line in sample]
        self._unquote(lines, iter(()))
        return sample, lines

    def _unquote(self, lines: list[str], later: Iterator[Block]) -> None:
        try:
            _unquote(lines, later, self.delimiter)
        except csv.Error as error:
            raise ValueError(f"{self.path}: {error}. Look for a stray quote") from None

    def guess_delimiter(self) -> None:
        sample = self._sample()
        if sample and len(sample[0][1]) == 5 and sample[0][1].lower().startswith("sep="):
            self.delimiter = sample[0][1][4]
            self._skip_to(sample[0][0] + 1)
        elif not self.is_sheet:
            self.delimiter = _guess_delimiter([line for _, line in sample])

    def skip_comments(self, line: int) -> None:
        """The header is on this line."""
        notes.guess(f"{self.path}: the table begins on line {line}, below comments")
        self._skip_to(line)

    def skip_titles(self) -> None:
        """What stands above the header: short rows, and rows of text followed by more text."""
        width = _usual([sum(map(bool, cells)) for _, cells in self.look()])[0]
        titles = next((k for k, row in enumerate(self.look()) if not _is_title(row[1], width)), 0)
        starts, fullest = [], list[int]()  # of the rows before the numbers begin
        for k, (number, cells) in enumerate(self.look()):
            starts.append(number)
            if k < titles:
                continue
            if any(map(numbers.is_number, cells)):  # the header is the first that is as full
                titles += fullest.index(max(fullest)) if fullest else 0
                break
            if len(fullest) == 9:
                break
            fullest.append(sum(map(bool, cells)))
        if titles:
            notes.guess(f"{self.path}: the table begins on line {starts[titles]}, below a title")
            self._skip_to(starts[titles])

    def blocks(self) -> Iterator[Block]:
        """All that is left, with its quotes gone."""
        ahead, self._ahead = [self._ahead], Block(0, [])
        for block in chain(ahead, self._later):
            self._unquote(block.lines, self._later)
            yield block

    def __iter__(self) -> Iterator[tuple[int, list[str]]]:
        for first, lines, _ in self.blocks():
            for k in filled(lines, self.delimiter):
                yield first + k, split(lines[k], self.delimiter)


def read_rows(path: FilePath, dialect: Dialect) -> list[list[str]]:
    """Every row that is not empty, whatever its length."""
    rows = Rows(path, dialect)
    rows.guess_delimiter()
    return [cells for _, cells in rows]
