"""Counting the pairs of samples that a score puts in the right order."""

import numpy as np

from .._base import Floats


def concordant_pairs(values: Floats, eta: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Weigh, for each event, the later samples that `eta` ranks below it, and all of them.

    `values` has the columns time, event and stratum, and a pair lies within one stratum. Any fourth
    has the entry, before which a sample is in no pair. Equal predictions count half. `weights` has
    a column for each way to weigh the samples, and the results have its shape.
    """
    if values.shape[1] > 3:  # each gets a twin of the opposite weight, who is censored at its entry
        twins = np.column_stack([values[:, 3], np.zeros(len(eta)), values[:, 2]])
        both = np.vstack([values[:, :3], twins]), np.tile(eta, 2), np.vstack([weights, -weights])
        right, pairs = concordant_pairs(*both)
        return right[: len(eta)], pairs[: len(eta)]
    times, events, strata = values.T
    turn = 2 * np.unique(times, return_inverse=True)[1] + (events == 0)  # the censored go last
    rank, count = np.unique(eta, return_inverse=True)[1], len(eta)
    bits, (right, pairs) = int(turn.max()).bit_length(), np.zeros((2, *weights.shape))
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
        start, lower, level, end = sums[places]
        right[early] += (lower + level) / 2 - start
        pairs[early] += end - start
    return right, pairs


def concordance(values: Floats, eta: Floats, weights: Floats) -> float:
    """Harrell's: of the pairs whose order is known, the share that `eta` gets right; or NaN."""
    right, pairs = (weights @ it[:, 0] for it in concordant_pairs(values, eta, weights[:, None]))
    return float(right / pairs) if pairs else np.nan
