"""ROC and Kaplan–Meier curves, and what a study's out-of-fold predictions look like."""

from typing import NamedTuple

import numpy as np

from .._base import Array, Flags, Floats
from .._select.clusters import Clusters, members_of
from .model import StudyModel

_RATES = np.linspace(0, 1, 201)  # of false positives, at which a ROC curve is given
_EVENTS_FOR_THIRDS = 30  # with fewer, the samples are split in two


class Curve(NamedTuple):
    label: str
    x: Floats
    y: Floats


class HeldOutCurves(NamedTuple):
    kind: str  # "roc", "survival", or "scatter", whose curves are points
    curves: list[Curve]


def _true_positive_rates(cases: Flags, scores: Floats) -> Floats:
    """At each of the `_RATES`. Tied scores give a straight line."""
    ranks = np.unique(-scores, return_inverse=True)[1]
    false, true = (np.append(0, np.cumsum(np.bincount(ranks, it))) for it in (~cases, cases))
    return np.asarray(np.interp(_RATES, false / false[-1], true / true[-1]))


def roc_curve(label: str, cases: Flags, scores: Floats, folds: Array) -> Curve | None:
    """The mean of the folds' curves, since each has its own intercept. None if none has both kinds.

    A fold weighs as many pairs of a case and a control as it has, as it does in the AUC.
    """
    rates, pairs = [], []
    for rows in members_of(folds):
        if count := np.sum(cases[rows]) * np.sum(~cases[rows]):
            rates.append(_true_positive_rates(cases[rows], scores[rows]))
            pairs.append(count)
    if not pairs:
        return None
    return Curve(label, np.append(0, _RATES), np.append(0, np.average(rates, 0, pairs)))


def kaplan_meier(label: str, times: Floats, events: Floats) -> Curve:
    """The corners of the steps, up to the last time of follow-up."""
    moments, places = np.unique(times, return_inverse=True)
    died, at_risk = np.bincount(places, events), np.cumsum(np.bincount(places)[::-1])[::-1]
    surviving = np.append(1, np.cumprod(1 - died / at_risk)[died > 0])
    corners = np.concatenate([[0], np.repeat(moments[died > 0], 2), moments[-1:]])
    return Curve(label, corners, np.repeat(surviving, 2))


def survival_by_score(times: Floats, events: Floats, scores: Floats) -> list[Curve]:
    """For the thirds of the scores, or their halves. Equal scores stay together."""
    names = ["low", "middle", "high"] if events.sum() >= _EVENTS_FOR_THIRDS else ["low", "high"]
    cuts = np.quantile(scores, np.arange(1, len(names)) / len(names))
    parts = np.searchsorted(cuts, scores)
    return [
        kaplan_meier(f"{names[parts[rows[0]]]} ({len(rows)})", times[rows], events[rows])
        for rows in members_of(parts)
    ]


def held_out_curves(study: StudyModel, eta: Floats, folds: Array) -> HeldOutCurves:
    """`eta` is the out-of-fold linear predictor, and `folds` is 0 for a sample that has none."""
    loss, (values, classes, _), rows = study.model.loss, study.model.y, np.flatnonzero(folds)
    values, eta, folds = values[rows], eta[rows], folds[rows]
    if loss.timed:  # a log hazard ratio compares only within its fold
        risks = Clusters.of(folds, len(folds)).centred(eta)[:, 0]
        return HeldOutCurves("survival", survival_by_score(values[:, 0], values[:, 1], risks))
    if classes is not None:
        each = {1: eta[:, 0]}
        if eta.shape[1] > 1:
            each = dict(enumerate((eta - np.logaddexp.reduce(eta, axis=1, keepdims=True)).T))
        curves = (roc_curve(str(classes[k]), values == k, own, folds) for k, own in each.items())
        return HeldOutCurves("roc", [curve for curve in curves if curve])
    observed = values.reshape(eta.shape)
    predicted = loss.outcomes(eta, None)["prediction"].reshape(eta.shape)
    if study.pair_levels is not None:  # they come from the held-out outcomes
        pairs = Clusters.of(study.resampling.cluster_of_each[rows], len(rows))
        observed, predicted = pairs.centred(observed), pairs.centred(predicted)
    names = study.inputs.outcome.names["target"]
    return HeldOutCurves("scatter", [*map(Curve, names, predicted.T, observed.T)])
