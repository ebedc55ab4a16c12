"""What a cohort adds to the selection: it has enough samples to allow for hidden factors."""

import numpy as np
from scipy.special import bdtrc, stdtr

from ..._base import Array, Floats, Mask, SparseMatrix
from ..._fit.result import row
from ..inputs.collection import GeneSets
from .mixed_model import GrowingModel, Whitened
from .multiple_testing import FDR, threshold
from .scores import GeneScores, clipped
from .set_tests import standardised_means, tail_freedoms
from .short_list import correlations, entry_threshold, pruned
from .tails import TINY

# A set's mixed model is fitted only if its scores are so many standard errors above those of random
# genes. Otherwise a few strong genes, which any set may hold by chance, could make it significant.
_PROMISING = 2.75
_MOST_FITTED = 300  # sets, the most promising first. A mixed model takes a millisecond or more...
_MOST_WORK = 2e11  # ...and all of them may take about so many operations.
_ALIKE = 0.4  # the correlation of two sets that follow the same hidden factor
_SURER = 50  # a set gives way to one that overlaps it, and has a p-value so many times smaller
_SPECIFIC = 4.0  # standard errors, by which the genes of a set stand out even from the background


class Cohort:
    """The sets' effects beyond the background. `scores` are those of the whitened `data`."""

    def __init__(
        self, data: Whitened, scores: GeneScores, collection: GeneSets, sets: SparseMatrix
    ) -> None:
        self._data, self.scores, self._collection, self._sets = data, scores, collection, sets
        self._is_strong = np.abs(scores.z) > threshold(FDR / 2, len(scores.z))
        self._freedoms = tail_freedoms(scores, sets)
        self.p_values: Floats = np.ones(sets.shape[0])
        squares = clipped(scores.z) ** 2
        excess = standardised_means(squares, sets, correlation=0)
        order = np.argsort(-excess, kind="stable")[:_MOST_FITTED]
        order = order[excess[order] > min(_PROMISING, threshold(FDR, len(excess)))]
        sizes, rows = collection.groups.sizes[order] * 1.0, len(data.outcome)
        work = np.cumsum(rows * sizes * np.minimum(sizes, rows))
        model = GrowingModel(data)
        for g in order[work <= _MOST_WORK]:
            self.p_values[g] = self._p_value(model, g)

    def _features(self, g: int) -> Array:
        """List a set's features, without the strongest of its genes that are significant alone.

        It loses one of those, or as many as some random set would have.
        """
        members = row(self._sets, g)[0]
        strong = members[self._is_strong[members]]
        share = (self._is_strong.sum() - len(strong)) / len(self._is_strong)
        chances = bdtrc(np.arange(len(strong)), len(members), share)  # of having more than so many
        by_chance = max(np.sum(chances > FDR / self._sets.shape[0]), 1)
        strongest = strong[np.argsort(-np.abs(self.scores.z[strong]))[:by_chance]]
        left_out = self._collection.genes.take(self.scores.numbers[strongest]).indices
        return np.setdiff1d(self._collection.groups.members(g), left_out)

    def _p_value(self, model: GrowingModel, g: int) -> float:
        """Test whether a set adds something to the model."""
        gain = model.gain(self._features(g))
        return max(float(stdtr(self._freedoms[g], -np.sqrt(gain))), TINY) if gain else 1.0

    def _least_p_value_near(self, g: int) -> float:
        """Return the smallest p-value of the other sets with a Jaccard index of ¼ or more."""
        shared, sizes = (self._sets @ self._sets[[g]].T).toarray().ravel(), self._sets.sum(axis=1)
        overlapping = 4 * shared >= sizes[g] + sizes - shared
        overlapping[g] = False
        return float(self.p_values[overlapping].min(initial=1))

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
            p_values = {g: self._p_value(model, g) for g in left}
            if left := sorted((g for g in left if p_values[g] <= level), key=p_values.__getitem__):
                chosen.append(left.pop(0))
                model.add(self._collection.groups.members(chosen[-1]))
        return chosen

    def _broad(
        self, scores: GeneScores, given: list[int], others: list[int], level: float
    ) -> list[int]:
        """Keep one of the `others` for each broad response that the `given` sets do not cover.

        It must add to the sets before it in a model without a background, and not vary like one
        that goes the same way.
        """
        model = self._model_of(Whitened(self._data.original, has_background=False), given)
        kept = list[int]()
        for g in others:
            own, before = self._sets[[g]], self._sets[np.array(given + kept, int)]
            is_opposite = (own @ scores.z) * (before @ scores.z) < 0
            is_new = (is_opposite | (correlations(scores, own, before) < _ALIKE)).all()
            if not (given or kept) or (is_new and self._p_value(model, g) <= level):
                kept.append(g)
                model.add(self._collection.groups.members(g))
        return kept

    def revise(
        self,
        scores: GeneScores,
        chosen: list[int],
        p_values: Floats,
        candidates: Mask,
        expected_false: float,
    ) -> tuple[list[int], list[int]]:
        """Revise the sets that were `chosen` by the plain `scores`, the most enriched first.

        Return those that stand out from the background, with any that only the mixed model finds;
        and those that stand for a broad response.
        """
        sets, count = self._sets, self._sets.shape[0]
        specific = pruned(self.scores, sets, chosen, _SPECIFIC, [])
        given = [g for g in specific if p_values[g] <= _SURER * self._least_p_value_near(g)]
        if found := self._select_forward(candidates, given, expected_false / 2 / count):
            chosen = pruned(scores, sets, chosen, entry_threshold(expected_false, count), found)
            specific = found + pruned(self.scores, sets, chosen, _SPECIFIC, found)
        if not (others := [g for g in chosen if g not in specific]):
            return specific, []
        return specific, self._broad(scores, specific, others, expected_false / count)
