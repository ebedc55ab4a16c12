"""Counting the pairs of samples that a score puts in the right order."""

import numpy as np

from .._base import Floats


def concordant_pairs(values: Floats, eta: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The weight of the pairs that `eta` gets right, and of all whose order is known.

    `values` has the columns time, event and stratum, and a pair lies within one stratum. Equal
    predictions count half. `weights` has a column for each way to weigh the samples, and the
    results have an entry for each.
    """
    times, events, strata = values.T
    turn = 2 * np.unique(times, return_inverse=True)[1] + (events == 0)  # the censored go last
    rank, count = np.unique(eta, return_inverse=True)[1], len(eta)
    bits, (right, pairs) = int(turn.max()).bit_length(), np.zeros((2, weights.shape[1]))
    turn |= strata.astype(np.int64) << bits
    for bit in range(bits):  # each pair is met at the highest bit in which its turns differ
        run = np.unique(turn >> (bit + 1), return_inverse=True)[1] * count
        late, keys = np.flatnonzero((turn >> bit) % 2 == 1), run + rank
        early = np.flatnonzero(((turn >> bit) % 2 == 0) & (events > 0))
        late = late[np.argsort(keys[late])]
        sums = np.zeros((len(late) + 1, weights.shape[1]))
        np.cumsum(weights[late], axis=0, out=sums[1:])
        edges = np.array([run, keys, keys + 1, run + count])[:, early]
        places = np.searchsorted(keys[late], edges)
        start, lower, level, end = np.einsum("ij,kij->kj", weights[early], sums[places])
        right += (lower + level) / 2 - start
        pairs += end - start
    return right, pairs


def concordance(values: Floats, eta: Floats, weights: Floats) -> float:
    """Harrell's: the share of those pairs that `eta` gets right. With no such pair it is NaN."""
    (right,), (pairs,) = concordant_pairs(values, eta, weights[:, None])
    return float(right / pairs) if pairs else np.nan
