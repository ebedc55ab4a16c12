"""The groups of a study, with what a report has to say of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._base import Array, Mask, SparseMatrix, notes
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

    def without_repeats(self) -> "GeneSets":
        """Merge the sets that have the same features. The first of them stands for all."""
        if not self.count:
            return self
        repeats = self.groups.take(np.arange(self.count)).repeats(0, self.groups.n_features)
        firsts = np.array([same[0] for same in repeats])
        if merged := self.count - len(firsts):
            notes.fact(f"sets: {len(firsts)} kept; {merged} had the same variants as another")
        return replace(
            self,
            groups=self.groups.take(np.r_[firsts, self.count : len(self.groups.weights)]),
            sets=self.sets.take(firsts),
            aliases=[[*map(self.name, same[1:])] for same in repeats],
        )

    def genes_of_features(
        self, features: Array, names: Sequence[str] | Array
    ) -> dict[str, str] | None:
        """Map the names of these features to their genes, unless each is a gene itself."""
        if (symbols := self.genes.names or ()) == tuple(names):
            return None
        by_feature = self.genes.table[:, features].tocsc()
        each = np.split(by_feature.indices, by_feature.indptr[1:-1])
        return {
            names[j]: "; ".join(str(symbols[k]) for k in own)
            for j, own in zip(features, each, strict=False)
        }

    def shared_genes(self, groups: list[int]) -> Array:
        """How many each two of these sets have in common."""
        table = self.sets.table[groups]
        return np.asarray((table @ table.T).toarray(), int)

    def mean_weights(self, groups: list[int], varies: Mask) -> SparseMatrix:
        """Return the features' weights in each set's mean of its genes' means."""
        genes = _averaging(self.genes, varies)
        return _averaging(self.sets.take(np.array(groups)), genes.sum(axis=1) > 0) @ genes
