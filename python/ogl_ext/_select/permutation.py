"""Shuffling the outcome so that it keeps its relation to the covariates, and loses that to X."""

import numpy as np

from .._base import Array, Floats
from .._losses.base import Loss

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


def members_of(labels: Array) -> list[Array]:
    """For each distinct label, in their order, the places that have it."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)


def permuted_samples(
    loss: Loss, values: Floats, eta: Floats, weights: Floats, rng: Random
) -> Floats:
    """For independent samples. `eta` is the linear predictor of the model without features."""
    if loss.additive_noise:  # Freedman and Lane's method: the residuals are permuted
        roots = np.sqrt(weights)[:, None]
        residuals = rng.permutation(roots * (values.reshape(eta.shape) - eta))
        return np.reshape(eta + residuals / roots, values.shape)
    mixed = values.copy()
    for rows in members_of(loss.strata_of(values)):
        mixed[rows] = values[rows[neighbours(eta[rows], rng)]]
    return mixed
