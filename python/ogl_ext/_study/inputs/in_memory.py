"""Series, DataFrames and arrays that describe the samples, matched to those of the data."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ..._io.rows import Dialect
from ..._io.tabular import frames
from ..._io.tabular.ids import Match, People, best_match
from ..._io.tabular.samples import Join, SampleTable
from ..._io.tabular.tables import Table


@dataclass(frozen=True)
class InMemory:
    values: Any
    name: str  # of the option that it was given as

    @cached_property
    def frame(self) -> Any:
        return frames.as_frame(self.values, self.name)

    @cached_property
    def table(self) -> Table:
        return frames.frame_table(self.frame, self.name)

    @cached_property
    def _as_file(self) -> SampleTable:
        return SampleTable(self.table, Dialect(), in_memory=True)

    @cached_property
    def _keys(self) -> list[int]:
        """The columns of a DataFrame that may hold IDs."""
        if self.frame.shape[1] < 2 or not hasattr(self.values, "columns"):
            return []
        return [key for key in self._as_file.keys if self._as_file.may_be_ids(key)]

    def id_lists(self) -> list[list[str]]:
        """List its index and those of its columns that may hold the samples' IDs."""
        lists = [self.table.text(key) for key in self._keys]
        if not frames.counts_rows(self.frame.index):
            lists.append([*frames.people_of(self.frame.index).samples])
        return lists

    def join(self, count: int, people: People | None, index: Any, others: Sequence[Join]) -> Join:
        """Join it to the data's `count` samples, which may have IDs or an `index`.

        `others` are the tables that are joined already.
        """
        if people and (self._has_column_of_ids(people) or self._is_of_patients(index, others)):
            return self._as_file.join(people, others)
        if people and self._is_indexed_by_patients(people, others):
            return InMemory(self.frame.reset_index(), self.name).join(count, people, index, others)
        whole = Join.whole(self.table)._replace(in_memory=True)
        if (match := self._match(count, people, index)) is None:
            return whole
        match.check_for_join(self.name)
        return whole._replace(rows=match.rows, repeats=match.repeats)

    def _has_column_of_ids(self, people: People) -> bool:
        """Tell whether a column names the samples better than the index does."""
        own = self.frame.index
        best = max((self._as_file.match(key, people).count for key in self._keys), default=0)
        if not best:
            return False
        if frames.counts_rows(own):
            return True
        return best > best_match(frames.people_of(own), people).count

    def _is_of_patients(self, index: Any, others: Sequence[Join]) -> bool:
        """Whether only its own rows are numbered, and it shares a column with another table."""
        names = {name for other in others for name in other.table.header}
        shared = any(self.table.header[key] in names for key in self._keys)
        by_row_numbers = index is not None and frames.counts_rows(index)
        return shared and frames.is_numbered(self.frame.index) and not by_row_numbers

    def _is_indexed_by_patients(self, people: People, others: Sequence[Join]) -> bool:
        """Whether its index names no sample, and has the name of a column of another table."""
        name = self.frame.index.name
        shared = name not in self.frame and any(name in other.table.header for other in others)
        return shared and not best_match(frames.people_of(self.frame.index), people).count

    def count_named(self, people: People) -> int:
        """How many of the data's samples it names itself."""
        return max((best_match(People(ids), people).count for ids in self.id_lists()), default=0)

    def _match(self, count: int, people: People | None, index: Any) -> Match | None:
        """Match it to the samples, or return None if it is in their order."""
        own = self.frame.index
        has_no_ids = people is None and frames.is_numbered(own)
        if not frames.is_indexed(self.values) or has_no_ids:
            if len(own) != count:
                raise ValueError(f"{self.name} has {len(own)} samples, but the data has {count}")
            return None
        if index is not None and own.equals(index):
            return None
        in_order = f"If it is in the data's order, give {self.name}.to_numpy()"
        if people is None:
            raise ValueError(f"{self.name} has an index, but the data has no IDs. {in_order}")
        # Row numbers can only be matched to row numbers: as IDs they would often be off by one.
        if frames.is_numbered(own) and (index is None or not index.isin(own).all()):
            raise ValueError(
                f"{self.name} is matched by its index, which is only 0, 1, 2, ...: index it by "
                f"the samples' IDs, such as {people.samples[0]!r}. {in_order}"
            )
        if index is not None and index.nlevels == own.nlevels and index.isin(own).any():
            people = frames.people_of(index)
        return best_match(frames.people_of(own), people)
