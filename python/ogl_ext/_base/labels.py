"""Grouping samples by their labels."""

import numpy as np

from . import Array


def members_of(labels: Array) -> list[Array]:
    """Return the places of each distinct label, in the labels' order."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)


def mid_ranks(values: Array) -> Array:
    """Return ranks from ½ to N − ½, of which tied values share the mean."""
    _, places, ties = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray((np.cumsum(ties) - ties / 2)[places])
