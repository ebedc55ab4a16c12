"""Allowing for the number of genes or sets that are tested."""

import numpy as np
from scipy.special import ndtri

from ..._base import Floats

FDR = 0.05  # at or below which a set counts as significant


def false_discovery_rates(p_values: Floats) -> Floats:
    """Those of Benjamini and Hochberg. Importing SciPy's would take longer than a small study."""
    order, rates = np.argsort(p_values)[::-1], np.empty(len(p_values))
    rates[order] = np.minimum.accumulate(
        p_values[order] * len(order) / np.arange(len(order), 0, -1)
    )
    return rates


def threshold(expected_false: float, count: int) -> float:
    """Return the z that so many of `count` null scores pass on average, or 1 if that is less."""
    return max(float(-ndtri(min(expected_false / count, 0.5))), 1.0)
