"""The figures of a model: its path, and its predictions."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._base import Floats, SparseMatrix
from .._fit.result import details, entry_order, feature_counts
from .._study.fitting.curves import Curve, HeldOutCurves
from .._study.result import Result
from .charts import COLOURS, Axis, Frame, Key, numeric_axis
from .drawing import Drawing, shortened

_UNIT = np.array([0.0, 1.0])
_RISK_COLOURS = {"low": COLOURS[0], "middle": "#8c8c8c", "high": COLOURS[1]}
_MOST_LINES = 150  # of the groups that enter first


def survival(caption: str, curves: list[Curve]) -> Drawing:
    across = numeric_axis("time", np.concatenate([curve.x for curve in curves]))
    frame, legend = Frame.new(caption, across, numeric_axis("share without the event", _UNIT)), []
    for label, x, y in curves:
        legend.append(Key(label, _RISK_COLOURS[label.split()[0]]))
        frame.add_line(x, y, legend[-1].colour, 2)
    return frame.with_legend(legend)


def _roc(curves: list[Curve], of_folds: bool) -> Drawing:
    caption = "ROC curve" + " of the held-out predictions, averaged over the folds" * of_folds
    caption += ": each class against the rest" if len(curves) > 1 else ""
    axes = numeric_axis("false positive rate", _UNIT), numeric_axis("true positive rate", _UNIT)
    frame, legend = Frame.new(caption, *axes), []
    frame.add_line(_UNIT, _UNIT)
    for k, (label, x, y) in enumerate(curves):
        legend.append(Key(label, COLOURS[k % len(COLOURS)]))
        frame.add_line(x, y, legend[-1].colour, 2)
    return frame.with_legend(legend)


def scatter(points: Curve, caption: str) -> Drawing:
    _, predicted, observed = points
    both = np.concatenate([predicted, observed])
    frame = Frame.new(caption, numeric_axis("predicted", both), numeric_axis("observed", both))
    ends = np.array([both.min(), both.max()])
    frame.add_line(ends, ends)
    frame.add_points(predicted, observed, [COLOURS[0]] * len(observed), None)
    return frame.drawing


def held_out_charts(
    found: HeldOutCurves | None, within_pairs: bool, of_folds: bool = True
) -> list[Drawing]:
    if found is None or not found.curves:
        return []
    if found.kind == "roc":
        return [_roc(found.curves, of_folds)]
    held_out = "held-out " if of_folds else ""
    if found.kind == "survival":
        caption = f"Kaplan–Meier curves by the {held_out}risk, with the numbers of samples"
        return [survival(caption, found.curves)]
    caption = f"against its {held_out}prediction"
    caption += ", both less their pair's mean" if within_pairs else ""
    return [scatter(points, f"{points.label} {caption}") for points in found.curves[:6]]


def _along_path(result: Result, caption: str, up: Axis) -> tuple[Frame, Floats]:
    """Make a frame with a line at the chosen λ. Also return the place of each step."""
    places = -np.log10(result.model.path.lambdas)
    across = numeric_axis("λ", places)
    across = across._replace(ticks=[(it, f"{10**-it:.3g}") for it, _ in across.ticks])
    frame = Frame.new(f"{caption}. The upright line is the chosen λ", across, up, 500, 280)
    frame.add_line(np.full(2, places[result.model.step]), np.array([up.low, up.high]), COLOURS[1])
    return frame, places


def _lines(result: Result, values: SparseMatrix, name: Callable[[int], Any], kind: str) -> Drawing:
    """Draw a line for each of the first columns of `values` to enter."""
    lambdas = result.model.path.lambdas
    entered, steps = entry_order(lambdas, values)[0][:_MOST_LINES], np.argsort(-lambdas)
    heights = values[:, entered].toarray()
    up = numeric_axis(kind, np.append(heights, 0))
    frame, places = _along_path(result, f"The first {kind}s to leave 0", up)
    for k in range(len(COLOURS), len(entered)):
        frame.add_line(places[steps], heights[steps, k], width=0.6)
    legend = [*map(Key, (shortened(str(name(j)), 190) for j in entered), COLOURS)]
    for k, key in enumerate(legend):
        frame.add_line(places[steps], heights[steps, k], key.colour, 1.5)
    return frame.with_legend(legend)


def _group_norms(result: Result) -> Drawing:
    norms = details(result.model.path).group_norms
    return _lines(result, norms, result.collection.name, "group norm")


def _rejection(result: Result) -> Drawing:
    path = result.model.path
    ratios = path.n_discarded / np.maximum(len(path.coef(0)) - feature_counts(path), 1)
    up = numeric_axis("rejection ratio (discarded / zeros)", _UNIT)
    frame, places = _along_path(result, "The share of the zeros that screening discards", up)
    frame.add_line(np.sort(places), ratios[np.argsort(places)], COLOURS[0], 1.5)
    return frame.drawing


def pictures(result: Result) -> dict[str, Drawing]:
    """Return the figures of the path that are files beside the report, by their names."""
    path = result.model.path
    found = dict(zip(("groups", "cv"), path_charts(result), strict=False))
    found["coefficients"] = _lines(
        result, path.coefs, details(path).coefficient_label, "coefficient"
    )
    return found if result.of_summaries else found | {"rejection": _rejection(result)}


def path_charts(result: Result) -> list[Drawing]:
    if (folds := result.folds) is None:
        return [_group_norms(result)]
    title = "estimated R²" if result.of_summaries else "held-out score"
    known = np.isfinite(folds.mean_scores)
    means, errors = folds.mean_scores[known], np.nan_to_num(folds.standard_errors[known])
    ends = np.column_stack([means - errors, means + errors])
    caption = f"The {title}, with one standard error"
    frame, places = _along_path(result, caption, numeric_axis(title, ends))
    for place, own in zip(places[known], ends, strict=True):
        frame.add_line(np.full(2, place), own)
    frame.add_points(places[known], means, [COLOURS[0]] * len(means), None)
    return [_group_norms(result), frame.drawing]
