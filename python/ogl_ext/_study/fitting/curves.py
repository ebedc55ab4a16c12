"""ROC and Kaplan–Meier curves, and what a study's out-of-fold predictions look like."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._base import Array, Floats, Mask
from ..._base.labels import members_of
from ..._losses.base import Loss, Response
from ..._losses.classes import class_scores
from ..._select.clusters import Clusters
from .model import StudyModel

_RATES = np.linspace(0, 1, 201)  # of false positives, at which a ROC curve is given
_ENOUGH_AT_RISK = 10  # with late entry, a curve is for those who have survived until then
_EVENTS_FOR_THIRDS = 30  # with fewer, the samples are split in two


class Curve(NamedTuple):
    label: str
    x: Floats
    y: Floats


class HeldOutCurves(NamedTuple):
    kind: str  # "roc", "survival", or "scatter", whose curves are points
    curves: list[Curve]


def _true_positive_rates(cases: Mask, scores: Floats) -> Floats:
    """Interpolate the ROC curve at each of the `_RATES`. Tied scores give a straight line."""
    ranks = np.unique(-scores, return_inverse=True)[1]
    false, true = (np.append(0, np.cumsum(np.bincount(ranks, it))) for it in (~cases, cases))
    return np.asarray(np.interp(_RATES, false / false[-1], true / true[-1]))


def roc_curve(label: str, cases: Mask, scores: Floats, folds: Array) -> Curve | None:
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


def kaplan_meier(label: str, values: Floats) -> Curve:
    """The corners of the steps, up to the last time of follow-up. `values` are the Cox loss's."""
    moments, places = np.unique(values[:, 0], return_inverse=True)
    died, at_risk = np.bincount(places, values[:, 1]), np.cumsum(np.bincount(places)[::-1])[::-1]
    start = 0.0
    if values.shape[1] > 3:
        entries = np.sort(values[:, 3])
        at_risk = at_risk - len(entries) + np.searchsorted(entries, moments)
        # One early event among the first few to enter would end the curve. So it starts later.
        first = np.argmax(at_risk >= min(_ENOUGH_AT_RISK, at_risk.max() / 2))
        start, died[:first] = max(entries[0], moments[first - 1] if first else 0), 0
    surviving = np.append(1, np.cumprod(1 - died / at_risk)[died > 0])
    corners = np.concatenate([[start], np.repeat(moments[died > 0], 2), moments[-1:]])
    return Curve(label, corners, np.repeat(surviving, 2))


def survival_by_score(values: Floats, scores: Floats) -> list[Curve]:
    """Make a Kaplan–Meier curve for each third of the scores, or each half.

    Equal scores stay together.
    """
    many = values[:, 1].sum() >= _EVENTS_FOR_THIRDS
    names = ["low", "middle", "high"] if many else ["low", "high"]
    cuts = np.quantile(scores, np.arange(1, len(names)) / len(names))
    parts = np.searchsorted(cuts, scores)
    return [
        kaplan_meier(f"{names[parts[rows[0]]]} ({len(rows)})", values[rows])
        for rows in members_of(parts)
    ]


def curves_of(
    loss: Loss, y: Response, eta: Floats, folds: Array, names: Sequence[str], pairs: Clusters | None
) -> HeldOutCurves:
    """Samples are compared within their `folds`. The levels of any `pairs` are no prediction."""
    values, classes, _ = y
    if loss.timed:  # a log hazard ratio compares only within its fold
        risks = Clusters.of(folds, len(folds)).centred(eta)[:, 0]
        return HeldOutCurves("survival", survival_by_score(values, risks))
    if classes is not None:
        each = class_scores(eta)
        curves = (roc_curve(str(classes[k]), values == k, own, folds) for k, own in each.items())
        return HeldOutCurves("roc", [curve for curve in curves if curve])
    observed = values.reshape(eta.shape)
    predicted = loss.outcomes(eta, None)["prediction"].reshape(eta.shape)
    if pairs is not None:
        observed, predicted = pairs.centred(observed), pairs.centred(predicted)
    return HeldOutCurves("scatter", [*map(Curve, names, predicted.T, observed.T)])


def held_out_curves(study: StudyModel, eta: Floats, folds: Array) -> HeldOutCurves:
    """Make the curves of the held-out predictions.

    `eta` is the out-of-fold linear predictor, and `folds` is 0 for a sample that has none.
    """
    rows, pairs, y = np.flatnonzero(folds), None, study.observed
    if study.pair_levels is not None:
        pairs = Clusters.of(study.resampling.cluster_of_each[rows], len(rows))
    y, names = y._replace(values=y.values[rows]), study.inputs.design.outcome.names["target"]
    return curves_of(study.model.loss, y, eta[rows] * study.units, folds[rows], names, pairs)
