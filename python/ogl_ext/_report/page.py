"""The report: one page that needs no other file. The template escapes all that it is given."""

import base64
import platform
from importlib.metadata import version
from typing import Any

import jinja2
import numpy as np
from markupsafe import Markup

from .._base import __version__, notes
from .._study.findings.profiles import Profile
from .._study.genes.multiple_testing import FDR
from .._study.result import Result
from . import charts, figures, genome, prose
from .summary import describe_lambda, describe_loss, what_was_read

_MOST_ROWS = 200  # the CSV files have the rest
_MOST_COMPARED, _LEAST_COMPARED = 15, 6  # sets in the picture of shared genes
_FEWEST_GENES = 10  # in their table
_LEAST_BAR_SCALE = 2  # the bars of the FDR have room for 0.01


def _breakable(text: str) -> Markup:
    """Escaped, and free to wrap after an underscore, as in HALLMARK_ESTROGEN_RESPONSE_EARLY."""
    return Markup("_<wbr>").join(text.split("_"))


def template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__ or "", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["breakable"] = _breakable
    environment.globals |= {"frame": charts, "fdr": FDR}
    environment.globals |= {"probability": prose.probability, "counted": prose.counted}
    return environment.get_template(name)


def _rows(result: Result) -> list[Profile]:
    """Pick the sets for the table. Those that a selected one explains are folded under it."""
    return [it for it in result.profiles if it.explained_by is None][:_MOST_ROWS]


def _explained(result: Result) -> dict[int, list[tuple[Profile, int]]]:
    """Map each selected set to those that it explains, each with the genes that they share."""
    found, sets = dict[int, list[tuple[Profile, int]]](), result.collection.sets
    for row in result.profiles:
        if row.explained_by is not None:
            shared = np.intersect1d(sets.members(row.group), sets.members(row.explained_by))
            found.setdefault(row.explained_by, []).append((row, len(shared)))
    return found


def _genes(result: Result) -> list[dict[str, Any]]:
    """List the rows of the selected genes, and of the most significant others."""
    table = result.genes or {}
    count = min(max(len(prose.selected_genes(result)), _FEWEST_GENES), _MOST_ROWS)
    rows = zip(*(cells[:count] for cells in table.values()), strict=True)
    return [dict(zip(table, row, strict=True)) for row in rows]


def _of_pathways(result: Result) -> dict[str, Any]:
    """Gather what only the report of `pathways` has."""
    if (views := result.views) is None:
        return {}
    by_group = {it.group: it for it in result.profiles}
    leading = [by_group[view.group] for view in views.sets]
    lengths = np.array([-np.log10(it.evidence.fdr) for it in leading if it.evidence])
    scale = lengths.max(initial=_LEAST_BAR_SCALE)
    return {
        "answer": prose.answer(result),
        "methods": prose.methods(result),
        "bars": [*zip(leading, np.abs(lengths) / scale, strict=False)],
        "limit_share": -np.log10(FDR) / scale,
        "set_figures": [
            (row, figures.heat_map(views, view), figures.score_chart(views, view))
            for row, view in zip(leading, views.sets, strict=True)
        ],
        "genes": _genes(result),
        "components": figures.component_charts(views),
    }


def page(result: Result, pictures: dict[str, bytes]) -> str:
    collection, rows, explained = result.collection, _rows(result), _explained(result)
    selected = [g for g in result.ranking.selected if g < collection.count]
    compared = [it.group for it in rows[: min(max(len(selected), _LEAST_COMPARED), _MOST_COMPARED)]]
    libraries = {"ogl_ext": __version__, "Python": platform.python_version()}
    return template("report.html").render(
        result=result,
        stability=result.stability,
        path=result.model.path,
        loss=describe_loss(result),
        chosen_lambda=describe_lambda(result),
        features=result.model.n_selected,
        background=prose.background(result),
        gain=prose.gain_over_background(result),
        selected=selected,
        ungrouped=[g for g in result.ranking.selected if g >= collection.count],
        evidence=result.evidence,
        views=result.views,
        rows=rows,
        explained=explained,
        unlisted=len(result.profiles) - len(rows) - sum(map(len, explained.values())),
        held_out_charts=figures.held_out_charts(result.held_out_curves, result.design.paired),
        genome=result.genome and genome.genome_figure(result.genome),
        genome_frame=genome,
        estimate=prose.estimate,
        **_of_pathways(result),
        shared=collection.shared_genes(compared).tolist() if len(compared) > 1 else [],
        what_was_read=what_was_read(result),
        notes_on_study=result.notes[: result.first_note_on_model],
        notes_on_model=result.notes[result.first_note_on_model :],
        texts=notes.texts,
        pictures={name: base64.b64encode(data).decode() for name, data in pictures.items()},
        versions=libraries | {name: version(name) for name in ("NumPy", "SciPy")},
    )
