"""The figures of sets and genes, which need no samples."""

import numpy as np

from .._study.findings.findings import Findings
from .._study.findings.profiles import Profile
from .._study.genes.evidence import SetEvidence
from .._study.genes.multiple_testing import FDR
from .._study.inputs.collection import GeneSets
from .charts import OF_DIRECTION, ROW, Axis, Frame, Key, add_legend, gradient, numeric_axis
from .drawing import FAINT, GREY, INK, QUIET, Box, Dot, Drawing, Line, Text, shortened, width_of
from .prose import probability

_MOST_SETS, _MOST_EXPLAINING, _MOST_EXPLAINED = 40, 12, 5
_MOST_NAMED_GENES, _LONGEST_NAME = 14, 340
_CELL = 24  # the side of one, in a table of sets
_SHADES = np.array([[240, 244, 250], [31, 98, 168]])


def _evidence(row: Profile) -> SetEvidence:
    assert row.evidence is not None
    return row.evidence


def _keys(directions: set[str | None]) -> list[Key]:
    return [Key(it, colour) for it, colour in OF_DIRECTION.items() if it and it in directions]


def _fitted(names: list[str]) -> tuple[list[str], float]:
    """Return the names as they are shown, and their width."""
    shown = [shortened(it, _LONGEST_NAME) for it in names]
    return shown, max(map(width_of, shown))


def volcano(found: Findings) -> Drawing | None:
    if found.evidence is None:
        return None
    genes, names = found.evidence.genes, found.collection.genes.names or ()
    if not len(shown := np.flatnonzero(np.isfinite(genes.effects) & np.isfinite(genes.p_values))):
        return None
    shown = shown[np.argsort(-np.abs(genes.z[shown]), kind="stable")]
    x, y = genes.effects[shown], -np.log10(genes.p_values[shown])
    across = numeric_axis(found.effect_name, np.array([-1, 1]) * np.abs(x).max())
    up = numeric_axis("−log₁₀ p", np.array([0, 1.04 * y.max()]))
    frame = Frame.new("Each gene's effect and p-value", across, up, 440, 340)
    keys = [Key(f"{it}, FDR ≤ {FDR}", OF_DIRECTION[it]) for it in ("up", "down")]
    colours = np.where(genes.fdr[shown] <= FDR, np.where(x > 0, keys[0][1], keys[1][1]), GREY)
    places = np.column_stack([frame.x(x), frame.y(y)])
    visible = np.unique((places / 1.5).round(), axis=0, return_index=True)[1]
    frame.drawing.marks += [
        Dot(places[k, 0], places[k, 1], 1.6, colours[k]) for k in np.sort(visible)[::-1]
    ]
    named = [k for k in range(min(3 * _MOST_NAMED_GENES, len(x))) if genes.fdr[shown[k]] <= FDR]
    frame.add_labels(((str(names[shown[k]]), x[k], y[k]) for k in named), _MOST_NAMED_GENES)
    return frame.with_legend(keys)


def leading_sets(found: Findings) -> Drawing | None:
    """Draw the enrichment of the selected sets, or else of the first few."""
    if found.evidence is None:
        return None
    rows = found.selected[:_MOST_SETS] or found.profiles[: len(found.leading)]
    (names, left), lengths = (
        _fitted([it.name for it in rows]),
        [_evidence(it).enrichment for it in rows],
    )
    left, right, bottom = left + 8, left + 248, 6 + 20 * len(rows)
    caption = "The selected pathways" if found.selected else "The most enriched, none selected"
    drawing = Drawing(caption, right + 92, bottom + 42)
    across = numeric_axis("enrichment, in standard errors", np.array([0, *lengths]))
    across = across._replace(low=0) if min(lengths) >= 0 else across
    frame = Frame(drawing, across, Axis("", 0, 1, []), (left, 4, right, bottom))
    for k, (name, row) in enumerate(zip(names, map(_evidence, rows), strict=True)):
        y, (first, last) = 15 + 20 * k, np.sort(frame.x(np.array([0, row.enrichment])))
        drawing.marks += [
            Text(left - 6, y, name, "end"),
            Box(first, y - 7, last - first, 14, OF_DIRECTION[row.direction]),
            Text(last + 5, y, f"FDR {probability(row.fdr)}", "start", QUIET),
        ]
    return frame.with_legend(_keys({_evidence(it).direction for it in rows}))


