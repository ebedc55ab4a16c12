"""Joining tables of traits to the data's samples: by their IDs, their index or their order."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ..._base import checks, notes
from ..._io.rows import Dialect
from ..._io.tabular import columns, headers
from ..._io.tabular.ids import Key, Match, People, best_match, stems
from ..._io.tabular.samples import SampleTable, made_up_header, may_be_data, read_sample_table
from .column import Column
from .dataset import Dataset
from .in_memory import counts_rows, people_of, sample_table


def _columns(
    table: SampleTable, match: Match | None, traits: Sequence[int] | None = None
) -> list[Column]:
    """Return the columns of a table whose rows are matched. By default all of them are `traits`."""
    places = {*(range(len(table.header)) if traits is None else traits)}
    return [
        Column(table.name, cells, match, table.in_memory, is_trait=j in places)
        for j, (_, cells) in enumerate(table.frame.items())
    ]


def _best_key(table: SampleTable, people: People) -> tuple[int, Match]:
    """Find the column that names the most samples, unless it is only of their patients."""
    matches: dict[int, Match] = {}
    for key in table.keys:
        own, best = table.people(key), max((it.count for it in matches.values()), default=0)
        if 2 * len({*own.samples}) >= best:  # or else it has too few labels to compete
            matches[key] = best_match(own, people)

    def evidence(key: int) -> tuple[bool, int, int]:
        own = matches[key]
        finer = (it for it in matches.values() if it.length > own.length)
        is_finest = own.count > 2 * max((it.count for it in finer), default=0)
        # Any numbers may resemble IDs, so a column that may hold others must be exact.
        sure = own.count if table.may_be_ids(key) else own.count - len(own.respelt)
        return is_finest, sure, own.count

    key = max(matches, key=evidence)
    return key, matches[key]


def _through_patients(
    table: SampleTable, keys: Sequence[int], joined: Sequence[Column]
) -> Iterator[tuple[int, Match]]:
    """Match a table of patients through each `joined` column that is named like a key."""
    for key in keys:
        if not (name := table.header[key]) or not (key == 0 or headers.is_id(name)):
            continue
        for other in (it for it in joined if it.name == name):
            cells = columns.text(other.cells)
            patients: list[Key] = [cells[row] if row >= 0 else "" for row in other.rows]
            how = f", which {other.table} gives for each sample"
            yield key, Match.of([*table.text(key)], patients, how, by_patient=True)


def _join_on_ids(table: SampleTable, people: People, joined: Sequence[Column]) -> list[Column]:
    name, header = table.name, table.header
    key, match = _best_key(table, people)
    if table.nameless and key == 0 and header[0] == "FID":
        frame = table.frame.set_axis(made_up_header(len(header), 1), axis=1)
        return _join_on_ids(replace(table, frame=frame), people, ())
    if match.count < len(people.samples) and not (
        table.nameless or table.people(key).has_family_ids
    ):
        indirect = _through_patients(table, [key] if match.count else table.keys, joined)
        key, match = max([(key, match), *indirect], key=lambda pair: pair[1].count)
    match.check_for_join(name)
    if not (traits := table.value_columns(key)):
        raise ValueError(
            f"{name} needs a column of sample IDs, and one or more columns of values. "
            f"It has {checks.examples(header)}"
        )
    on = f"column {key + 1}" if table.nameless or not header[key] else repr(header[key])
    notes.guess(f"{name}: {'no header; ' if table.nameless else ''}joined on {on}{match.how}")
    if idle := sorted({*range(len(header))} - {key, *traits}):
        notes.guess(f"{name}: not values: {checks.examples((header[j] for j in idle), 8)}")
    return _columns(table, match, traits)


def _match_by_index(table: SampleTable, data: Dataset) -> Match | None:
    """Match a Series or a DataFrame by its index, or return None if it is in the data's order."""
    own, index, people = table.index, data.index, data.people
    if own is None or (people is None and columns.is_default_index(own)):
        if (count := len(table.frame)) != len(data):
            raise ValueError(f"{table.name} has {count} samples, but the data has {len(data)}")
        return None
    if index is not None and own.equals(index):
        return None
    in_order = f"If it is in the data's order, give {table.name}.to_numpy()"
    if people is None:
        raise ValueError(f"{table.name} has an index, but the data has no IDs. {in_order}")
    # Row numbers can only be matched to row numbers: as IDs they would often be off by one.
    if columns.is_default_index(own) and (index is None or not index.isin(own).all()):
        raise ValueError(
            f"{table.name} is matched by its index, which is only 0, 1, 2, ...: index it by "
            f"the samples' IDs, such as {people.samples[0]!r}. {in_order}"
        )
    if index is not None and index.nlevels == own.nlevels and index.isin(own).any():
        people = people_of(index)
    match = best_match(people_of(own), people)
    match.check_for_join(table.name)
    return match


