"""The groups of a study, with what a report has to say of them."""

from dataclasses import dataclass

from .._groups.layout import Layout


@dataclass(frozen=True)
class Collection:
    groups: Layout  # as they are fitted: the sets, and then one group for each ungrouped feature
    sets: Layout  # the user's own, as groups of genes
    genes: Layout  # the features of each; without a list of genes, each feature is one
    aliases: list[list[str]]  # for each set, the others that had the same genes

    @property
    def count(self) -> int:
        return len(self.sets.weights)
