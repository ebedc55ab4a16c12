"""What one comparison has found of its sets and genes."""

from dataclasses import dataclass
from itertools import compress
from typing import Literal

import numpy as np

from ..._base.output import OutputTable
from ..genes.evidence import Evidence
from ..inputs.collection import GeneSets
from .profiles import Profile


@dataclass(frozen=True, kw_only=True)
class Findings:
    name: str
    source: Literal["expression", "genotypes", "table", "ranking"]  # of the genes' scores
    collection: GeneSets
    evidence: Evidence | None  # None for a study without replicates
    genes: OutputTable | None  # likewise
    profiles: list[Profile]  # of all sets: the selected ones, and then the most enriched
    leading: list[int]  # the sets that the report shows one by one
    meaning_of_up: str
    effect_name: str

    @property
    def selected(self) -> list[Profile]:
        return [it for it in self.profiles if it.selected]

    @property
    def selected_genes(self) -> list[str]:
        """The genes that matter by themselves, the strongest first."""
        return [*compress(self.genes["gene"], self.genes["selected"])] if self.genes else []

    def explained(self) -> dict[int, list[tuple[Profile, int]]]:
        """Map each selected set to those that it explains, each with the genes that they share."""
        found, sets = dict[int, list[tuple[Profile, int]]](), self.collection.sets
        for row in self.profiles:
            if row.explained_by is not None:
                shared = np.intersect1d(sets.members(row.group), sets.members(row.explained_by))
                found.setdefault(row.explained_by, []).append((row, len(shared)))
        return found
