"""Tables of phenotypes or covariates, joined to the samples on their IDs."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._base import Array, FilePath, checks
from . import numbers
from .tables import Dialect, Table, read_rows

ID_NAMES = frozenset({"iid", "id", "sample", "sample_id", "sampleid", "sample id", "eid"})


@dataclass(frozen=True)
class SampleTable:
    table: Table
    n_keys: int  # 2 for FID and IID, 1 for IID alone

    @property
    def value_columns(self) -> list[int]:
        return list(range(self.n_keys, len(self.table.header)))

    def rows_of(self, families: Sequence[str] | None, samples: Sequence[str]) -> Array:
        """The table's row for each sample, or -1 if it has none."""
        path, own = self.table.path, self.table.text(self.n_keys - 1)
        theirs: list[object] = list(samples)
        ours: list[object] = list(own)
        if self.n_keys == 2 and families is not None:
            kin = self.table.text(0)
            # A family ID of 0, or one that repeats the sample's, says nothing.
            if all(
                set(f) != {"0"} and list(f) != list(s) for f, s in ((kin, own), (families, samples))
            ):
                theirs, ours = (
                    list(zip(families, samples, strict=True)),
                    list(zip(kin, own, strict=True)),
                )
        for keys, where in ((ours, path), (theirs, "the data")):
            if repeated := [key for key, count in Counter(keys).items() if count > 1]:
                raise ValueError(
                    f"{where} repeats the sample IDs {checks.examples(repeated)}: "
                    "each sample needs its own IID, or its own FID and IID in both files"
                )
        index = {key: row for row, key in enumerate(ours)}
        rows = np.array([index.get(key, -1) for key in theirs])
        if (rows < 0).all():
            raise ValueError(
                f"no sample of {path} is in the data. It has {checks.examples(ours)}; "
                f"the data has {checks.examples(theirs)}"
            )
        return rows


def read_sample_table(path: FilePath, dialect: Dialect) -> SampleTable:
    """With FID and IID as the first two columns, the header is optional."""
    rows, mark = read_rows(path, dialect)
    first = rows[0][1]
    names = [cell.lstrip("#").lower() for cell in first]
    if (
        len(first) > 2
        and names[0] not in ID_NAMES | {"fid"}
        and (all(numbers.is_number(cell) or numbers.is_missing(cell) for cell in first[2:]))
    ):
        header = ["FID", "IID", *(f"V{k + 1}" for k in range(len(first) - 2))]
        return SampleTable(Table(path, header, rows, mark), 2)
    keys = [names.index(key) for key in ("fid", "iid") if key in names]
    if "iid" not in names or keys == [1]:  # the IDs come first, under other names
        keys = [0, 1] if keys else [0]
    if len(first) <= len(keys) or len(rows) < 2 or numbers.is_number(first[-1]):
        raise ValueError(
            f"{path} needs the columns FID and IID, or a first column of sample IDs, and one or "
            f"more named columns of values. It begins {checks.examples(first)}"
        )
    order = keys + [j for j in range(len(first)) if j not in keys]
    (_, header), *body = ((line, [cells[j] for j in order]) for line, cells in rows)
    return SampleTable(Table(path, header, body, mark), len(keys))
