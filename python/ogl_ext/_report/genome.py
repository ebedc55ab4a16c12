"""The figures of the genome."""

import numpy as np
from scipy.special import log_ndtr

from .._study.findings.findings import Findings
from .._study.findings.genome import Chromosome, GenomeView, Mark, places_along
from .._study.genes.multiple_testing import FDR
from .charts import COLOURS, Axis, Frame, Key, numeric_axis
from .drawing import GREY, Box, Dot, Drawing, Line

_WIDTH, _HEIGHT, _LEFT, _RIGHT = 960, 376, 64, 950
_PEAKS, _STEMS = (12, 142), (182, 332)  # the top and the bottom of each panel
_MOST_LABELS, _MOST_COLOURED = 14, 6
_HIGHEST = 50  # of the −log₁₀ p, beyond which the others would be too flat to see
_SIGNIFICANT = -np.log10(5e-8)


def _genome_axis(chromosomes: list[Chromosome]) -> Axis:
    if len(chromosomes) > 1:
        named = [it for it in chromosomes if _WIDTH * (it.end - it.start) > 6 * len(it.name)]
        return Axis("chromosome", 0, 1, [((it.start + it.end) / 2, it.name) for it in named])
    ((name, first, last, start, end),) = chromosomes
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
    drawing, across = Drawing(caption, _WIDTH, _HEIGHT), _genome_axis(view.chromosomes)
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


def genes_along_genome(found: Findings) -> Drawing | None:
    """Draw each gene's p-value, in the colour of the first selected set that holds it."""
    if (evidence := found.evidence) is None or (sites := evidence.sites) is None:
        return None
    x, chromosomes = places_along(sites.chromosomes, (sites.starts + sites.ends) // 2)
    y = np.minimum(-log_ndtr(-evidence.genes.z) / np.log(10), _HIGHEST)
    tested = np.flatnonzero(np.isfinite(y))
    level, tested = (
        -np.log10(FDR / max(len(tested), 1)),
        tested[np.argsort(y[tested], kind="stable")],
    )
    caption = "The genes along the genome, with a line at Bonferroni's threshold"
    caption += f". Smaller p-values are drawn at 1e-{_HIGHEST}" * bool((y == _HIGHEST).any())
    drawing, highest = Drawing(caption, _WIDTH, 300), y[tested].max(initial=level)
    frame = _panel(drawing, _genome_axis(chromosomes), "−log₁₀ p", highest, (16, 256))
    is_even = np.searchsorted([it.start for it in chromosomes], x, "right") % 2 == 0
    places = np.column_stack([frame.x(x), frame.y(y)])
    visible = np.unique((places[tested] / 2).round(), axis=0, return_index=True)[1]
    drawing.marks += [
        Dot(places[k, 0], places[k, 1], 1.6, "#8f9aa6" if is_even[k] else GREY)
        for k in tested[np.sort(visible)]
    ]
    frame.add_level(level, "#7d8996")
    shown, names = (
        [*zip(found.selected[:_MOST_COLOURED], COLOURS, strict=False)],
        found.collection.genes.names or (),
    )
    for row, colour in shown[::-1]:
        members = found.collection.sets.members(row.group)
        members = members[evidence.genes.strengths[members] > 0]
        drawing.marks += [
            Dot(places[k, 0], places[k, 1], 2.6, colour, str(names[k])) for k in members
        ]
    leading = [gene.number for row, _ in shown for gene in row.genes]
    named = dict.fromkeys([*leading, *np.flatnonzero(evidence.genes.selected).tolist()])
    ranked = sorted((k for k in named if y[k] > level), key=lambda k: -evidence.genes.z[k])
    frame.add_labels(
        ((str(names[k]), x[k], y[k]) for k in ranked[: 4 * _MOST_LABELS]), 2 * _MOST_LABELS
    )
    return frame.with_legend([Key(row.name, colour) for row, colour in shown])
