"""Smyth's (2004) moderated variances: each is shrunk towards what the others suggest."""

import numpy as np
from scipy.special import digamma, polygamma

from ..._base import Floats

_LEAST_VARIANCE = 1e-5  # of the median: an exact fit must not sway the common variance
_NEWTON_STEPS = 30
_FEWEST_FOR_TREND = 30


def _inverse_trigamma(value: float) -> float:
    """Invert the trigamma function, by Newton's method on its nearly linear reciprocal."""
    x = 0.5 + 1 / value
    for _ in range(_NEWTON_STEPS):
        found = polygamma(1, x)
        x += found * (1 - found / value) / polygamma(2, x)
    return float(x)


def _natural_spline(x: Floats) -> Floats:
    """Return a basis of the natural cubic splines with knots at the tertiles of x."""
    x = (x - x.min()) / np.ptp(x)
    knots = np.unique(np.quantile(x, [0, 1 / 3, 2 / 3, 1]))[:-1]
    cubes = np.maximum(x[:, None] - knots, 0) ** 3 / (1 - knots)
    return np.column_stack([np.ones(len(x)), x, cubes[:, :-1] - cubes[:, -1:]])


def moderated(
    variances: Floats, freedom: float, trend: Floats | None = None
) -> tuple[Floats, float]:
    """Return the moderated variances, and their degrees of freedom.

    The prior is the inverse χ² that has the mean and the spread of their logarithms. That mean is
    a smooth function of any `trend`, such as the genes' mean expression.
    """
    variances = np.maximum(variances, _LEAST_VARIANCE * (np.median(variances) or 1))
    if (count := len(variances)) < 2:
        return variances, freedom
    logs = np.log(variances) - digamma(freedom / 2) + np.log(freedom / 2)
    terms = np.ones((count, 1))
    if trend is not None and count >= _FEWEST_FOR_TREND and np.ptp(trend) > 0:
        terms = _natural_spline(trend)
    coefs, _, rank, _ = np.linalg.lstsq(terms, logs, rcond=None)
    usual = terms @ coefs
    excess = np.sum((logs - usual) ** 2) / (count - rank) - polygamma(1, freedom / 2)
    most = freedom * count
    prior = min(2 * _inverse_trigamma(excess), most) if excess > 0 else most
    common = np.exp(usual + digamma(prior / 2) - np.log(prior / 2))
    return (prior * common + freedom * variances) / (prior + freedom), min(prior + freedom, most)
