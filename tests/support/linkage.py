"""Made-up genotypes with runs of linked variants."""

import numpy as np


def linked_calls(rows, cols, seed=0):
    """Runs of linked variants, and missing calls. The last three are constant, lost and a copy."""
    rng = np.random.default_rng(seed)
    draws = rng.random((cols, 2, rows))
    for j in (j for j in range(cols) if j % 8):
        draws[j] = np.where(rng.random((2, rows)) < 0.8, draws[j - 1], draws[j])
    calls = (draws < rng.uniform(0.02, 0.5, (cols, 1, 1))).sum(axis=1).T * 1.0
    calls[rng.random(calls.shape) < 0.01] = np.nan
    calls[:, -3:] = np.column_stack([np.ones(rows), np.full(rows, np.nan), calls[:, 3]])
    return calls
