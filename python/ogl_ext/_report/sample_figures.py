"""The figures of a study's samples: heat maps, the sets' scores, and the principal components."""

import numpy as np

from .._base import Array, Floats
from .._base.labels import members_of
from .._study.findings.views import SetView, Views
from .._study.fitting.curves import survival_by_score
from .charts import COLOURS, ROW, Frame, add_legend, blend, class_axis, colours_of, numeric_axis
from .drawing import INK, QUIET, Drawing, Picture, Text, shortened, width_of
from .model_figures import survival

_DIVERGING = np.array([[33, 102, 172], [247, 247, 247], [178, 24, 43]])
_MOST_JOINED, _MOST_NAMED = 100, 200  # samples with lines between pairs, and with a name on hover
_SPREAD = 0.25  # of the points of a class, to either side
_SATURATED = 0.98  # the share of a heat map's cells that its colours reach
_HEAT_WIDTH, _WIDEST_COLUMN, _NARROWEST_NAMED = 480, 36, 11
_LONGEST_NAME, _BAR_HEIGHT = 130, 90


def _strip(colours: list[str]) -> Array:
    return np.array([[[*bytes.fromhex(colour[1:])] for colour in colours]], np.uint8)


def _add_colour_bar(drawing: Drawing, x: float, top: float, limit: float) -> None:
    colours = blend(np.linspace(1, 0, 64)[:, None], _DIVERGING)
    drawing.marks.append(Picture(x, top, 10, _BAR_HEIGHT, colours))
    for share, label in (0, f"{limit:.2g}"), (0.5, "0"), (1, f"−{limit:.2g}"):
        drawing.marks.append(Text(x + 14, top + share * _BAR_HEIGHT, label, "start", QUIET))
    drawing.marks.append(Text(x + 54, top - 4, "standard deviations", "end", QUIET, turned=True))


def heat_map(views: Views, view: SetView, title: str) -> Drawing:
    traits, count = views.heat_traits, view.heat.shape[1]
    labels = [shortened(it, _LONGEST_NAME) for it in (*(it.name for it in traits), *view.genes)]
    left, width = max(map(width_of, labels)) + 8, min(_HEAT_WIDTH, _WIDEST_COLUMN * count)
    top = 24 + ROW * len(traits) + 4
    bottom, step = top + ROW * len(view.genes), width / count
    drawing = Drawing("The leading genes", max(left + width + 80, 360), max(bottom, top + 120) + 6)
    drawing.marks.append(Text(0, 9, shortened(title, drawing.width), "start"))
    for k, label in enumerate(labels):
        y, is_trait = 24 + ROW * k, k < len(traits)
        middle = y + ROW / 2 + (0 if is_trait else 4)
        drawing.marks.append(Text(left - 5, middle, label, "end", QUIET if is_trait else INK))
        if is_trait:
            strip = _strip(colours_of(traits[k])[0])
            drawing.marks.append(Picture(left, y + 1, width, ROW - 2, strip))
    limit = float(np.quantile(np.abs(view.heat), _SATURATED)) or 1
    cells = blend((view.heat / limit + 1) / 2, _DIVERGING)
    drawing.marks.append(Picture(left, top, width, bottom - top, cells))
    _add_colour_bar(drawing, left + width + 12, top + 5, limit)
    if views.heat_names and step >= _NARROWEST_NAMED:
        names = [shortened(it, _LONGEST_NAME) for it in views.heat_names]
        for k, name in enumerate(names):
            drawing.marks.append(
                Text(left + step * (k + 0.5), bottom + 4, name, "end", turned=True)
            )
        drawing.height = max(drawing.height, bottom + max(map(width_of, names)) + 10)
    for trait in traits:
        add_legend(drawing, colours_of(trait)[1], 0, trait.name)
    return drawing


def _names(views: Views) -> Array | None:
    names = [*views.ids.values()][-1]
    return names if len(names) <= _MOST_NAMED else None


def _by_class(views: Views, scores: Floats, levels: list[str]) -> Drawing:
    outcome, x = views.outcome, views.outcome.values.copy()
    joined = views.pairs is not None and len(x) <= _MOST_JOINED
    caption = "The score of each sample, and each class's median"
    caption += "; lines join the pairs" if joined else ""
    frame = Frame.new(caption, class_axis(outcome.name, levels), numeric_axis("score", scores))
    for rows in members_of(outcome.values):
        ends = x[rows[0]] + np.array([-1.3, 1.3]) * _SPREAD
        frame.add_line(ends, np.full(2, np.median(scores[rows])), INK, 2)
        if not joined:
            x[rows] += np.linspace(-_SPREAD, _SPREAD, len(rows) + 2)[1:-1]
    for rows in members_of(views.pairs) if joined and views.pairs is not None else ():
        rows = rows[np.argsort(x[rows], kind="stable")]
        frame.add_line(x[rows], scores[rows])
    colours, legend = colours_of(outcome)
    frame.add_points(x, scores, colours, _names(views))
    return frame.with_legend(legend if [it for _, it in frame.across.ticks] != levels else [])


def score_chart(views: Views, scores: Floats) -> Drawing:
    outcome = views.outcome
    if views.survival is not None:
        curves = survival_by_score(views.survival, scores)
        return survival("Kaplan–Meier curves by the score, with the numbers of samples", curves)
    if outcome.levels is not None:
        return _by_class(views, scores, outcome.levels)
    across, up = numeric_axis(outcome.name, outcome.values), numeric_axis("score", scores)
    frame = Frame.new("The score of each sample", across, up)
    frame.add_points(outcome.values, scores, [COLOURS[0]] * len(scores), _names(views))
    return frame.drawing


def component_charts(views: Views) -> list[Drawing]:
    if (found := views.components) is None:
        return []
    across, up = (
        numeric_axis(f"component {k + 1} ({found.shares[k]:.0%})", found.coordinates[:, k])
        for k in range(2)
    )
    names, drawings = _names(views), []
    for trait in [views.outcome, *views.others]:
        colours, legend = colours_of(trait.of(found.rows))
        if legend or trait is views.outcome:
            frame, (x, y) = Frame.new(f"Coloured by {trait.name}", across, up), found.coordinates.T
            frame.add_points(x, y, colours, None if names is None else names[found.rows])
            drawings.append(frame.with_legend(legend, trait.name))
    return drawings
