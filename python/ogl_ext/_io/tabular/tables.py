"""A table in memory: its numbers in one array, and beside them the few cells that are words."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..._base import Array, FilePath, Floats, Mask, MatrixLike, checks
from ..._base.names import NameIndex
from .. import numbers

_SLAB = 2**20  # entries that are copied at once


class Words(NamedTuple):
    """The cells whose text is kept: all that are `odd` or "null", and all in columns of labels."""

    rows: Array
    columns: Array
    text: Array
    odd: Mask  # neither a number nor missing

    @classmethod
    def joined(cls, parts: Sequence["Words"] = ()) -> "Words":
        empty = (np.zeros(0, kind) for kind in (np.int32, np.int32, object, bool))
        return cls(*map(np.concatenate, zip(empty, *parts, strict=True)))


class Declared(NamedTuple):
    """The columns whose kind a file states, whatever their cells look like."""

    labels: frozenset[int] = frozenset()  # categories, though they may be written as numbers
    truths: frozenset[int] = frozenset()  # 0 and 1 as features, and two labels as a trait
    row_names: frozenset[int] = frozenset()  # such as the index of a DataFrame

    def among(self, columns: Array) -> "Declared":
        """For a table of just these columns."""
        return Declared(
            *(frozenset(np.flatnonzero(np.isin(columns, [*it])).tolist()) for it in self)
        )


_NOTHING_DECLARED = Declared()


def _spelt(value: float) -> str:
    return "" if value != value else f"{value:.0f}" if value % 1 == 0 else repr(value)


def _places(picked: Array, count: int) -> Array:
    """For each of `count` indices, where it is among those that are picked, or -1."""
    places = np.full(count, -1, np.int32)
    places[picked] = np.arange(len(picked))
    return places


def _as_slice(picked: Array) -> slice | Array:
    """If they are in a row, which is much faster."""
    in_a_row = len(picked) and (np.diff(picked) == 1).all()
    return slice(picked[0], picked[-1] + 1) if in_a_row else picked


@dataclass(frozen=True, eq=False)
class Table:
    path: FilePath
    header: list[str]
    values: MatrixLike  # NaN where a cell is no number; may be mapped, or sparse
    words: Words
    where: Callable[[int, int], str]  # a cell's place in the file
    declared: Declared = _NOTHING_DECLARED
    other_names: Sequence[Sequence[str]] = ()  # of the columns, such as the genes' Entrez IDs

    @classmethod
    def of(cls, path: FilePath, header: list[str], values: MatrixLike) -> "Table":
        """From a file that has no lines."""
        return cls(
            path, header, values, Words.joined(), lambda i, j: f"row {i + 1}, column {header[j]!r}"
        )

    @classmethod
    def of_labels(cls, path: FilePath, name: str, labels: Sequence[str]) -> "Table":
        """With one column, of text."""
        rows = np.arange(len(labels))
        words = Words(rows, np.zeros_like(rows), np.array(labels, object), np.ones(len(rows), bool))
        return replace(cls.of(path, [name], np.full((len(rows), 1), np.nan)), words=words)

    def declaring(self, **kinds: Iterable[int]) -> "Table":
        """With these columns added to the fields of `Declared` that have those names."""
        added = {kind: getattr(self.declared, kind) | {*kinds[kind]} for kind in kinds}
        return replace(self, declared=self.declared._replace(**added))

    def __len__(self) -> int:
        return int(self.values.shape[0])

    @cached_property
    def index(self) -> NameIndex:
        return NameIndex(self.header)

    def find(self, name: str) -> int:
        if len(found := self.index.find(name)) != 1:
            raise ValueError(
                f"{self.path} has {len(found) or 'no'} columns named {name!r}. "
                f"Its columns are {checks.examples(self.header, 8)}"
            )
        return found[0]

    @cached_property
    def _by_column(self) -> list[Array]:
        order = np.argsort(self.words.columns, kind="stable")
        return [order, np.searchsorted(self.words.columns[order], np.arange(len(self.header) + 1))]

    def _words_of(self, column: int) -> Words:
        order, starts = self._by_column
        return Words(*(field[order[starts[column] : starts[column + 1]]] for field in self.words))

    def _column(self, column: int) -> Floats:
        values = self.values[:, [column]]
        return np.asarray(values.toarray() if sp.issparse(values) else values, np.float64)[:, 0]

    def text(self, column: int) -> list[str]:
        words, cells = self._words_of(column), np.empty(len(self), object)
        if len(words.rows) < len(self):
            cells[:] = [*map(_spelt, self._column(column).tolist())]
        cells[words.rows] = words.text
        return list(cells)

    @cached_property
    def _has_odd(self) -> Mask:
        return np.bincount(self.words.columns[self.words.odd], minlength=len(self.header)) > 0

    def is_numeric(self, column: int) -> bool:
        """Whether every cell is a number or missing."""
        return not self._has_odd[column]

    def is_text(self, column: int, absent: float = np.nan) -> bool:
        """Whether it holds labels. One with any number but `absent` is numeric, with faults."""
        if not self._has_odd[column]:
            return False
        if not (np.isnan(values := self._column(column)) | (values == absent)).all():
            return False
        words = self._words_of(column)
        return not any(map(numbers.resembles_number, {*words.text[words.odd]}))

    def is_serial(self, column: int) -> bool:
        """Whether it may number the rows: whole numbers, of which none is repeated."""
        values = self._column(column)
        return bool(np.isfinite(values).all()) and len({*values[values % 1 == 0]}) == len(self)

    def labels(self, column: int) -> Array:
        """None where missing. A number is spelt in one way, so that 1.0 is 1."""
        cells, values = np.array(self.text(column), object), self._column(column)
        plain = (np.abs(values) < 2**53) & (column not in self.declared.truths)
        cells[plain] = [*map(_spelt, values[plain].tolist())]
        missing = {cell for cell in {*cells} if numbers.is_missing(cell)}
        cells[[cell in missing for cell in cells]] = None
        return cells

    def _fault(self, row: int, column: int, fault: str) -> ValueError:
        cell = self.text(column)[row][:40]
        return ValueError(f"{self.path}, {self.where(row, column)}: {cell!r} {fault}")

    def numbers(
        self, columns: Sequence[int], rows: Mask | None = None, *, complete: str = ""
    ) -> MatrixLike:
        """NaN where missing, unless `complete` says what else to do. It may be a view."""
        picked = np.arange(len(self)) if rows is None else np.flatnonzero(rows)
        wanted, words = np.array(columns, np.int64), self.words
        if self._has_odd[wanted].any():
            faulty = words.odd & np.isin(words.columns, wanted) & np.isin(words.rows, picked)
            for k in np.flatnonzero(faulty)[:1].tolist():
                advice = "Correct it, or remove the row or the column"
                raise self._fault(
                    words.rows[k], words.columns[k], f"is not a plain number. {advice}"
                )
        out = self.block(picked, wanted)
        if complete and out.size and np.isnan(out.min()):
            i, j = next(zip(*(out != out).nonzero(), strict=True))
            raise self._fault(picked[i], wanted[j], f"is missing. {complete}")
        return out

    def column(self, column: int, rows: Mask) -> Floats:
        """Like `numbers`, but never sparse."""
        self.numbers([column], rows)
        return self._column(column)[rows]

    def columns_equal_to(self, values: Floats) -> set[int]:
        """Those that have these values, wherever they are not NaN. A constant equals none."""
        rows = np.flatnonzero(~np.isnan(values))
        if len(np.unique(values[rows])) < 2:
            return set()
        found = np.arange(len(self.header))
        for some in rows[[values[rows].argmin(), values[rows].argmax()]], rows:  # a glance first
            block = self.block(some, found)
            block = block.toarray() if sp.issparse(block) else block
            found = found[(block == values[some, None]).all(axis=0)]
        return set(found.tolist())

    def block(self, rows: Array, columns: Array) -> MatrixLike:
        """Unchecked, and perhaps a view."""
        if sp.issparse(self.values):
            return self.values[:, columns][rows]
        down, across = _as_slice(rows), _as_slice(columns)
        if isinstance(down, slice) and isinstance(across, slice) and len(rows) == len(self):
            return self.values[down, across]
        checks.require_memory(self.values.itemsize * 1.0 * len(rows) * len(columns), str(self.path))
        out = np.empty((len(rows), len(columns)), self.values.dtype)
        for first in range(0, len(rows), step := max(_SLAB // max(len(columns), 1), 8)):
            own = rows[first : first + step]
            picked = (_as_slice(own), across) if isinstance(across, slice) else np.ix_(own, columns)
            out[first : first + step] = self.values[picked]
        return out

    def part(self, rows: Sequence[int] | Array, columns: Sequence[int] | Array) -> "Table":
        i, j, words = np.array(rows, np.int64), np.array(columns, np.int64), self.words
        moved = _places(i, len(self))[words.rows], _places(j, len(self.header))[words.columns]
        kept = (moved[0] >= 0) & (moved[1] >= 0)
        where = self.where  # and not the table, whose values may then be freed
        return Table(
            self.path,
            [self.header[k] for k in j],
            self.block(i, j),
            Words(*(field[kept] for field in (*moved, words.text, words.odd))),
            lambda row, column: where(i[row], j[column]),
            self.declared.among(j),
        )

    def transposed(self, header: list[str]) -> "Table":
        words, where = self.words, self.where
        return replace(
            self,
            header=header,
            values=self.values.T,
            words=words._replace(rows=words.columns, columns=words.rows),
            where=lambda row, column: where(column, row),
            declared=_NOTHING_DECLARED,
        )
