"""Whether the predictions are of the right size, and not only in the right order."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..._base import Array, Floats
from ..._fit.baselines import baselines_of
from ..._fit.result import SolutionPath
from ..._fit.solve import null_fit
from ..._select.resampling import Resampling
from ..fitting.curves import Curve
from ..models.predict import stratum_labels
from .observed import Observed

_DRAWS, _TAIL = 200, 0.025
_MOST_BINS, _LEAST_IN_BIN = 10, 15


class Calibration(NamedTuple):
    slope: tuple[float, float, float] | None  # and its 95% interval; None if it is not finite
    observed: float  # the mean outcome, or the share with an event
    expected: float | None  # None for survival without a baseline
    bins: Curve | None  # those two, for the samples in the order of their predictions


def _slope(observed: Observed, fit: Floats, offset: Floats, weights: Floats) -> float:
    with suppress(ValueError):  # a draw may lack a class
        return float(null_fit(observed.model(fit, offset, weights)).predictor.covariate_coefs[0, 0])
    return np.inf


def _slope_with_interval(
    observed: Observed, resampling: Resampling, fit: Floats, offset: Floats, seed: int
) -> tuple[float, float, float] | None:
    if not np.ptp(fit) or np.isinf(slope := _slope(observed, fit, offset, resampling.weights)):
        return None
    rng = np.random.default_rng(seed)
    draws = [
        _slope(observed, fit, offset, resampling.bootstrap(1, rng)[:, 0]) for _ in range(_DRAWS)
    ]
    low, high = np.quantile(draws, [_TAIL, 1 - _TAIL], method="nearest")
    return slope, float(low), float(high)


def _expected_events(path: SolutionPath, observed: Observed, eta: Floats) -> Floats | None:
    """The cumulative hazard of each sample while it was at risk."""
    baselines, values, strata = baselines_of(path), observed.y.values, observed.options.strata
    labels: Array = np.full(len(eta), None)
    if strata is not None and None not in baselines:
        labels = stratum_labels(path, np.ravel(strata))
    if not {*labels.tolist()} <= {*baselines}:
        return None
    entries = values[:, 3] if values.shape[1] > 3 else np.full(len(eta), -1.0)
    expected = np.zeros(len(eta))
    for label, (times, logs) in baselines.items():
        own, hazards = labels == label, np.append(0, np.exp(logs))
        start, end = (
            hazards[np.searchsorted(times, it[own], "right")] for it in (entries, values[:, 0])
        )
        expected[own] = (end - start) * np.exp(np.minimum(eta[own], 700))
    return expected


def calibration(
    path: SolutionPath,
    observed: Observed,
    resampling: Resampling,
    eta: Floats,
    offset: Floats,
    seed: int,
) -> Calibration | None:
    """Measure the calibration. There is none for several outputs, or for the hinge."""
    loss, values = observed.loss, observed.y.values
    predicted = loss.outcomes(eta, path.classes)
    if eta.shape[1] > 1 or (loss.labelled and "probability" not in predicted):
        return None
    expected: Floats | None = predicted.get("probability", predicted["prediction"])
    if loss.timed:
        values, expected = values[:, 1], _expected_events(path, observed, eta[:, 0])
    slope = _slope_with_interval(observed, resampling, eta - offset, offset, seed)
    if expected is None:
        return Calibration(slope, float(values.mean()), None, None)
    count = int(np.clip(len(values) // _LEAST_IN_BIN, 2, _MOST_BINS))
    bins = np.array_split(np.argsort(eta[:, 0], kind="stable"), count)
    means = (np.array([it[rows].mean() for rows in bins]) for it in (expected, values))
    return Calibration(slope, float(values.mean()), float(expected.mean()), Curve("", *means))
