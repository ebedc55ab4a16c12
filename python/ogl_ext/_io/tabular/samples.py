"""Tables of traits or covariates, and lists of samples."""

import re
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from ..._base import FilePath, Mask
from .. import numbers, streams
from ..rows import Dialect, Rows, read_rows
from . import columns, headers
from .ids import People, named_samples
from .parquet import is_parquet, read_parquet, row_names

_TYPES = {*"0DCPB"}  # the second row of an Oxford .sample file
_OF_FAMILIES = re.compile(r"^(fam|ped|kin|house|litter)|id$")


@dataclass(frozen=True, eq=False)
class SampleTable:
    """A table that describes samples, before it is joined to the data."""

    name: FilePath  # of its file, or of the option that it was given as
    frame: pd.DataFrame
    nameless: bool = False  # whether its file has no header
    idle: frozenset[int] = frozenset()  # the columns that its file calls neither IDs nor values
    in_order: bool = False  # whether its format has the samples in the data's order, and no IDs
    in_memory: bool = False
    index: pd.Index | None = None  # of the Series or DataFrame that it was given as

    @cached_property
    def header(self) -> list[str]:
        return [*self.frame]

    def text(self, place: int) -> list[str]:
        return columns.text(self.frame.iloc[:, place])

    @cached_property
    def _text_columns(self) -> list[int]:
        return columns.text_columns(self.frame)

    @cached_property
    def keys(self) -> list[int]:
        """The columns that may name the samples, the likeliest first."""
        header, named = self.header, headers.id_columns(self.header)
        if self.nameless:
            return named if named == [0] else [*named, 0]
        if named and headers.plain(header[named[0]]) in ("iid", "id_2"):
            return named[:1]
        first = [0, 1] if headers.is_unnamed(header[0]) and len(header) > 2 else [0]
        return [*dict.fromkeys([*named, *first, *row_names(self.frame), *self._text_columns])]

    def may_be_ids(self, key: int) -> bool:
        """Tell whether a column holds text or has an ID's name. Numbers match IDs by chance."""
        return key in self._text_columns or headers.is_id(self.header[key])

    def people(self, key: int) -> People:
        """Return the IDs in this column, with those of their families if there are any."""
        family = self._family_column(key)
        return People(self.text(key), None if family is None else self.text(family))

    def _family_column(self, key: int) -> int | None:
        names = [*map(headers.plain, self.header)]
        if (usual := {"iid": "fid", "id_2": "id_1"}.get(names[key])) in names:
            return names.index(usual)
        if (usual, key) != ("fid", 1) or headers.is_unnamed(names[0]):
            return None
        many = 0 in self._text_columns and len({*self.text(0)}) > len(self.frame) / 2
        return 0 if many or _OF_FAMILIES.search(names[0]) else None

    def value_columns(self, key: int) -> list[int]:
        """List the columns that hold traits, if this one names the samples."""
        taken = {key, self._family_column(key), *headers.bookkeeping(self.frame), *self.idle}
        return [j for j in range(len(self.header)) if j not in taken]


def may_be_data(first: list[str]) -> bool:
    """Tell whether a first row may be that of a sample, since it has no ID's name."""
    named = (headers.is_id(cell) or headers.plain(cell) == "fid" for cell in first)
    return len(first) > 1 and bool(first[0]) and not any(named)


def made_up_header(width: int, keys: int) -> list[str]:
    return [*["FID", "IID"][-keys:], *(f"V{k + 1}" for k in range(width - keys))]


def _is_data(first: list[str]) -> bool:
    values = first[min(2, len(first) - 1) :]
    return may_be_data(first) and all(numbers.is_number(c) or numbers.is_missing(c) for c in values)


def _is_oxford(path: FilePath, header: list[str], types: list[str]) -> bool:
    """Tell whether the second row has the columns' types. One of only 0 may also be a sample's."""
    if types[0] != "0" or not {*types[: len(header)]} <= _TYPES:
        return False
    if streams.suffix(path) == ".sample" or header[0] == "ID_1":
        return True
    return headers.plain(header[0]) in ("id_1", "id") and {*types} != {"0"}


def read_sample_table(path: FilePath, dialect: Dialect, *, nameless: bool = False) -> SampleTable:
    """Read a table of samples. If the IDs come first, the header is optional."""
    if is_parquet(path):
        return SampleTable(path, read_parquet(path))
    categorical = headers.find_table(rows := Rows(path, dialect))
    first = next(rows.preview(), (0, []))[1]
    nameless |= _is_data(first[: max((k + 1 for k, cell in enumerate(first) if cell), default=0)])
    header = headers.take_header(
        rows, lambda cells: made_up_header(len(cells), 1 + (len(cells) > 2)) if nameless else None
    )
    types, idle = next(rows.preview(), (0, [""]))[1], []
    if _is_oxford(path, header, types):
        rows.take()
        if types[:3] == ["0"] * 3 and header[2].lower() == "missing":
            header[:2] = "ID_1", "ID_2"
        elif not headers.is_id(header[0]):
            header[0] = "ID"
        categorical, idle = ([j for j, it in enumerate(types) if it == kind] for kind in "D0")
    frame = columns.as_categories(headers.read_below(rows, header), categorical)
    return SampleTable(path, frame, nameless, frozenset(idle))


def read_samples_of_genotypes(path: FilePath) -> tuple[People, pd.DataFrame]:
    """Read the people of a .psam or .sample file, and its columns of IDs and of traits."""
    table = read_sample_table(path, Dialect(decimal="."))
    idle = table.idle - {*headers.id_columns(table.header)}
    places = [j for j in range(len(table.header)) if j not in idle]
    return table.people(table.keys[0]), table.frame.iloc[:, places]


def listed_samples(path: FilePath, dialect: Dialect, data: People) -> Mask:
    """Mark the samples in a list of IDs, or of FID and IID. A header or more columns do no harm."""
    rows = [*dict.fromkeys(tuple(cells[:2]) for cells in read_rows(path, dialect))]
    if not rows:
        raise ValueError(f"{path} lists no sample")
    first, second = [cells[0] for cells in rows], [cells[-1] for cells in rows]
    lists = [People(first)] if first == second else [People(second, first), People(first)]
    return named_samples(lists, data, path)
