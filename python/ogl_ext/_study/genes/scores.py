"""Each feature's association with the outcome: Smyth's (2004) moderated t, as a normal score."""

from typing import NamedTuple

import numpy as np
from scipy.special import digamma, polygamma

from ..._base import Floats, Mask
from .comparison import Comparison

_LEAST_VARIANCE = 1e-5  # of the median: an exact fit must not sway the common variance
_NEWTON_STEPS = 30


class FeatureScores(NamedTuple):
    z: Floats  # of several outputs, it has no sign
    varies: Mask


def _inverse_trigamma(value: float) -> float:
    """Invert the trigamma function, by Newton's method on its nearly linear reciprocal."""
    x = 0.5 + 1 / value
    for _ in range(_NEWTON_STEPS):
        found = polygamma(1, x)
        x += found * (1 - found / value) / polygamma(2, x)
    return float(x)


def moderated(variances: Floats, freedom: int) -> tuple[Floats, float]:
    """Shrink each variance towards the common one, and return the new degrees of freedom.

    The prior is the inverse χ² that has the mean and the spread of their logarithms.
    """
    variances = np.maximum(variances, _LEAST_VARIANCE * (np.median(variances) or 1))
    if len(variances) < 2:
        return variances, freedom
    logs = np.log(variances) - digamma(freedom / 2) + np.log(freedom / 2)
    excess, most = logs.var(ddof=1) - polygamma(1, freedom / 2), freedom * len(variances)
    prior = min(2 * _inverse_trigamma(excess), most) if excess > 0 else most
    common = np.exp(logs.mean() + digamma(prior / 2) - np.log(prior / 2))
    return (prior * common + freedom * variances) / (prior + freedom), prior + freedom


def feature_scores(comparison: Comparison) -> FeatureScores:
    outputs = comparison.outcome.shape[1]
    squares = np.empty(comparison.n_features)
    correlations = np.empty((comparison.n_features, outputs))
    for slab in comparison.slabs():
        squares[slab.columns] = slab.squares
        correlations[slab.columns] = slab.rows.T @ comparison.outcome
    z, varies = np.zeros(len(squares)), squares > 0
    if varies.any():
        explained = (squares * np.sum(correlations**2, axis=1))[varies]
        left = (squares[varies] - explained) / comparison.freedom
        variances, freedom = moderated(left, comparison.freedom)
        # Wallace's (1959) formula, which unlike the tail of t never underflows.
        z[varies] = np.sqrt(freedom * np.log1p(explained / variances / freedom) / outputs)
        z *= (8 * freedom + 1) / (8 * freedom + 3)
    return FeatureScores(z * np.sign(correlations[:, 0]) if outputs == 1 else z, varies)
