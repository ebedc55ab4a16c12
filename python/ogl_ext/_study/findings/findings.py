"""What one comparison has found of its sets and genes."""

from dataclasses import dataclass
from itertools import compress
from typing import Literal

import numpy as np

from ..._base.output import OutputTable
from ..genes.evidence import Evidence
from ..inputs.collection import GeneSets
from .genes import gene_table
from .profiles import Profile, profiles
from .ranking import rank_pathways, without_model

Source = Literal["expression", "genotypes", "summaries", "MAGMA", "table", "ranking"]
NO_DIRECTION = "there is none, since the sign of a variant depends on which allele is counted"


@dataclass(frozen=True, kw_only=True)
class Findings:
    name: str
    source: Source  # of the genes' scores
    collection: GeneSets
    evidence: Evidence | None  # None for a study without replicates
    genes: OutputTable | None  # likewise
    profiles: list[Profile]  # of all sets: the selected ones, and then the most enriched
    leading: list[int]  # the sets that the report shows one by one
    meaning_of_up: str = NO_DIRECTION
    effect_name: str = ""

    @classmethod
    def without_samples(
        cls, name: str, source: Source, collection: GeneSets, evidence: Evidence | None
    ) -> "Findings":
        ranking = rank_pathways(without_model(collection.count), collection.count, evidence)
        return cls(
            name=name,
            source=source,
            collection=collection,
            evidence=evidence,
            genes=gene_table(collection, evidence) if evidence else None,
            profiles=profiles(collection, None, ranking, None, evidence),
            leading=ranking.leading,
        )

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
