"""Risk sets that samples join late. One is at risk after its entry, up to and at its time."""

import numpy as np

from .._base import Array, ArrayLike, Floats, checks

_CANCELLED = 1e-6  # if a subtraction leaves a smaller share, too few of its digits are left


def checked_entries(entry: ArrayLike, times: Floats) -> Floats:
    """An entry of 0, or one at the sample's own time, is taken to be just before that."""
    entries = checks.one_per(checks.numeric(entry, "entry"), "entry", len(times), "sample")
    entries = checks.finite(entries, "entry", signed=False)
    if len(wrong := np.flatnonzero(entries > times)):
        raise ValueError(
            f"{len(wrong)} samples enter after their time, such as one at {entries[wrong[0]]:g} "
            f"whose time is {times[wrong[0]]:g}. Both are counted from the same origin: if the "
            "time is the length of follow-up, add the entry to it"
        )
    return np.where((entries == times) | (entries == 0), np.nextafter(entries, -1), entries)


def without_late_entrants(later: Floats, moments: Floats, values: Floats, logs: Floats) -> Floats:
    """The log of the risk at each of the `moments`, within a stratum.

    `later` is that of all who last so long, and `logs` that of each sample.
    """
    order = np.argsort(values[:, 3], kind="stable")
    waiting = np.logaddexp.accumulate(logs[order][::-1])[::-1]
    waiting = np.vstack([waiting, np.full(logs.shape[1], -np.inf)])
    left = -np.expm1(waiting[np.searchsorted(values[order, 3], moments)] - later)
    found = later + np.log(np.maximum(left, _CANCELLED))
    for k in np.flatnonzero((left < _CANCELLED).any(axis=1)):
        at_risk = (values[:, 3] < moments[k]) & (moments[k] <= values[:, 0])
        found[k] = np.logaddexp.reduce(logs[at_risk])
    return np.asarray(found)


def not_yet_at_risk(values: Floats, events: Array) -> tuple[Array, Array]:
    """The samples by stratum, the last to enter first; and for each of the `events`, the end of the
    run of its stratum that has not entered by then."""
    count = len(values)
    ranks = np.unique(np.append(values[:, 3], values[events, 0]), return_inverse=True)[1]
    keys = np.append(values[:, 2], values[events, 2]).astype(np.int64) * len(ranks) - ranks
    order = np.argsort(keys[:count], kind="stable")
    return order, np.searchsorted(keys[order], keys[count:], "right")
