"""How well the chosen model predicts new samples, beside the model without any feature.

The draws of a bootstrap together give the figure, and their quantiles its interval.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from .._base import Array, Floats
from .._base.pickling import Public
from .._fit.model import Model
from .._fit.solve import Fits, first_residuals
from .._losses.base import Ratio
from .association import held_out_gains, z_score
from .bootstrap import Bootstrap, Draws, draws_for, joined
from .first_entry import enters_before_chance
from .resampling import Resampling
from .validation import CvResult

_TAIL = 0.025  # outside the interval, on either side
_CHANCE = 0.01  # of the test of association, whose skewed tail lets about twice as much pass
_MOST_DRAWN_SINGLY = 1000  # of more clusters than this, whole blocks are drawn
_ROUNDING = 1e-6  # of a score: a smaller gain is none
# With fewer clusters, even a model that is right about every one could be so by chance.
_FEWEST_CLUSTERS = 6
FEWEST_SAMPLES = 10  # so that each of five folds holds out two


@dataclass(frozen=True)
class Performance(Public):
    """The held-out figure of a study. Higher is better."""

    measure: str  # R², the AUC, the concordance, ...
    value: float  # for new samples, allowing for the choice of λ
    low: float  # the ends of its 95% interval
    high: float
    null: float  # the value without any feature
    # Whether the 95% interval of the difference is above 0. In cross-validation it is enough that
    # the value is above the null's, and that a test shows the features to go with the outcome.
    better: bool


def _summarised(name: str, draws: Draws, comparisons: int | None = None) -> Performance | None:
    """Turn the draws into a figure, or None if most leave out too few samples for it.

    If it is a share of so many independent `comparisons`, the interval is at least as wide as that
    of a perfect record. The draws of a perfect model are all alike, and would claim certainty.
    """
    model, null = draws.model.each(), draws.null.each()
    usable = np.isfinite(model) & np.isfinite(null)
    if usable.mean() < 0.5:
        return None
    model, null, value = model[usable], null[usable], draws.corrected.pooled()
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
    return max(len(np.unique(resampling.cluster_of_each[needed])), 1)


def external_performance(
    resampling: Resampling, eta: Floats, null_eta: Floats, parts: Array, baseline: Floats, seed: int
) -> Performance | None:
    """Grade a fixed model on a new cohort. Samples are compared only within their `parts`."""
    loss, values, rng = resampling.loss, resampling.values, np.random.default_rng(seed)

    def measured(weights: Floats) -> list[Ratio]:
        terms = (loss.field_terms(values, it, weights, parts, baseline) for it in (eta, null_eta))
        return [it.summed(weights) for it in terms]

    whole, whole_null = measured(resampling.weights[:, None])
    draws, batch = draws_for(len(values))
    found = [
        measured(resampling.bootstrap(min(batch, draws - k), rng)) for k in range(0, draws, batch)
    ]
    model, null = map(joined, zip(*found, strict=True))
    summary = _summarised(loss.field_measure, Draws(model, whole, null), _comparisons(resampling))
    return summary and replace(summary, null=whole_null.pooled())


def beats_null(validated: CvResult) -> bool:
    """Test the folds' gains over the null by t, in a study that is too small for a figure."""
    gains = np.array([it.scores[validated.step] - it.null_score for it in validated.held_out])
    if len(gains) < 2:
        return False
    error = gains.std(ddof=1) / np.sqrt(len(gains))
    least = _ROUNDING * np.mean([abs(it.null_score) for it in validated.held_out])
    return bool(gains.mean() > max(stdtrit(len(gains) - 1, 1 - _TAIL) * error, least))


def performance(
    model: Model,
    resampling: Resampling,
    validated: CvResult,
    null: Fits,
    baseline: Floats,
    rule: str,
    seed: int,
) -> Performance | None:
    """Grade the cross-validated model, or return None if the study is too small.

    The validation must have been `with_null`.

    `baseline` is the linear predictor against which explained variance or deviance is measured.
    `null` is the null model of all samples.
    """
    loss, n_folds = resampling.loss, len(validated.held_out)
    if (
        n_folds < 2
        or resampling.size < _FEWEST_CLUSTERS
        or len(resampling.weights) < FEWEST_SAMPLES
    ):
        return None
    draw = Bootstrap(resampling, validated, rule, baseline, np.random.default_rng(seed))
    draws = draw.by_block() if resampling.size > _MOST_DRAWN_SINGLY else draw.by_cluster()
    found = _summarised(loss.field_measure, draws, _comparisons(resampling))
    if found is None and n_folds >= _FEWEST_CLUSTERS:
        found = _summarised(f"score ({loss.measure}, negated)", draw.by_fold())
    if found is None or found.better or found.value <= found.null:
        return found
    gains = held_out_gains(validated.held_out, validated.lambdas, rule)
    residuals = first_residuals(null)
    z = z_score(validated.held_out, gains, residuals, resampling.cluster_of_each)
    is_associated = z > stdtrit(resampling.size - 1, 1 - _CHANCE)
    if not (is_associated or model.background.share):
        is_associated = enters_before_chance(model, resampling, seed)
    return replace(found, better=bool(is_associated))
