"""The expression BED of QTLtools, tensorQTL and GTEx, and their covariates, which are in rows."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._base import FilePath, Floats, checks, notes
from ..._base.chromosomes import chromosome_key
from .. import numbers
from ..rows import Dialect, Rows, read_rows
from ..text import read_lines
from . import columns, headers
from .delimited import read_batches
from .ids import People, likeness
from .parquet import is_parquet, read_parquet, row_names
from .samples import SampleTable, read_sample_table

_MOST_TITLES = 5  # rows, among which that of the samples is sought
_STRANDS = {"+", "-", "."}
_NAME, _GROUP, _STRAND = 3, 4, 5  # the last two are columns only in QTLtools' layout


class Gene(NamedTuple):
    name: str
    chromosome: str
    start: int  # counted from 1
    end: int  # the same, if the file gives only where transcription starts
    other_name: str  # QTLtools' group, which is often the gene's symbol


class ExpressionBed:
    """A file of genes by samples. A text is read once, and never held whole."""

    def __init__(self, path: FilePath, dialect: Dialect) -> None:
        self.path = path
        self._source: pd.DataFrame | Rows
        if is_parquet(path):
            frame = read_parquet(path)
            self._source = frame = frame.iloc[:, len(row_names(frame)) :]
            self._header, first = [*frame], [*map(str, frame.iloc[0, : _STRAND + 1])]
        else:
            self._source = rows = Rows(
                path, dialect, read_lines(path, dialect.encoding, kept=False)
            )
            headers.find_table(rows)
            self._header, first = rows.take()[1], next(rows.preview(), (0, []))[1]
        while self._header and not self._header[-1]:
            self._header.pop()
        self._has_strand = len(first) > _STRAND and (
            headers.plain(self._header[min(_STRAND, len(self._header) - 1)]) == "strand"
            or first[_STRAND] in _STRANDS - {"."}
        )
        self._leading = _STRAND + 1 if self._has_strand else _NAME + 1
        self.samples = self._header[self._leading :]
        is_placed = len(first) > _NAME and all(map(numbers.is_number, first[1:3]))
        if not (self.samples and is_placed) or numbers.is_number(self._header[1]):
            raise ValueError(
                f"{path} is no expression BED. That has a header, and in each row a chromosome, a "
                "start, an end, a gene, and a value for each sample. This begins with "
                f"{checks.examples(self._header, 6)}, and then {checks.examples(first, 6)}"
            )
        self.heading_of_names = self._header[_NAME]

    def _genes(self, frame: pd.DataFrame) -> list[Gene]:
        spans = columns.checked_matrix(frame, [1, 2], "Give each gene its position")
        if len(wrong := np.flatnonzero((spans % 1 != 0).any(axis=1) | (spans[:, 0] > spans[:, 1]))):
            raise ValueError(
                f"{columns.where(frame.iloc[:, 1], wrong[0])}: the start and the end must be whole "
                "numbers in ascending order"
            )
        starts, ends = spans.clip(-1, 2**53).astype(np.int64).T
        starts = np.minimum(starts + 1, ends)
        others = columns.text(frame.iloc[:, _GROUP]) if self._has_strand else [""] * len(frame)
        others = ["" if numbers.is_number(it) or numbers.is_missing(it) else it for it in others]
        names = columns.text(frame.iloc[:, _NAME])
        chromosomes = map(chromosome_key, columns.text(frame.iloc[:, 0]))
        return [*map(Gene, names, chromosomes, starts.tolist(), ends.tolist(), others)]

    def batches(self, samples: list[int]) -> Iterator[tuple[list[Gene], Floats]]:
        """Yield some genes, and their values in these samples, with NaN where one is missing."""
        places, frames = [self._leading + k for k in samples], iter([self._source])
        if isinstance(self._source, Rows):
            frames = read_batches(self._source, self._header, range(self._leading))
        for frame in frames:
            yield self._genes(frame), columns.checked_matrix(frame, places)


def _transposed(path: FilePath, dialect: Dialect, rows: list[list[str]]) -> SampleTable:
    """Transpose a row of samples and a row for each covariate. R leaves the first cell out."""
    samples = [cell for cell in rows[0] if cell]
    width = max(k for cells in rows[1:] for k, cell in enumerate(cells) if cell)
    samples = samples[-width:] if len(samples) <= width + 1 else samples[1:]
    for cells in rows[1:]:
        if numbers.is_number(cells[0]) and "." in cells[0]:
            raise ValueError(f"{path}: begin each row with a covariate's name, not {cells[0]!r}")
        if len(cells) <= len(samples) or any(cells[len(samples) + 1 :]):
            raise ValueError(
                f"{path}: the covariate {cells[0]!r} has {len(cells) - 1} values, but there are "
                f"{len(samples)} samples"
            )
    by_sample = zip(samples, *(cells[1:] for cells in rows[1:]), strict=False)
    plain = str.maketrans('\t"', " '")
    lines = ["\t".join(cell.translate(plain) for cell in cells) for cells in by_sample]
    header = ["IID", *(cells[0] for cells in rows[1:])]
    with notes.collected():  # they would describe the table as it is turned
        frame = headers.read_below(Rows(path, dialect, enumerate(lines, 1)), header)
    notes.guess(f"{path}: {len(header) - 1} covariates in rows")
    return SampleTable(path, frame.set_axis(pd.Index(samples, name=f"{path}, sample")))


def read_covariate_table(path: FilePath, dialect: Dialect, people: People) -> SampleTable:
    """Read covariates with the samples in their columns or rows, whichever has the IDs."""
    if is_parquet(path):
        return read_sample_table(path, dialect)
    rows = read_rows(path, dialect)
    across = [likeness(people.samples, [cells], roughly=True) for cells in rows[:_MOST_TITLES]]
    columns = [[cells[:width][-1] for cells in rows] for width in (1, 2)]
    if max(across, default=0) <= likeness(people.samples, columns, roughly=True):
        return read_sample_table(path, dialect)
    if len(rows := rows[int(np.argmax(across)) :]) < 2:
        raise ValueError(f"{path} has no covariate below its header")
    return _transposed(path, dialect, rows)
