"""The far tail of a statistic, from its first three cumulants."""

import numpy as np
from scipy.special import gammaincc

from ..._base import Floats

TINY = 1e-300  # the least probability that is given
_LEAST_SKEW = 0.1  # no tail is taken for lighter than this


def gamma_tail(values: Floats, mean: Floats, variance: Floats, third: Floats) -> Floats:
    """Return the tail of the shifted gamma with these cumulants, or 1 if it has no variance."""
    varies = variance > (1e-7 * mean) ** 2
    spread = np.sqrt(np.where(varies, variance, 1))
    shape = 4 / np.maximum(third / spread**3, _LEAST_SKEW) ** 2
    beyond = np.maximum(shape + np.sqrt(shape) * (values - mean) / spread, 0)
    return np.where(varies, np.maximum(gammaincc(shape, beyond), TINY), 1)
