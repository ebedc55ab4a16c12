"""The baseline hazard of a Cox model, and a form of it that is safe to share."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._base import Floats

# Events that are pooled. More would hide each person better, and bend the curve more.
_POOLED = 5


class Baseline(NamedTuple):
    """A step function, with a step for each event."""

    times: Floats
    log_hazards: Floats  # cumulative


def _evenly_spaced(runs: list[Floats]) -> Floats:
    """Replace each run of times by evenly spaced ones, with its mean and at most its spread."""
    means = np.array([run.mean() for run in runs])
    edges = [0, *(means[1:] + means[:-1]) / 2, np.inf]
    spaced = []
    for run, mean, (low, high) in zip(runs, means, pairwise(edges), strict=True):
        offsets = np.linspace(-1, 1, len(run))
        room = min(mean - low, high - mean) * (1 - 1 / len(run))
        spaced.append(mean + offsets * min(run.std() / offsets.std(), room))
    return np.concatenate(spaced)


def pooled(baseline: Baseline) -> Baseline:
    """Blur the steps of single events. Doing so again changes nothing.

    A step's time is one person's outcome, and its height tells whoever has the features which
    person it was. So neighbouring events are evenly spaced, and share their hazard evenly. A time
    that many share stays as it is.
    """
    times, logs = (np.array(it, float) for it in baseline)
    _, places, ties = np.unique(times, return_inverse=True, return_counts=True)
    if not len(single := np.flatnonzero(ties[places] < _POOLED)):
        return baseline
    with np.errstate(divide="ignore"):
        steps = logs + np.log(-np.expm1(-np.diff(logs, prepend=-np.inf)))
    runs = np.array_split(single, max(len(single) // _POOLED, 1))
    for run in runs:
        steps[run] = np.logaddexp.reduce(steps[run]) - np.log(len(run))
    if len(single) < _POOLED:  # their mean and spread would give them away
        times[single] = float(f"{times[single].mean():.1g}")
    else:
        times[single] = _evenly_spaced([times[run] for run in runs])
    order = np.argsort(times, kind="stable")
    return Baseline(times[order], np.logaddexp.accumulate(steps[order]))
