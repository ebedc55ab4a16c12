"""What the flags and the other files say of a table of features."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ..._base.names import NameIndex


def count_found(names: Sequence[str], among: Sequence[str]) -> int:
    index = NameIndex(among)
    return sum(bool(index.find(name)) for name in {*names})


@dataclass(frozen=True)
class Hints:
    genes_in: str | None = None
    id: str | None = None  # the column that names the samples
    layer: str | None = None  # of an AnnData
    columns: Sequence[str] = ()  # that must be there
    by_name: bool = False  # whether those are the only features that matter
    samples: Sequence[Sequence[str]] = ()  # lists that may be IDs
    count: int | None = None  # of the samples
    genes: Callable[[], Sequence[str]] = tuple  # costs a reading of the sets

    def best_names(self, lists: Sequence[Sequence[str]]) -> int:
        """Pick the way to name the genes that the sets or the model use."""
        genes = [*self.columns, *self.genes()] if len(lists) > 1 else []
        return max(range(len(lists)), key=lambda k: count_found(lists[k], genes) if genes else 0)
