"""Features that share a name, as two genes may share a symbol, told apart by their other IDs."""

from collections import Counter
from collections.abc import Sequence

from .dataset import Dataset
from .genes_in_rows import NO_NAME


def _other_names(data: Dataset) -> list[list[str]]:
    return [names.tolist() for _, names in data.features.drop(columns="name").items()]


def second_names(data: Dataset, columns: Sequence[int]) -> dict[int, str]:
    """Find another name for each of these features whose name is repeated."""
    copies = Counter(data.feature_names[j] for j in columns)
    repeated = {k: j for k, j in enumerate(columns) if copies[data.feature_names[j]] > 1}
    if not (repeated and (others := _other_names(data))):
        return {}
    best = max(
        others, key=lambda it: len({(data.feature_names[j], it[j]) for j in repeated.values()})
    )
    return {k: best[j] for k, j in repeated.items()}


def has_unnamed_in_place(names: Sequence[str], data: Dataset) -> bool:
    """Tell whether the data has a model's features in order, with names for its unnamed ones."""
    if len(names) != len(data.feature_names):
        return False
    differing = [own for own, other in zip(names, data.feature_names, strict=True) if own != other]
    return bool(differing) and all(name in NO_NAME for name in differing)


def told_apart(
    names: Sequence[str], seconds: dict[int, str], data: Dataset
) -> tuple[tuple[str, ...], list[str]]:
    """Add the second names that both have to a model's feature `names` and to the data's."""
    known, given = [*names], data.feature_names.copy()
    others = _other_names(data)
    pairs = Counter((names[k], second) for k, second in seconds.items())
    for k, second in seconds.items():
        same = data.feature_index.find(names[k])
        places = [j for j in same if any(other[j] == second for other in others)]
        if len(places) == pairs[names[k], second] == 1:
            known[k] = given[places[0]] = f"{names[k]} ({second})"
    return tuple(known), given
