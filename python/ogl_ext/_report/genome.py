"""The figure of the genome, laid out for the SVG that genome.html draws."""

from typing import NamedTuple

import numpy as np

from .._study.findings.genome import GenomeView, Mark
from .charts import numeric_axis

WIDTH, HEIGHT, LEFT, RIGHT = 960, 372, 56, 950
_PEAKS, _STEMS = (12, 142), (182, 332)  # the top and the bottom of each panel
_MOST_LABELS, _LONGEST_LABEL = 14, 18
_LETTER, _LINE = 7, 13  # the width and the height of a label's letters
_SIGNIFICANT = -np.log10(5e-8)


class Stem(NamedTuple):
    name: str
    x: float
    y: float


class Panel(NamedTuple):
    title: str
    top: float
    bottom: float
    highest: float  # the value at the top
    ticks: list[tuple[float, str]]

    @classmethod
    def of(cls, title: str, edges: tuple[int, int], highest: float) -> "Panel":
        axis = numeric_axis(title, np.array([0, highest]))
        return cls(title, *edges, axis.high, [tick for tick in axis.ticks if tick[0] >= 0])

    def y(self, value: float) -> float:
        return round(self.bottom - (self.bottom - self.top) * value / self.highest, 1)


class GenomeFigure(NamedTuple):
    panels: tuple[Panel, Panel]
    peaks: str  # the commands of a path
    significant: float  # the height of that line
    bands: list[tuple[float, float]]  # every other chromosome, from left to right
    ticks: list[tuple[float, str]]
    title: str  # of the genome's axis
    genes: list[Stem]
    others: list[Stem]
    labels: list[Stem]


def _x(place: float) -> float:
    return round(LEFT + (RIGHT - LEFT) * place, 1)


def _ticks(view: GenomeView) -> tuple[list[tuple[float, str]], str]:
    if len(view.chromosomes) > 1:
        named = [it for it in view.chromosomes if _x(it.end) - _x(it.start) > 4 * len(it.name)]
        return [(_x((it.start + it.end) / 2), it.name) for it in named], "chromosome"
    ((name, first, last, start, end),) = view.chromosomes
    ends = np.array([first, last]) / 1e6
    inside = [it for it in numeric_axis("", ends).ticks if ends[0] <= it[0] <= ends[1]]
    ticks = [(_x(float(np.interp(value, ends, [start, end]))), text) for value, text in inside]
    return ticks, f"position on chromosome {name}, in Mb"


def _labels(stems: list[Stem]) -> list[Stem]:
    """Above the tallest stems, wherever there is room."""
    placed: list[Stem] = []
    for name, x, y in stems:
        name = name if len(name) <= _LONGEST_LABEL else name[: _LONGEST_LABEL - 1] + "…"
        reach = _LETTER * len(name) / 2
        label = Stem(name, min(max(x, LEFT + reach), RIGHT - reach), y - 9)
        if len(placed) < _MOST_LABELS and not any(
            abs(it.x - label.x) < reach + _LETTER * len(it.name) / 2 and abs(it.y - label.y) < _LINE
            for it in placed
        ):
            placed.append(label)
    return placed


def genome_figure(view: GenomeView) -> GenomeFigure:
    peaks = Panel.of("−log₁₀ p", _PEAKS, max(view.peaks.max(), _SIGNIFICANT))
    norms = Panel.of("norm", _STEMS, max((it.norm for it in view.genes + view.others), default=1))

    def stems(marks: list[Mark]) -> list[Stem]:
        return [Stem(it.name, _x(it.place), norms.y(it.norm)) for it in marks]

    lines = (
        f"M{_x((k + 0.5) / len(view.peaks))} {peaks.bottom}V{peaks.y(height)}"
        for k, height in enumerate(view.peaks.tolist())
        if height > 0
    )
    return GenomeFigure(
        (peaks, norms),
        "".join(lines),
        peaks.y(_SIGNIFICANT),
        [(_x(it.start), _x(it.end)) for it in view.chromosomes[1::2]],
        *_ticks(view),
        stems(view.genes),
        stems(view.others),
        _labels(stems(view.genes or view.others)[: 3 * _MOST_LABELS]),
    )
