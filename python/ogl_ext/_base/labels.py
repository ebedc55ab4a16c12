"""Grouping samples by their labels."""

import numpy as np

from . import Array


def members_of(labels: Array) -> list[Array]:
    """Return the places of each distinct label, in the labels' order."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
