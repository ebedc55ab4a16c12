"""Drawing again and again from the out-of-fold predictions.

The folds choose λ, so their score at that λ is too good. This is the bootstrap bias correction of
Tsamardinos, Greasidou and Borboudakis (2018), which needs no further fit. Clusters are drawn with
replacement. Their out-of-fold predictions choose λ again, and those of the clusters that were not
drawn grade it.

A sample sways the score twice: as it is held out of one fold, and as it trains the others. A draw
varies only the first, so where the signal is weak the score has up to twice the draws' variance.
For the figure, λ is therefore chosen with √2 times the draw's change in the score.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from .._base import Array, Floats
from .._losses.base import Ratio
from .permutation import Random
from .resampling import Resampling, bootstrap_counts
from .validation import CvResult, chosen_steps, summarise

# More draws give steadier ends of the interval. Where each has to go over many samples, fewer are
# taken, to save time.
_MOST_DRAWS, _FEWEST_DRAWS, _DRAWN_SAMPLES = 1000, 200, 200_000
_BATCH = 2**21  # weights that are held at once
# More blocks give a steadier interval, and larger ones more pairs of samples to compare.
_MOST_BLOCKS, _SMALLEST_BLOCK = 200, 20


class Draws(NamedTuple):
    """For each draw, a measure of the model and of the null model on what was left out."""

    model: Ratio  # at the step that the draw chooses
    corrected: Ratio  # at the one that it chooses with √2 times its change in the score
    null: Ratio


def joined(ratios: Iterable[Ratio]) -> Ratio:
    return Ratio(*map(np.concatenate, zip(*ratios, strict=True)))


def draws_for(samples: int) -> tuple[int, int]:
    """How many to take, and how many of those at once."""
    draws = int(np.clip(_DRAWN_SAMPLES // samples, _FEWEST_DRAWS, _MOST_DRAWS))
    return draws, max(_BATCH // samples, 1)


class Bootstrap:
    """The out-of-fold predictions, one fold after the other, and three ways to draw from them."""

    def __init__(
        self, resampling: Resampling, validated: CvResult, rule: str, baseline: Floats, rng: Random
    ) -> None:
        self._resampling, self._loss, self._folds = resampling, resampling.loss, validated.held_out
        self._lambdas, self._rule, self._rng = validated.lambdas, rule, rng
        self._rows = np.concatenate([fold.test for fold in self._folds])
        self._baseline, self._error = baseline[self._rows], summarise(validated.scores)[1]

    def _graded(
        self, usual: Floats, drawn: Floats, measure: Callable[[int | None, Array], Ratio]
    ) -> Draws:
        """Choose each draw's step by its mean scores, and grade that step.

        ``measure(step, draws)`` grades some draws, and takes None for the null model.
        """
        null = measure(None, np.arange(len(drawn)))
        choices = np.array(
            [
                chosen_steps(means, self._error, self._lambdas, self._rule)
                for means in (drawn, usual + np.sqrt(2) * (drawn - usual))
            ]
        )
        parts, wholes = np.empty((2, len(choices), *null.part.shape))
        for step in np.unique(choices).tolist():
            kinds, draws = np.nonzero(choices == step)
            parts[kinds, draws], wholes[kinds, draws] = measure(step, draws)
        return Draws(Ratio(parts[0], wholes[0]), Ratio(parts[1], wholes[1]), null)

    def _terms(self, step: int | None, partners: Floats, parts: Array) -> Ratio:
        """Return the terms of the field's measure, comparing samples only within `parts`."""
        eta = np.concatenate(
            [it.null_eta if step is None else it.saved_eta[:, step] for it in self._folds]
        )
        values = self._resampling.values[self._rows]
        return self._loss.field_terms(values, eta, partners, parts, self._baseline)

    def by_cluster(self) -> Draws:
        draws, batch = draws_for(len(self._resampling.values))
        found = [self._some_by_cluster(min(batch, draws - k)) for k in range(0, draws, batch)]
        return Draws(*map(joined, zip(*found, strict=True)))

    def _some_by_cluster(self, count: int) -> Draws:
        resampling, folds = self._resampling, self._folds
        drawn, values = resampling.bootstrap(count, self._rng), resampling.values
        weights = np.column_stack([resampling.weights, drawn])
        scores = [
            self._loss.drawn_scores(values[it.test], it.eta, weights[it.test]) for it in folds
        ]
        means = summarise(np.stack(scores))[0]
        left_out = (resampling.weights[:, None] * (drawn == 0))[self._rows]
        numbers = np.concatenate([np.full(len(fold.test), fold.number) for fold in folds])

        def measure(step: int | None, draws: Array) -> Ratio:
            own = left_out[:, draws]
            return self._terms(step, own, numbers).summed(own)

        return self._graded(means[0], means[1:], measure)

    def by_block(self) -> Draws:
        """Draw blocks of samples, for a large study.

        The samples of a block are compared only with each other.

        Each block is then scored once, however many draws there are.
        """
        resampling, folds = self._resampling, self._folds
        count = min(_MOST_BLOCKS, resampling.size // _SMALLEST_BLOCK)
        scores: list[Floats] = []
        of_samples = np.empty(len(resampling.values), int)
        for fold in folds:
            for places in resampling.blocks(fold.test, max(count // len(folds), 1), self._rng):
                rows = fold.test[places]
                of_samples[rows] = len(scores)
                given = resampling.values[rows], fold.eta[places], resampling.weights[rows]
                scores.append(self._loss.scores(*given))
        blocks, weights = of_samples[self._rows], resampling.weights[self._rows, None]
        members = sp.csr_array((weights[:, 0], (blocks, np.arange(len(blocks)))))

        def of_blocks(step: int | None) -> Ratio:
            part, whole = self._terms(step, weights, blocks)
            return Ratio(members @ part[:, 0], members @ whole[:, 0])

        return self._of_parts(np.array(scores), of_blocks)

    def by_fold(self) -> Draws:
        """Draw whole folds and grade by the loss, if they are too small to compare samples."""
        scores = np.array([fold.scores for fold in self._folds])
        null_scores = np.array([fold.null_score for fold in self._folds])

        def of_folds(step: int | None) -> Ratio:
            own = null_scores if step is None else scores[:, step]
            return Ratio(own[:, None], np.ones((len(own), 1)))

        return self._of_parts(scores, of_folds)

    def _of_parts(self, scores: Floats, of_parts: Callable[[int | None], Ratio]) -> Draws:
        """Draws blocks or folds. Each has a score for every step, and a measure of its own."""
        drawn = bootstrap_counts(len(scores), _MOST_DRAWS, self._rng).T

        def measure(step: int | None, draws: Array) -> Ratio:
            return Ratio(*((drawn[draws] == 0) @ own for own in of_parts(step)))

        return self._graded(scores.mean(axis=0), drawn @ scores / len(scores), measure)
