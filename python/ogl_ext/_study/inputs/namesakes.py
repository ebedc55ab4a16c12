"""Features that share a name, as two genes may share a symbol, told apart by their other IDs."""

from collections import Counter
from collections.abc import Sequence

from ..._io.tabular.orientation import NO_NAME
from ..._io.tabular.tables import Table


def second_names(table: Table, columns: Sequence[int]) -> dict[int, str]:
    """Find another name for each of these features whose name is repeated."""
    copies = Counter(table.header[j] for j in columns)
    repeated = {k: j for k, j in enumerate(columns) if copies[table.header[j]] > 1}
    if not (repeated and table.other_names):
        return {}
    best = max(
        table.other_names, key=lambda it: len({(table.header[j], it[j]) for j in repeated.values()})
    )
    return {k: best[j] for k, j in repeated.items()}


def has_unnamed_in_place(names: Sequence[str], table: Table) -> bool:
    """Whether the table has a model's features in order, and names those that the model did not."""
    if len(names) != len(table.header):
        return False
    differing = [own for own, other in zip(names, table.header, strict=True) if own != other]
    return bool(differing) and all(name in NO_NAME for name in differing)


def told_apart(
    names: Sequence[str], seconds: dict[int, str], table: Table
) -> tuple[tuple[str, ...], list[str]]:
    """A model's feature `names` and a new table's header, with the second names that both have."""
    known, given = [*names], table.header.copy()
    pairs = Counter((names[k], second) for k, second in seconds.items())
    for k, second in seconds.items():
        same = table.index.find(names[k])
        places = [j for j in same if any(other[j] == second for other in table.other_names)]
        if len(places) == pairs[names[k], second] == 1:
            known[k] = given[places[0]] = f"{names[k]} ({second})"
    return tuple(known), given