def _keys_in_memory(table: SampleTable) -> list[int]:
    return [key for key in table.keys if table.may_be_ids(key) and len(table.header) > 1]


def _is_joined_by_column(table: SampleTable, data: Dataset, joined: Sequence[Column]) -> bool:
    """Tell whether a DataFrame names its samples, or their patients, in a column."""
    if (people := data.people) is None:
        return False
    own, keys = table.index, _keys_in_memory(table)
    best = max((best_match(table.people(key), people).count for key in keys), default=0)
    if best and (
        own is None or counts_rows(own) or best > best_match(people_of(own), people).count
    ):
        return True
    shares_column = not {table.header[key] for key in keys}.isdisjoint(it.name for it in joined)
    by_row_numbers = data.index is not None and counts_rows(data.index)
    return shares_column and (own is None or columns.is_default_index(own)) and not by_row_numbers


def _join_in_memory(table: SampleTable, data: Dataset, joined: Sequence[Column]) -> list[Column]:
    if _is_joined_by_column(table, data, joined):
        return _join_on_ids(table, data.people_for(table.name), joined)
    own = table.index
    if (
        own is not None
        and data.people is not None
        and own.name in {it.name for it in joined} - {*table.header}
        and not best_match(people_of(own), data.people).count
    ):  # it is indexed by the patients that another table names
        with_column = sample_table(table.frame.set_axis(own).reset_index(), str(table.name))
        return _join_in_memory(with_column, data, joined)
    return _columns(table, _match_by_index(table, data))


def join(table: SampleTable, data: Dataset, joined: Sequence[Column] = ()) -> list[Column]:
    """Return the columns of a table, matched to the samples. Others may be `joined` already."""
    if table.in_memory:
        return _join_in_memory(table, data, joined)
    if not table.in_order:
        return _join_on_ids(table, data.people_for(table.name), joined)
    match = _match_by_index(table, data)
    notes.guess(f"{table.name}: a CLS file, taken to be in the order of the data's samples")
    return _columns(table, match)


def id_lists(table: SampleTable) -> list[list[str]]:
    """List the columns of a table that may hold the samples' IDs, and its index."""
    if not table.in_memory:
        return [] if table.in_order else [*map(table.text, table.keys)]
    lists = [*map(table.text, _keys_in_memory(table))]
    if table.index is not None and not counts_rows(table.index):
        lists.append([*people_of(table.index).samples])
    return lists


def _count_named(table: SampleTable, data: Dataset) -> int:
    """Count the data's samples that a table names itself."""
    if data.people is None or table.in_order:
        return len(data)
    if table.in_memory:
        return max((best_match(People(it), data.people).count for it in id_lists(table)), default=0)
    return _best_key(table, data.people)[1].count


def _with_right_header(table: SampleTable, data: Dataset, dialect: Dialect) -> SampleTable:
    """Read a file again if what was taken for its header is the row of a sample."""
    if table.nameless or table.in_memory or data.people is None or not may_be_data(table.header):
        return table
    ids = {*data.people.samples, *stems(data.people.samples)}
    if table.in_order or ids.isdisjoint(table.header[:2]):
        return table
    return read_sample_table(table.name, dialect, nameless=True)


def with_tables(
    data: Dataset, pheno: Sequence[SampleTable], covar: Sequence[SampleTable], dialect: Dialect
) -> Dataset:
    """Join the tables, first those that name the most samples, since others may need them."""
    tables = [_with_right_header(it, data, dialect) for it in (*pheno, *covar)]
    known: list[Column] = []
    if not (data.plink or data.has_families):
        keys = [it.header[key] for it in tables for key in it.keys]
        keys += [it.index.name for it in tables if it.index is not None and it.index.name]
        shared = {j for name in keys for j in data.feature_index.find(name)}
        known = [*data.own_columns, *map(data.feature_column, sorted(shared))]
    joined: dict[SampleTable, list[Column]] = {}
    for table in sorted(tables, key=lambda it: len(tables) > 1 and -_count_named(it, data)):
        joined[table] = join(table, data, known)
        known = known + joined[table]
    return replace(
        data,
        pheno=[column for it in tables[: len(pheno)] for column in joined[it]],
        covar=[column for it in tables[len(pheno) :] for column in joined[it]],
    )
