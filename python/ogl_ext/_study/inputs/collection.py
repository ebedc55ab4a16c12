"""The groups of a study, with what a report has to say of them."""

from dataclasses import dataclass

import numpy as np

from ..._base import Array
from ..._groups.layout import Layout


@dataclass(frozen=True)
class GeneSets:
    groups: Layout  # as they are fitted: the sets, and then one group for each ungrouped feature
    sets: Layout  # the user's own, as groups of genes
    genes: Layout  # the features of each; without a list of genes, each feature is one
    aliases: list[list[str]]  # for each set, the others that had the same genes

    @property
    def count(self) -> int:
        return len(self.sets.weights)

    def name(self, g: int) -> str:
        return str((self.groups.names or ())[g])

    def shared_genes(self, groups: list[int]) -> Array:
        """How many each two of these sets have in common."""
        table = self.sets.table[groups]
        return np.asarray((table @ table.T).toarray(), int)
