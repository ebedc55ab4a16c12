"""How well the chosen model predicts new samples, beside the model without any feature.

The folds choose λ, so their score at that λ is too good. This is the bootstrap bias correction of
Tsamardinos, Greasidou and Borboudakis (2018), which needs no further fit. Clusters are drawn with
replacement. Their out-of-fold predictions choose λ again, and those of the clusters that were not
drawn grade it. The draws together give the figure, and their quantiles its interval.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._base import Array, Floats
from .._base.pickling import Public
from .._losses.base import Ratio
from .resampling import Resampling
from .validation import HeldOut, Validated, chosen_steps

_TAIL = 0.025  # outside the interval, on either side
# More draws give steadier ends of the interval. A large study takes fewer, to save time.
_MOST_DRAWS, _FEWEST_DRAWS, _DRAWN_SAMPLES = 1000, 200, 200_000
_BATCH = 2**21  # weights that are held at once
_ROUNDING = 1e-6  # of a score: a smaller gain is none
# With fewer clusters, even a model that is right about every one could be so by chance.
_FEWEST_CLUSTERS = 6


@dataclass(frozen=True)
class Performance(Public):
    """The held-out figure of a study. Higher is better."""

    measure: str  # R², the AUC, the concordance, ...
    value: float  # for new samples, allowing for the choice of λ
    low: float  # the ends of its 95% interval
    high: float
    null: float  # the value without any feature
    better: bool  # whether the 95% interval of the difference is above 0


class _Draws(NamedTuple):
    """For each draw, a measure of the model and of the null model on the samples left out."""

    model: Ratio
    null: Ratio


def _joined(ratios: list[Ratio]) -> Ratio:
    return Ratio(*map(np.concatenate, zip(*ratios, strict=True)))


def _by_sample(
    resampling: Resampling, validated: Validated, rule: str, baseline: Floats, seed: int
) -> Iterator[_Draws]:
    """In the field's measure, a batch of draws at a time."""
    loss, values, folds = resampling.loss, resampling.values, validated.held_out
    rows = np.concatenate([fold.test for fold in folds])
    numbers = np.concatenate([np.full(len(fold.test), fold.number) for fold in folds])
    null_eta = np.concatenate([fold.null_eta for fold in folds])

    def measure(eta: Floats, weights: Floats) -> Ratio:
        return loss.field_ratio(values[rows], eta, weights, numbers, baseline[rows])

    draws = int(np.clip(_DRAWN_SAMPLES // len(values), _FEWEST_DRAWS, _MOST_DRAWS))
    rng, batch = np.random.default_rng(seed), max(_BATCH // len(values), 1)
    for done in range(0, draws, batch):
        drawn = resampling.bootstrap(min(batch, draws - done), rng)
        scores = [loss.drawn_scores(values[it.test], it.eta, drawn[it.test]) for it in folds]
        steps = chosen_steps(np.stack(scores), validated.lambdas, rule)
        left_out = (resampling.weights[:, None] * (drawn == 0))[rows]
        null = measure(null_eta, left_out)
        model = Ratio(np.empty_like(null.part), np.empty_like(null.whole))
        for step in np.unique(steps):
            eta, chose = np.concatenate([fold.eta[:, step] for fold in folds]), steps == step
            model.part[chose], model.whole[chose] = measure(eta, left_out[:, chose])
        yield _Draws(model, null)


def _by_fold(folds: list[HeldOut], lambdas: Floats, rule: str, seed: int) -> _Draws:
    """In the loss itself, if the folds are too small to compare within. Whole folds are drawn."""
    scores, null_scores = np.array([it.scores for it in folds]), [it.null_score for it in folds]
    chances = np.full(len(folds), 1 / len(folds))
    drawn = np.random.default_rng(seed).multinomial(len(folds), chances, _MOST_DRAWS)
    each = (np.repeat(scores, counts, axis=0)[:, None] for counts in drawn)
    steps = np.concatenate([chosen_steps(own, lambdas, rule) for own in each])
    left_out = 1.0 * (drawn == 0)
    count = left_out.sum(axis=1, keepdims=True)
    model = np.sum(left_out * scores[:, steps].T, axis=1, keepdims=True)
    return _Draws(Ratio(model, count), Ratio(left_out @ np.array(null_scores)[:, None], count))


def _summarised(name: str, draws: _Draws, comparisons: int | None = None) -> Performance | None:
    """None if most draws leave out too few samples for the measure.

    If it is a share of so many independent `comparisons`, the interval is at least as wide as that
    of a perfect record. The draws of a perfect model are all alike, and would claim certainty.
    """
    model, null = draws.model.each(), draws.null.each()
    usable = np.isfinite(model) & np.isfinite(null)
    if usable.mean() < 0.5:
        return None
    model, null, value = model[usable], null[usable], draws.model.pooled()
    low, high = np.quantile(model, [_TAIL, 1 - _TAIL])
    better = np.quantile(model - null, _TAIL) > _ROUNDING * np.abs(null).mean()
    if comparisons is not None:
        surest = _TAIL ** (1 / comparisons)
        low, high, better = min(low, surest), max(high, 1 - surest), better and surest > 0.5
    low, high = float(min(low, value)), float(max(high, value))
    return Performance(name, value, low, high, draws.null.pooled(), bool(better))


def _comparisons(resampling: Resampling) -> int | None:
    """How many clusters have a sample of the kind that every comparison needs."""
    if (needed := resampling.loss.limiting_samples(resampling.values)) is None:
        return None
    clusters: Array = (
        np.arange(len(needed)) if resampling.clusters is None else resampling.clusters.codes
    )
    return max(len(np.unique(clusters[needed])), 1)


def performance(
    resampling: Resampling, validated: Validated, rule: str, baseline: Floats, seed: int
) -> Performance | None:
    """None if the study is too small for one. The validation must have been `with_null`.

    `baseline` is the linear predictor against which explained variance or deviance is measured.
    """
    loss, folds = resampling.loss, validated.held_out
    if len(folds) < 2 or resampling.size < _FEWEST_CLUSTERS:
        return None
    models, nulls = zip(*_by_sample(resampling, validated, rule, baseline, seed), strict=True)
    draws = _Draws(_joined([*models]), _joined([*nulls]))
    found = _summarised(loss.field_measure, draws, _comparisons(resampling))
    if found is None and len(folds) >= _FEWEST_CLUSTERS:
        draws = _by_fold(folds, validated.lambdas, rule, seed)
        found = _summarised(f"score ({loss.measure}, negated)", draws)
    return found
