"""Grouping samples by their labels."""

import numpy as np

from . import Array


def members_of(labels: Array) -> list[Array]:
    """For each distinct label, in their order, the places that have it."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
