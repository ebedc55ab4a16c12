"""Drawing again and again from the out-of-fold predictions.

The folds choose λ, so their score at that λ is too good. This is the bootstrap bias correction of
Tsamardinos, Greasidou and Borboudakis (2018), which needs no further fit. Clusters are drawn with
replacement. Their out-of-fold predictions choose λ again, and those of the clusters that were not
drawn grade it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from .._base import Array, Floats
from .._losses.base import Ratio, divided
from .permutation import Random
from .resampling import Resampling, bootstrap_counts
from .validation import Validated, chosen_steps

# More draws give steadier ends of the interval. Where each has to go over many samples, fewer are
# taken, to save time.
_MOST_DRAWS, _FEWEST_DRAWS, _DRAWN_SAMPLES = 1000, 200, 200_000
_BATCH = 2**21  # weights or scores that are held at once
# More blocks give a steadier interval, and larger ones more pairs of samples to compare.
_MOST_BLOCKS, _SMALLEST_BLOCK = 200, 20


class Draws(NamedTuple):
    """For each draw, a measure of the model and of the null model on what was left out."""

    model: Ratio
    null: Ratio


def _joined(ratios: list[Ratio]) -> Ratio:
    return Ratio(*map(np.concatenate, zip(*ratios, strict=True)))


def _graded(steps: Array, measure: Callable[[int | None, Array], Ratio]) -> Draws:
    """Each draw has chosen its step. ``measure(step, draws)`` takes None for the null model."""
    null = measure(None, np.arange(len(steps)))
    model = Ratio(np.empty_like(null.part), np.empty_like(null.whole))
    for step in np.unique(steps).tolist():
        draws = np.flatnonzero(steps == step)
        model.part[draws], model.whole[draws] = measure(step, draws)
    return Draws(model, null)


class Bootstrap:
    """The out-of-fold predictions, one fold after the other, and three ways to draw from them."""

    def __init__(
        self, resampling: Resampling, validated: Validated, rule: str, baseline: Floats, rng: Random
    ) -> None:
        self._resampling, self._loss, self._folds = resampling, resampling.loss, validated.held_out
        self._lambdas, self._rule, self._rng = validated.lambdas, rule, rng
        self._rows = np.concatenate([fold.test for fold in self._folds])
        self._baseline = baseline[self._rows]

    def _terms(self, step: int | None, partners: Floats, parts: Array) -> Ratio:
        """Of the field's measure, in which samples are compared only within their `parts`."""
        eta = np.concatenate(
            [it.null_eta if step is None else it.eta[:, step] for it in self._folds]
        )
        values = self._resampling.values[self._rows]
        return self._loss.field_terms(values, eta, partners, parts, self._baseline)

    def by_cluster(self) -> Draws:
        samples = len(self._resampling.values)
        draws = int(np.clip(_DRAWN_SAMPLES // samples, _FEWEST_DRAWS, _MOST_DRAWS))
        batch = max(_BATCH // samples, 1)
        found = [self._some_by_cluster(min(batch, draws - k)) for k in range(0, draws, batch)]
        return Draws(_joined([it.model for it in found]), _joined([it.null for it in found]))

    def _some_by_cluster(self, count: int) -> Draws:
        resampling, folds = self._resampling, self._folds
        drawn, values = resampling.bootstrap(count, self._rng), resampling.values
        scores = [self._loss.drawn_scores(values[it.test], it.eta, drawn[it.test]) for it in folds]
        left_out = (resampling.weights[:, None] * (drawn == 0))[self._rows]
        numbers = np.concatenate([np.full(len(fold.test), fold.number) for fold in folds])

        def measure(step: int | None, draws: Array) -> Ratio:
            weights = left_out[:, draws]
            return self._terms(step, weights, numbers).summed(weights)

        return _graded(chosen_steps(np.stack(scores), self._lambdas, self._rule), measure)

    def by_block(self) -> Draws:
        """For a large study. The samples of a block are compared only with each other.

        Each block is then scored once, however many draws there are.
        """
        resampling, folds = self._resampling, self._folds
        count = min(_MOST_BLOCKS, resampling.size // _SMALLEST_BLOCK)
        scores: list[Floats] = []
        owners, of_samples = [], np.empty(len(resampling.values), int)
        for k, fold in enumerate(folds):
            for places in resampling.blocks(fold.test, max(count // len(folds), 1), self._rng):
                rows = fold.test[places]
                of_samples[rows] = len(scores)
                given = resampling.values[rows], fold.eta[places], resampling.weights[rows]
                scores.append(self._loss.scores(*given))
                owners.append(k)
        blocks, weights = of_samples[self._rows], resampling.weights[self._rows, None]
        members = sp.csr_array((weights[:, 0], (blocks, np.arange(len(blocks)))))

        def of_blocks(step: int | None) -> Ratio:
            part, whole = self._terms(step, weights, blocks)
            return Ratio(members @ part[:, 0], members @ whole[:, 0])

        return self._of_parts(np.array(scores), np.array(owners), of_blocks)

    def by_fold(self) -> Draws:
        """In the loss itself, if the folds are too small to compare their samples."""
        scores = np.array([fold.scores for fold in self._folds])
        null_scores = np.array([fold.null_score for fold in self._folds])

        def of_folds(step: int | None) -> Ratio:
            own = null_scores if step is None else scores[:, step]
            return Ratio(own[:, None], np.ones((len(own), 1)))

        return self._of_parts(scores, np.arange(len(scores)), of_folds)

    def _of_parts(
        self, scores: Floats, owners: Array, of_parts: Callable[[int | None], Ratio]
    ) -> Draws:
        """Draws parts of folds. Each has its scores, the fold that owns it, and its measure."""
        drawn, steps = bootstrap_counts(len(scores), _MOST_DRAWS, self._rng), []
        each_fold = [owners == k for k in range(len(self._folds))]
        batches = -(-len(each_fold) * _MOST_DRAWS * scores.shape[1] // _BATCH)
        for some in np.array_split(drawn.T, min(batches, _MOST_DRAWS)):
            means = [
                divided(some[:, own] @ scores[own], some[:, own].sum(axis=1, keepdims=True))
                for own in each_fold
            ]
            steps.append(chosen_steps(np.stack(means), self._lambdas, self._rule))

        def measure(step: int | None, draws: Array) -> Ratio:
            left_out = drawn.T[draws] == 0
            return Ratio(*(left_out @ own for own in of_parts(step)))

        return _graded(np.concatenate(steps), measure)
