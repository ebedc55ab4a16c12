"""Exchanging the outcomes of samples of which the covariates predict the same."""

import numpy as np

from .._base import Array, Floats

Random = np.random.Generator
_NEIGHBOURS = 8  # fewer are more alike, but can be permuted in fewer ways
_TIED = 1e-9  # of the linear predictor: a smaller difference is rounding


def neighbours(eta: Floats, rng: Random) -> Array:
    """For each sample, another with nearly the same `eta`. Each is taken once."""
    from scipy.spatial import KDTree

    count = len(eta)
    jitter = _TIED * (1 + np.abs(eta).max()) * rng.random(eta.shape)
    order = KDTree(eta + jitter, leafsize=1).indices
    runs = np.arange(count) * max(count // _NEIGHBOURS, 1) // count
    order = order[np.lexsort((rng.random(count), runs))]
    following = np.arange(count) + 1  # round each run in a circle
    following[np.flatnonzero(np.diff(runs, append=-1))] = np.unique(runs, return_index=True)[1]
    partners = np.empty(count, int)
    partners[order] = order[following]
    return partners
