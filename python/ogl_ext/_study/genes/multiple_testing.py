"""Allowing for the number of genes or sets that are tested."""

import numpy as np
from scipy.special import ndtri

from ..._base import Floats

FDR = 0.05  # at or below which a set counts as significant


def false_discovery_rates(p_values: Floats) -> Floats:
    from scipy.stats import false_discovery_control  # slow to import, and `fit` does not need it

    return np.asarray(false_discovery_control(p_values))


def threshold(expected_false: float, count: int) -> float:
    """Return the z that so many of `count` null scores pass on average, or 1 if that is less."""
    return max(float(-ndtri(min(expected_false / count, 0.5))), 1.0)
