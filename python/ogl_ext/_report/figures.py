"""The figures of the report, from a study's views and curves."""

from typing import NamedTuple

import numpy as np

from .._base import Array, Floats
from .._base.labels import members_of
from .._study.findings.views import SetView, Views
from .._study.fitting.curves import Curve, HeldOutCurves, survival_by_score
from .charts import (
    COLOURS,
    GREY,
    Chart,
    Key,
    class_axis,
    colours_of,
    heat_picture,
    numeric_axis,
    strip_picture,
)

_UNIT = np.array([0.0, 1.0])
_RISK_COLOURS = {"low": COLOURS[0], "middle": "#8c8c8c", "high": COLOURS[1]}
_MOST_JOINED, _MOST_NAMED = 100, 200  # samples with lines between pairs, and with a name on hover
_SPREAD = 0.25  # of the points of a class, to either side
_SATURATED = 0.98  # the share of a heat map's cells that its colours reach


class HeatMap(NamedTuple):
    genes: list[str]
    cells: str  # a PNG in base64, as is...
    strip: str  # ...the outcome of each column
    legend: list[Key]
    limit: float


def heat_map(views: Views, view: SetView) -> HeatMap | None:
    if not view.genes:
        return None
    colours, legend = colours_of(views.heat_outcome)
    limit = float(np.quantile(np.abs(view.heat), _SATURATED)) or 1
    return HeatMap(
        view.genes, heat_picture(view.heat, limit), strip_picture(colours), legend, limit
    )


def _names(views: Views) -> Array | None:
    names = [*views.ids.values()][-1]
    return names if len(names) <= _MOST_NAMED else None


def _survival(caption: str, curves: list[Curve]) -> Chart:
    across = numeric_axis("time", np.concatenate([curve.x for curve in curves]))
    chart = Chart(caption, across, numeric_axis("share without the event", _UNIT))
    for label, x, y in curves:
        chart.legend.append(Key(label, _RISK_COLOURS[label.split()[0]]))
        chart.add_line(x, y, chart.legend[-1].colour)
    return chart


def _by_class(views: Views, scores: Floats, levels: list[str]) -> Chart:
    outcome, x = views.outcome, views.outcome.values.copy()
    joined = views.pairs is not None and len(x) <= _MOST_JOINED
    caption = "The score of each sample, and each class's median"
    caption += "; lines join the pairs" if joined else ""
    chart = Chart(caption, class_axis(outcome.name, levels), numeric_axis("score", scores))
    for rows in members_of(outcome.values):
        ends = x[rows[0]] + np.array([-1.3, 1.3]) * _SPREAD
        chart.add_line(ends, np.full(2, np.median(scores[rows])), "#1c2530")
        if not joined:
            x[rows] += np.linspace(-_SPREAD, _SPREAD, len(rows) + 2)[1:-1]
    for rows in members_of(views.pairs) if joined and views.pairs is not None else ():
        rows = rows[np.argsort(x[rows], kind="stable")]
        chart.add_line(x[rows], scores[rows], GREY, 1)
    colours, legend = colours_of(outcome)
    chart.legend = legend if [label for _, label in chart.across.ticks] != levels else []
    chart.add_points(x, scores, colours, _names(views))
    return chart


def score_chart(views: Views, view: SetView) -> Chart:
    outcome, scores = views.outcome, view.scores
    if views.survival is not None:
        curves = survival_by_score(views.survival, scores)
        return _survival("Kaplan–Meier curves by the score, with the numbers of samples", curves)
    if outcome.levels is not None:
        return _by_class(views, scores, outcome.levels)
    across, up = numeric_axis(outcome.name, outcome.values), numeric_axis("score", scores)
    chart = Chart("The score of each sample", across, up)
    chart.add_points(outcome.values, scores, [COLOURS[0]] * len(scores), _names(views))
    return chart


def component_charts(views: Views) -> list[Chart]:
    if (found := views.components) is None:
        return []
    axes = [
        numeric_axis(f"component {k + 1} ({found.shares[k]:.0%})", found.coordinates[:, k])
        for k in range(2)
    ]
    names, charts = _names(views), []
    for trait in [views.outcome, *views.others]:
        colours, legend = colours_of(trait.of(found.rows))
        if legend or trait is views.outcome:
            charts.append(Chart(f"Coloured by {trait.name}", axes[0], axes[1], legend))
            x, y = found.coordinates.T
            charts[-1].add_points(x, y, colours, None if names is None else names[found.rows])
    return charts


def _roc(curves: list[Curve], of_folds: bool) -> Chart:
    caption = (
        "ROC curve of the held-out predictions, averaged over the folds"
        if of_folds
        else "ROC curve"
    )
    caption += ": each class against the rest" if len(curves) > 1 else ""
    axes = numeric_axis("false positive rate", _UNIT), numeric_axis("true positive rate", _UNIT)
    chart = Chart(caption, *axes)
    chart.add_line(_UNIT, _UNIT, GREY, 1)
    for k, (label, x, y) in enumerate(curves):
        chart.legend.append(Key(label, COLOURS[k % len(COLOURS)]))
        chart.add_line(x, y, chart.legend[-1].colour)
    return chart


def scatter(points: Curve, caption: str) -> Chart:
    _, predicted, observed = points
    both = np.concatenate([predicted, observed])
    chart = Chart(caption, numeric_axis("predicted", both), numeric_axis("observed", both))
    ends = np.array([both.min(), both.max()])
    chart.add_line(ends, ends, GREY, 1)
    chart.add_points(predicted, observed, [COLOURS[0]] * len(observed), None)
    return chart


def held_out_charts(
    found: HeldOutCurves | None, within_pairs: bool, of_folds: bool = True
) -> list[Chart]:
    if found is None or not found.curves:
        return []
    if found.kind == "roc":
        return [_roc(found.curves, of_folds)]
    held_out = "held-out " if of_folds else ""
    if found.kind == "survival":
        caption = f"Kaplan–Meier curves by the {held_out}risk, with the numbers of samples"
        return [_survival(caption, found.curves)]
    caption = f"against its {held_out}prediction"
    caption += ", both less their pair's mean" if within_pairs else ""
    return [scatter(points, f"{points.label} {caption}") for points in found.curves[:6]]
