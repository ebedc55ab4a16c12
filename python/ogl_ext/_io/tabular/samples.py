"""Tables of traits or covariates, and lists of samples, joined to the data on their IDs."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from ..._base import Array, FilePath, Mask, checks, notes
from .. import numbers, streams
from ..rows import Dialect, Rows, read_rows
from . import headers
from .ids import Key, Match, People, Repeat, best_match, named_samples, stems
from .tables import Table

_TYPES = {*"0DCPB"}  # the second row of an Oxford .sample file
_OF_FAMILIES = re.compile(r"^(fam|ped|kin|house|litter)|id$")


class Disagreement(ValueError):
    """Two rows of one sample have different values in a column."""


def is_missing(values: Array) -> Mask:
    return np.asarray((values != values) | np.equal(values, np.array(None)), bool)


class Join(NamedTuple):
    table: Table
    rows: Array  # the table's row for each sample, or -1
    columns: list[int]  # of values
    in_memory: bool = False  # whether it was given in Python, and is no file
    repeats: Sequence[Repeat] = ()
    by_patient: bool = False  # whether a row may stand for several samples

    @classmethod
    def whole(cls, table: Table) -> "Join":
        return cls(table, np.arange(len(table)), [*range(len(table.header))])

    @property
    def used(self) -> Mask:
        """The table's rows that are about some sample."""
        later = np.array([it.row for it in self.repeats], np.int64)
        return np.isin(np.arange(len(self.table)), np.concatenate([self.rows, later]))

    def by_sample(self, column: int, cells: Array) -> Array:
        """From a column's value in each row. Several rows of a sample must not disagree in it."""
        cells, absent = cells.copy(), None if cells.dtype == object else np.nan
        missing = is_missing(cells)
        for row, first, key in self.repeats:
            if missing[first]:
                cells[first], missing[first] = cells[row], missing[row]
            elif not missing[row] and cells[row] != cells[first]:
                raise Disagreement(
                    f"{self.table.path} repeats the sample IDs, with different values: {key!r} "
                    f"has {checks.examples(cells[[first, row]])} ({self.table.where(row, column)})"
                    ". Keep one row for each sample, or give each its own FID and IID in both files"
                )
        found: Array = cells[self.rows]
        found[self.rows < 0] = absent
        return found


@dataclass(frozen=True)
class SampleTable:
    table: Table
    dialect: Dialect
    nameless: bool = False
    idle: frozenset[int] = frozenset()  # neither IDs nor values
    in_memory: bool = False

    @property
    def keys(self) -> list[int]:
        """The columns that may name the samples, the likeliest first."""
        header, named = self.table.header, headers.id_columns(self.table.header)
        if self.nameless:
            return named if named == [0] else [*named, 0]
        if named and headers.plain(header[named[0]]) in ("iid", "id_2"):
            return named[:1]
        others = (j for j in range(len(header)) if self.table.is_text(j))
        first = [0, 1] if headers.is_unnamed(header[0]) and len(header) > 2 else [0]
        return [*dict.fromkeys([*named, *first, *sorted(self.table.declared.row_names), *others])]

    def may_be_ids(self, key: int) -> bool:
        """Whole numbers match IDs by chance, so they need the name of an ID."""
        return self.table.is_text(key) or headers.is_id(self.table.header[key])

    def match(self, key: int, data: People) -> Match:
        return best_match(self.people(key), data)

    def people(self, key: int) -> People:
        family = self._family(key)
        return People(self.table.text(key), None if family is None else self.table.text(family))

    def _family(self, key: int) -> int | None:
        table, names = self.table, [*map(headers.plain, self.table.header)]
        if (usual := {"iid": "fid", "id_2": "id_1"}.get(names[key])) in names:
            return names.index(usual)
        if (usual, key) != ("fid", 1) or headers.is_unnamed(names[0]):
            return None
        many = table.is_text(0) and len({*table.text(0)}) > len(table) / 2
        return 0 if many or _OF_FAMILIES.search(names[0]) else None

    def in_order(self) -> tuple[People, Callable[[], Join]]:
        """For the table that lists the samples of a genotype file."""
        key = self.keys[0]
        return self.people(key), lambda: self._values(key, np.arange(len(self.table)))

    def _values(self, key: int, rows: Array) -> Join:
        taken = {key, self._family(key), *headers.bookkeeping(self.table), *self.idle}
        columns = [j for j in range(len(self.table.header)) if j not in taken]
        return Join(self.table, rows, columns, self.in_memory)

    def _best_key(self, data: People) -> tuple[int, Match]:
        """The column that names the most samples, unless it is only of their patients."""
        matches: dict[int, Match] = {}
        for key in self.keys:
            best = max((match.count for match in matches.values()), default=0)
            if 2 * len({*self.table.text(key)}) >= best:  # or else it has too few labels to compete
                matches[key] = self.match(key, data)

        def evidence(key: int) -> tuple[bool, int, int]:
            own = matches[key]
            finer = (it for it in matches.values() if it.length > own.length)
            is_finest = own.count > 2 * max((it.count for it in finer), default=0)
            # Any numbers may resemble IDs, so a column that may hold others must be exact.
            sure = own.count if self.may_be_ids(key) else own.count - len(own.respelt)
            return is_finest, sure, own.count

        key = max(matches, key=evidence)
        return key, matches[key]

    def _through(self, keys: Sequence[int], others: Sequence[Join]) -> Iterator[tuple[int, Match]]:
        """A table of patients is joined through another that names each sample's patient."""
        for key, other in product(keys, others):
            name = self.table.header[key]
            if name and (key == 0 or headers.is_id(name)) and name in other.table.header:
                place = other.table.header.index(name)
                cells = other.table.text(place)
                patients: list[Key] = [cells[row] if row >= 0 else "" for row in other.rows]
                how = f", which {other.table.path} gives for each sample"
                yield key, Match.of([*self.table.text(key)], patients, how, by_patient=True)

    def count_named(self, data: People) -> int:
        """How many of the data's samples it names itself."""
        return self._best_key(data)[1].count

    def join(self, data: People, others: Sequence[Join] = ()) -> Join:
        """`others` are the tables that are joined already."""
        table, path = self.table, self.table.path
        ids = {*data.samples, *stems(data.samples)}
        if (
            not (self.nameless or self.in_memory)
            and not ids.isdisjoint(table.header[:2])
            and _may_be_data(table.header)
        ):
            return read_sample_table(path, self.dialect, nameless=True).join(data)
        key, match = self._best_key(data)
        if self.nameless and key == 0 and table.header[0] == "FID":
            renamed = replace(table, header=_made_up(len(table.header), 1))
            return replace(self, table=renamed).join(data)
        if match.count < len(data.samples) and not (
            self.nameless or self.people(key).has_family_ids
        ):
            indirect = self._through([key] if match.count else self.keys, others)
            key, match = max([(key, match), *indirect], key=lambda pair: pair[1].count)
        match.check_for_join(path)
        found = self._values(key, match.rows)
        found = found._replace(repeats=match.repeats, by_patient=match.by_patient)
        if not found.columns:
            raise ValueError(
                f"{path} needs a column of sample IDs, and one or more columns of values. "
                f"It has {checks.examples(table.header)}"
            )
        name = (
            f"column {key + 1}"
            if self.nameless or not table.header[key]
            else repr(table.header[key])
        )
        header = "no header; " if self.nameless else ""
        notes.guess(f"{path}: {header}joined on {name}{match.how}")
        if idle := [n for j, n in enumerate(table.header) if j != key and j not in found.columns]:
            notes.guess(f"{path}: not values: {checks.examples(idle, 8)}")
        return found


