"""What a cohort adds to the selection: it has enough samples to allow for hidden factors."""

import numpy as np

from ..._base import Array, Floats, Mask, SparseMatrix
from ..inputs.collection import GeneSets
from .mixed_model import GrowingModel, Whitened
from .multiple_testing import FDR, threshold
from .scores import GeneScores, clipped
from .set_tests import standardised_means
from .short_list import pruned

# A set's mixed model is fitted only if its scores are so many standard errors above those of random
# genes. Otherwise a few strong genes, which any set may hold by chance, could make it significant.
_PROMISING = 2.75
_MOST_FITTED = 300  # sets, the most promising first. A mixed model takes a millisecond or more...
_MOST_WORK = 2e11  # ...and all of them may take about so many operations.
_SPECIFIC = 4.0  # standard errors, by which the genes of a set stand out even from the background


class Cohort:
    """The sets' effects beyond the background. `scores` are those of the whitened `data`."""

    def __init__(
        self, data: Whitened, scores: GeneScores, collection: GeneSets, sets: SparseMatrix
    ) -> None:
        self._data, self._scores, self._collection, self._sets = data, scores, collection, sets
        self.p_values: Floats = np.ones(sets.shape[0])
        squares = clipped(scores.z) ** 2
        excess = standardised_means(squares, sets, correlation=0)
        order = np.argsort(-excess, kind="stable")[:_MOST_FITTED]
        order = order[excess[order] > min(_PROMISING, threshold(FDR, len(excess)))]
        sizes, rows = collection.groups.sizes[order] * 1.0, len(data.outcome)
        work = np.cumsum(rows * sizes * np.minimum(sizes, rows))
        model = GrowingModel(data)
        for g in order[work <= _MOST_WORK]:
            self.p_values[g] = model.p_value(self._features(g))

    def _features(self, g: int) -> Array:
        """List a set's features, but for those of a strongest gene that is significant alone."""
        scores, features = self._scores, self._collection.groups.members(g)
        genes = self._sets.indices[self._sets.indptr[g] : self._sets.indptr[g + 1]]
        if not len(genes):
            return features[:0]
        strongest = genes[np.argmax(np.abs(scores.z[genes]))]
        if abs(scores.z[strongest]) <= threshold(FDR / 2, len(scores.z)):
            return features
        return np.setdiff1d(features, self._collection.genes.members(scores.numbers[strongest]))

    def _model_of(self, data: Whitened, sets: list[int]) -> GrowingModel:
        model = GrowingModel(data)
        for g in sets:
            model.add(self._collection.groups.members(g))
        return model

    def _select_forward(self, candidates: Mask, given: list[int], level: float) -> list[int]:
        """Add the set that adds most to the mixed model, while its p-value is below the `level`."""
        model, chosen = self._model_of(self._data, given), list[int]()
        left = np.setdiff1d(np.flatnonzero(candidates & (self.p_values <= level)), given).tolist()
        while left:
            p_values = {g: model.p_value(self._features(g)) for g in left}
            if left := sorted((g for g in left if p_values[g] <= level), key=p_values.__getitem__):
                chosen.append(left.pop(0))
                model.add(self._collection.groups.members(chosen[-1]))
        return chosen

    def _adding_to(self, given: list[int], others: list[int], level: float) -> list[int]:
        """Keep those of the `others` that add to the sets before them, without a background."""
        model = self._model_of(Whitened(self._data.original, has_background=False), given)
        kept = list[int]()
        for g in others:
            if not (given or kept) or model.p_value(self._features(g)) <= level:
                kept.append(g)
                model.add(self._collection.groups.members(g))
        return kept

    def revise(
        self, scores: GeneScores, chosen: list[int], candidates: Mask, expected_false: float
    ) -> tuple[list[int], list[int]]:
        """Revise the sets that were `chosen` by the plain `scores`, the most enriched first.

        Return those that stand out from the background, with any that only the mixed model finds;
        and those that stand for a broad response.
        """
        sets, count = self._sets, self._sets.shape[0]
        specific = pruned(self._scores, sets, chosen, _SPECIFIC, [])
        found = self._select_forward(candidates, specific, expected_false / 2 / count)
        chosen = (
            pruned(scores, sets, chosen, threshold(expected_false, count), found)
            if found
            else chosen
        )
        specific = found + pruned(self._scores, sets, chosen, _SPECIFIC, found)
        others = [g for g in chosen if g not in specific]
        return specific, self._adding_to(specific, others, expected_false / count) if others else []
