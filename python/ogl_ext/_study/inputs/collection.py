"""The groups of a study, with what a report has to say of them."""

from dataclasses import dataclass

import numpy as np

from ..._base import Array, Mask, SparseMatrix
from ..._groups.layout import Layout


def _averaging(groups: Layout, usable: Mask) -> SparseMatrix:
    """Make a matrix whose rows average each group's usable members, or are 0."""
    table = groups.table
    table.data *= usable[table.indices]
    table.data /= np.repeat(np.maximum(table.sum(axis=1), 1), groups.sizes)
    return table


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

    def mean_weights(self, groups: list[int], varies: Mask) -> SparseMatrix:
        """Return the features' weights in each set's mean of its genes' means."""
        genes = _averaging(self.genes, varies)
        return _averaging(self.sets.take(np.array(groups)), genes.sum(axis=1) > 0) @ genes
