"""The far tails of statistics that are sums of squares."""

from bisect import bisect

import numpy as np
from scipy.special import gammaincc, ndtr

from ..._base import Floats

Numbers = Floats | float
TINY = 1e-300  # the least probability that is given
_GRID = 2**48  # points, among which a saddlepoint is sought
_LEAST_SKEW = 0.1  # no tail is taken for lighter than this


def gamma_tail(values: Numbers, mean: Numbers, variance: Numbers, third: Numbers) -> Floats:
    """Return the tail of the shifted gamma with these cumulants, or 1 if it has no variance."""
    varies = variance > (1e-7 * mean) ** 2 + 1e-20
    spread = np.sqrt(np.where(varies, variance, 1))
    shape = 4 / np.maximum(third / spread**3, _LEAST_SKEW) ** 2
    beyond = np.maximum(shape + np.sqrt(shape) * (values - mean) / spread, 0)
    return np.where(varies, np.maximum(gammaincc(shape, beyond), TINY), 1)


def chance_of_positive_sum(weights: Floats, freedom: int) -> float:
    """Return the chance that a weighted sum of χ² variables is positive, or ½ if it is more.

    This is the saddlepoint approximation of Kuonen (1999).
    """
    if weights.sum() > -1e-6 * np.abs(weights).sum():
        return 0.5
    if weights.max() <= 0:
        return TINY
    step = (1 - 1e-12) / (2 * weights.max()) / _GRID
    point = step * bisect(
        range(_GRID), 0, key=lambda k: np.sum(weights / (1 - 2 * k * step * weights))
    )
    root = np.sqrt(freedom * np.log1p(-2 * point * weights).sum())
    score = point * np.sqrt(2 * freedom * np.sum((weights / (1 - 2 * point * weights)) ** 2))
    return float(np.clip(ndtr(-root - np.log(score / root) / root), TINY, 0.5))
