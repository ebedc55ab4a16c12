"""The figure of the genome."""

import numpy as np

from .._study.findings.genome import GenomeView, Mark
from .charts import COLOURS, Axis, Frame, numeric_axis
from .drawing import GREY, Box, Dot, Drawing, Line

_WIDTH, _HEIGHT, _LEFT, _RIGHT = 960, 376, 64, 950
_PEAKS, _STEMS = (12, 142), (182, 332)  # the top and the bottom of each panel
_MOST_LABELS = 14
_SIGNIFICANT = -np.log10(5e-8)


def _genome_axis(view: GenomeView) -> Axis:
    if len(view.chromosomes) > 1:
        named = [it for it in view.chromosomes if _WIDTH * (it.end - it.start) > 6 * len(it.name)]
        return Axis("chromosome", 0, 1, [((it.start + it.end) / 2, it.name) for it in named])
    ((name, first, last, start, end),) = view.chromosomes
    ends = np.array([first, last]) / 1e6
    inside = [it for it in numeric_axis("", ends).ticks if ends[0] <= it[0] <= ends[1]]
    ticks = [(float(np.interp(value, ends, [start, end])), text) for value, text in inside]
    return Axis(f"position on chromosome {name}, in Mb", 0, 1, ticks)


def _panel(
    drawing: Drawing, across: Axis, title: str, most: float, edges: tuple[int, int]
) -> Frame:
    up = numeric_axis(title, np.array([0, 1.04 * most]))._replace(low=0)
    return Frame(drawing, across, up, (_LEFT, edges[0], _RIGHT, edges[1]))


def _add_stems(frame: Frame, marks: list[Mark], colour: str) -> None:
    for name, place, norm in marks:
        x, y = float(frame.x(place)), float(frame.y(norm))
        frame.drawing.marks += [
            Line([x, x], [frame.bottom, y], colour),
            Dot(x, y, 2.5, colour, name),
        ]


def genome_figure(view: GenomeView) -> Drawing:
    what = "gene or group (blue), and of each selected variant that is in none (grey)"
    caption = (
        "Above, the study's p-values, with a line at 5 × 10⁻⁸. Below, the norm of the standardised "
        f"coefficients of each selected {what if view.genes else 'variant'}. It may be selected "
        "only because it is linked to a causal variant nearby"
    )
    drawing, across = Drawing(caption, _WIDTH, _HEIGHT), _genome_axis(view)
    for chromosome in view.chromosomes[1::2]:
        first, last = across.places(np.array([chromosome.start, chromosome.end]), _LEFT, _RIGHT)
        drawing.marks.append(Box(first, _PEAKS[0], last - first, _STEMS[1] - _PEAKS[0], "#f3f5f7"))
    highest = max(view.peaks.max(), _SIGNIFICANT)
    peaks = _panel(drawing, Axis("", 0, 1, []), "−log₁₀ p", highest, _PEAKS)
    for k in np.flatnonzero(view.peaks):
        place = (k + 0.5) / len(view.peaks)
        peaks.add_line(np.full(2, place), np.array([0, view.peaks[k]]), "#7d8996")
    peaks.add_level(_SIGNIFICANT, COLOURS[1])
    highest = max((it.norm for it in view.genes + view.others), default=1)
    norms = _panel(drawing, across, "norm", highest, _STEMS)
    _add_stems(norms, view.others, GREY)
    _add_stems(norms, view.genes, COLOURS[0])
    norms.add_labels((view.genes or view.others)[: 3 * _MOST_LABELS], _MOST_LABELS)
    return drawing
