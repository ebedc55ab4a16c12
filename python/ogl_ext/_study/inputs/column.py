"""A column that describes the samples, from whichever table has it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._base import Array, FilePath, Floats, checks
from ..._io.tabular import columns, headers
from ..._io.tabular.ids import Match
from ..checks.missing_codes import with_null_as_label

_PLINK_MISSING = -9


class _Disagreement(ValueError):
    """Two rows of one sample have different values in a column."""


@dataclass(frozen=True, eq=False)
class Column:
    """Its cells are checked only when they are read, so a column that is not used does no harm."""

    table: FilePath  # its file, or the option that it was given as
    cells: pd.Series  # in the order of its own table
    match: Match | None = None  # of that table's rows to the samples, unless they are the samples
    in_memory: bool = False
    is_trait: bool = True  # and no ID or row number
    is_of_data: bool = False  # whether it came with the features
    feature: int | None = None  # its place among the features, if it is one of them

    @property
    def name(self) -> str:
        return str(self.cells.name)

    @property
    def is_categorical(self) -> bool:
        return columns.is_categorical(self.cells)

    @property
    def is_text(self) -> bool:
        return columns.is_text(self.cells)

    @property
    def rows(self) -> Array:
        """Each sample's row in the table, or -1."""
        return np.arange(len(self.cells)) if self.match is None else self.match.rows

    def where(self, sample: int) -> str:
        """Name the file and the cell of this sample's value."""
        return columns.where(self.cells, self.rows[sample])

    def is_same(self, other: "Column") -> bool:
        """Tell whether both are one column of one table, which may have been given twice."""
        in_memory = self.in_memory or other.in_memory
        return self.name == other.name and (in_memory or self.table == other.table)

    def _by_sample(self, values: Array) -> Array:
        """Give each sample the value of its rows, which must not disagree."""
        missing = pd.isna(values)
        for row, first, key in self.match.repeats if self.match else ():
            if missing[first]:
                values[first], missing[first] = values[row], missing[row]
            elif not missing[row] and values[row] != values[first]:
                raise _Disagreement(
                    f"{self.table} repeats the sample IDs, with different values: {key!r} has "
                    f"{checks.examples(values[[first, row]])} ({columns.where(self.cells, row)}). "
                    "Keep one row for each sample, or give each its own FID and IID in both files"
                )
        found: Array = values[self.rows]
        found[self.rows < 0] = None
        return found

    def _numbers(self, absent: float, advice: str) -> Floats:
        values = columns.values(self.cells)
        repeated = [it.row for it in self.match.repeats] if self.match else []
        used = np.isin(np.arange(len(values)), np.append(self.rows, np.array(repeated, int)))
        for row in np.flatnonzero(used & np.isinf(values))[:1]:
            raise columns.fault(self.cells, row, columns.NOT_A_NUMBER + advice)
        return np.where(values == absent, np.nan, values)

    def values(self, plink: bool, as_labels: bool = False, advice: str = "") -> Array:
        """Read a value for each sample: floats with NaN where missing, or labels with None."""
        absent = _PLINK_MISSING if plink else np.nan
        if not (as_labels or self.cells.dtype.kind == "b" or columns.is_text(self.cells, absent)):
            return self._by_sample(self._numbers(absent, advice))
        labels = columns.labels(self.cells)
        labels[plink & (labels == str(_PLINK_MISSING))] = None
        return self._by_sample(with_null_as_label(labels, columns.text(self.cells), self.name))

    def cluster_labels(self, plink: bool) -> Array:
        """Read its labels. In PLINK's files, a family ID of 0 is a person with no family."""
        labels = self.values(plink, as_labels=True)
        if headers.plain(self.name) == "fid":
            alone = np.flatnonzero(labels == "0")
            labels[alone] = [f"0 (sample {row + 1})" for row in alone]
        return labels

    def labels_unless_several(self, plink: bool) -> Array | None:
        """Read its labels; None if a sample has several, as of treatments or of visits."""
        try:
            return self.cluster_labels(plink)
        except _Disagreement:
            return None