def explained_sets(found: Findings) -> Drawing | None:
    """Join each selected set to the most enriched of those that it explains."""
    explained = found.explained()
    if not (rows := [it for it in found.selected if it.group in explained][:_MOST_EXPLAINING]):
        return None
    names, left = _fitted([it.name for it in rows])
    caption = (
        "The selected pathways, on the left, and the significant ones that each accounts for. A "
        "line is the wider, the more of the second's genes are in the first"
    )
    drawing, right, directions = Drawing(caption, 0, 4), left + 110, set[str | None]()
    for name, row in zip(names, rows, strict=True):
        shown, more = explained[row.group][:_MOST_EXPLAINED], explained[row.group][_MOST_EXPLAINED:]
        middle, y = drawing.height + ROW * len(shown) / 2, drawing.height + ROW / 2
        for other, common in shown:
            curve = np.linspace(0, 1, 13)
            x, bend = left + 12 + (right - left - 12) * curve, (1 - np.cos(np.pi * curve)) / 2
            label = shortened(other.name, _LONGEST_NAME + 60)
            drawing.marks += [
                Line(x, middle + (y - middle) * bend, GREY, 0.5 + 3.5 * common / other.size),
                Dot(right, y, 4, OF_DIRECTION[_evidence(other).direction], other.name),
                Text(right + 9, y, label, "start"),
            ]
            directions |= {_evidence(other).direction, _evidence(row).direction}
            drawing.width, y = max(drawing.width, right + 90, right + 12 + width_of(label)), y + ROW
        drawing.marks += [
            Dot(left + 12, middle, 6, OF_DIRECTION[_evidence(row).direction], row.name),
            Text(left + 2, middle, name, "end"),
            Text(right + 9, y, f"and {len(more)} more" if more else "", "start", QUIET),
        ]
        drawing.height = y + ROW * bool(more)
    add_legend(drawing, _keys(directions), right)
    return drawing


def _table_of_sets(
    caption: str, rows: list[str], columns: list[str]
) -> tuple[Drawing, float, float]:
    """Write the names of rows and columns. Also return the middle of the first cell."""
    (rows, left), (columns, top) = _fitted(rows), _fitted(columns)
    left, top = left + 8 + _CELL / 2, top + 8 + _CELL / 2
    width = max(left + _CELL * len(columns), 360)
    drawing = Drawing(caption, width, top + _CELL * (len(rows) - 0.5) + 4)
    for k, name in enumerate(rows):
        drawing.marks.append(Text(left - _CELL / 2 - 4, top + _CELL * k, name, "end"))
    for k, name in enumerate(columns):
        drawing.marks.append(
            Text(left + _CELL * k, top - _CELL / 2 - 4, name, "start", turned=True)
        )
    return drawing, left, top


def sets_by_comparisons(comparisons: list[Findings]) -> Drawing | None:
    """Show every set that is selected somewhere: first those that lead a comparison."""
    ranked = [(k, row.name) for it in comparisons for k, row in enumerate(it.selected)]
    if not (names := [*dict.fromkeys(name for _, name in sorted(ranked, key=lambda it: it[0]))]):
        return None
    caption = "The pathways that any comparison selects. A larger dot is more enriched"
    caption += f"; {len(names) - _MOST_SETS} more are left out" * (len(names) > _MOST_SETS)
    names = names[:_MOST_SETS]
    drawing, left, top = _table_of_sets(caption, names, [it.name for it in comparisons])
    cells = []
    for j, found in enumerate(comparisons):
        by_name = {
            name: it for it in found.profiles if it.evidence for name in (*it.aliases, it.name)
        }
        cells += [(i, j, by_name[name]) for i, name in enumerate(names) if name in by_name]
    most = max(1, *(_evidence(row).enrichment for *_, row in cells))
    for i, j, row in cells:
        x, y, (enrichment, direction, _, fdr) = left + _CELL * j, top + _CELL * i, _evidence(row)
        radius, name = 2 + 7 * np.sqrt(max(enrichment, 0) / most), f"FDR {probability(fdr)}"
        drawing.marks.append(Box(x - 11, y - 11, 22, 22, "#fbe9b7" if row.selected else FAINT))
        drawing.marks.append(
            Dot(x, y, radius, OF_DIRECTION[direction if fdr <= FDR else None], name)
        )
        if fdr > FDR:
            drawing.marks.append(Dot(x, y, radius - 0.8, "#ffffff", name))
    keys = _keys({_evidence(row).direction for *_, row in cells if _evidence(row).fdr <= FDR})
    add_legend(drawing, [*keys, Key("selected", "#fbe9b7")], 0)
    drawing.caption += (
        f". An open one has an FDR above {FDR}, and a set with too few genes has none"
    )
    return drawing


def shared_genes(collection: GeneSets, rows: list[Profile]) -> Drawing:
    caption = (
        "The genes that each two share; a cell is the darker, the more of the smaller one they "
        "are. The diagonal has the sizes"
    )
    numbers = [str(k + 1) for k in range(len(rows))]
    names = [f"{number}. {it.name}" for it, number in zip(rows, numbers, strict=True)]
    drawing, left, top = _table_of_sets(caption, names, numbers)
    shared, shades = collection.shared_genes([it.group for it in rows]), gradient(21, _SHADES)
    for (i, j), common in np.ndenumerate(shared):
        x, y, share = left + _CELL * j, top + _CELL * i, common / min(shared[i, i], shared[j, j])
        drawing.marks.append(
            Box(x - 11.5, y - 11.5, 23, 23, GREY if i == j else shades[round(20 * share)])
        )
        if common:
            drawing.marks.append(
                Text(x, y, str(common), colour="#ffffff" if i != j and share > 0.5 else INK)
            )
    return drawing
