"""A set against random sets of its size, whose genes are like its own.

Highly expressed genes are measured with less noise, and so follow any true effect more closely.
Against random outcomes alone, any set of them would stand out in a clean experiment. So would, in
a large cohort, any set that happens to hold one of a trait's many causal genes.
"""

import numpy as np

from ..._base import Array, Floats, SparseMatrix
from .tails import gamma_tail

_MOST_BANDS, _LEAST_IN_BAND = 10, 1000  # genes; a set must be but a small part of a band


def against_random_genes(values: Floats, levels: Array, sets: SparseMatrix) -> Floats:
    """A p-value for the sum of each set's `values`.

    The genes are put in bands by their `levels`: of expression, or their numbers of variants.
    """
    count = int(np.clip(len(values) // _LEAST_IN_BAND, 1, _MOST_BANDS))
    cumulants = np.zeros((len(values), 3))
    for band in np.array_split(np.argsort(levels, kind="stable"), count):
        centred = values[band] - values[band].mean()
        cumulants[band] = values[band].mean(), np.mean(centred**2), np.mean(centred**3)
    mean, variance, third = (sets @ cumulants).T
    drawn = sets.sum(axis=1) / len(values)  # and without replacement
    variance, third = variance * (1 - drawn), third * (1 - drawn) * (1 - 2 * drawn)
    return gamma_tail(sets @ values, mean, variance, third)
