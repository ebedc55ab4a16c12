"""The columns of the data that are traits, and so must not become features."""

from collections.abc import Iterable

import numpy as np

from .._base import checks, notes
from .._io.tabular.tables import Table
from .sources import Source
from .traits import Column

_FEWEST_TO_MATCH = 20  # samples: in fewer, some gene's counts may equal a trait by chance


def _copied_from(table: Table, column: Column) -> set[int]:
    """The columns of the data that a Series or an array comes from: by its name, or its values."""
    if column.name in table.header and not column.name.isdigit():  # a number names nothing
        return {j for j, name in enumerate(table.header) if name == column.name}
    own, rows = column.join.table, column.join.rows
    if not own.is_numeric(column.place):
        return set()
    values = np.where(rows < 0, np.nan, own.column(column.place, np.ones(len(own), bool))[rows])
    by_chance = len(values) < _FEWEST_TO_MATCH and (np.floor(values) == values).all()
    return set() if by_chance else table.columns_equal_to(values)


def places_in_data(source: Source, columns: Iterable[Column]) -> set[int]:
    """The columns of a table of features that these are, or that they were taken from in Python."""
    if (content := source.of_content) is None:
        return set()
    places = set()
    for column in columns:
        if column.join is content:
            places.add(column.place)
        elif column.join.in_memory and (found := _copied_from(content.table, column)):
            names = checks.examples(content.table.header[j] for j in sorted(found))
            notes.fact(f"not features: {names}, which is given as {column.join.table.path}")
            places |= found
    return places