def _may_be_data(first: list[str]) -> bool:
    named = (headers.is_id(cell) or headers.plain(cell) == "fid" for cell in first)
    return len(first) > 1 and bool(first[0]) and not any(named)


def _made_up(width: int, keys: int) -> list[str]:
    return [*["FID", "IID"][-keys:], *(f"V{k + 1}" for k in range(width - keys))]


def _is_data(first: list[str]) -> bool:
    values = first[min(2, len(first) - 1) :]
    return _may_be_data(first) and all(
        numbers.is_number(c) or numbers.is_missing(c) for c in values
    )


def _is_oxford(path: FilePath, header: list[str], types: list[str]) -> bool:
    """Its second row has the columns' types. One of nothing but 0 may also be a sample's."""
    if types[0] != "0" or not {*types[: len(header)]} <= _TYPES:
        return False
    if streams.suffix(path) == ".sample" or header[0] == "ID_1":
        return True
    return headers.plain(header[0]) in ("id_1", "id") and {*types} != {"0"}


def read_sample_table(path: FilePath, dialect: Dialect, *, nameless: bool = False) -> SampleTable:
    """If the IDs come first, the header is optional."""
    if (table := headers.read_typed(path)) is not None:
        return SampleTable(table, dialect)
    of_text = headers.find_table(rows := Rows(path, dialect))
    first = next(rows.look(), (0, []))[1]
    nameless |= _is_data(first[: max((k + 1 for k, cell in enumerate(first) if cell), default=0)])
    header = headers.take_header(
        rows, lambda cells: _made_up(len(cells), 1 + (len(cells) > 2)) if nameless else None
    )
    types = next(rows.look(), (0, [""]))[1]
    if not _is_oxford(path, header, types):
        table = headers.read_below(rows, header).declaring(labels=of_text)
        return SampleTable(table, dialect, nameless)
    rows.take()
    if types[:3] == ["0"] * 3 and header[2].lower() == "missing":
        header[:2] = "ID_1", "ID_2"
    elif not headers.is_id(header[0]):
        header[0] = "ID"
    discrete, idle = (frozenset(j for j, it in enumerate(types) if it == kind) for kind in "D0")
    table = headers.read_below(rows, header).declaring(labels=discrete)
    return SampleTable(table, dialect, idle=idle)


def listed_samples(path: FilePath, dialect: Dialect, data: People) -> Mask:
    """Those in a list of IDs, or of FID and IID. A header and further columns do no harm."""
    rows = [*dict.fromkeys(tuple(cells[:2]) for cells in read_rows(path, dialect))]
    if not rows:
        raise ValueError(f"{path} lists no sample")
    first, second = [cells[0] for cells in rows], [cells[-1] for cells in rows]
    lists = [People(first)] if first == second else [People(second, first), People(first)]
    return named_samples(lists, data, path)
