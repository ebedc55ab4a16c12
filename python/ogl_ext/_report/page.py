"""The report: one page that needs no other file. The template escapes all that it is given."""

import platform
from importlib.metadata import version
from typing import Any

import jinja2
from markupsafe import Markup

from .._base import __version__, notes
from .._study.findings.findings import Findings
from .._study.findings.profiles import Profile
from .._study.genes.multiple_testing import FDR
from .._study.result import Pathways, Result
from . import model_figures, prose, sample_figures, set_figures
from .drawing import Drawing
from .genome import genes_along_genome, genome_figure
from .summary import describe_lambda, describe_loss

_MOST_ROWS = 200  # the CSV files have the rest
_MOST_COMPARED, _LEAST_COMPARED = 15, 6  # sets in the picture of shared genes
_FEWEST_GENES = 10  # in their table


def _breakable(text: str) -> Markup:
    """Escaped, and free to wrap after an underscore, as in HALLMARK_ESTROGEN_RESPONSE_EARLY."""
    return Markup("_<wbr>").join(text.split("_"))


def _figure(drawing: Drawing | None, name: str = "") -> Markup:
    """Put a drawing into a page, with the name of its files if it has any."""
    if drawing is None:
        return Markup()
    file = Markup(' <span class="file">figures/{}</span>').format(name) if name else ""
    return Markup(
        '<figure style="max-width: {:.0f}px">{}<figcaption>{}.{}</figcaption></figure>'
    ).format(drawing.width, Markup(drawing.svg()), drawing.caption, file)


def template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__ or "", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["breakable"] = _breakable
    environment.globals |= {"figure": _figure, "fdr": FDR, "texts": notes.texts, "prose": prose}
    environment.globals |= {"probability": prose.probability, "counted": prose.counted}
    return environment.get_template(name)


def _of_table(sets: Result | Findings) -> dict[str, Any]:
    """Pick the sets for the table. Those that a selected one explains are folded under it."""
    unexplained: list[Profile] = [it for it in sets.profiles if it.explained_by is None]
    rows, selected = unexplained[:_MOST_ROWS], sum(it.selected for it in unexplained)
    compared = rows[: min(max(selected, _LEAST_COMPARED), _MOST_COMPARED)]
    shared = set_figures.shared_genes(sets.collection, compared) if len(compared) > 1 else None
    return {"rows": rows, "unlisted": len(unexplained) - len(rows), "shared": shared}


def _of_model(result: Result) -> dict[str, Any]:
    return {
        "fit": result,
        "path": result.model.path,
        "loss": describe_loss(result),
        "chosen_lambda": describe_lambda(result),
        "path_charts": model_figures.path_charts(result),
        "held_out": model_figures.held_out_charts(result.held_out_curves, result.design.paired),
    }


def _versions() -> dict[str, str]:
    own = {"ogl_ext": __version__, "Python": platform.python_version()}
    return own | {name: version(name) for name in ("NumPy", "SciPy")}


def model_page(result: Result) -> str:
    count = result.collection.count
    return template("model.html").render(
        result=result,
        ungrouped=[result.name_with_gene(g) for g in result.ranking.selected if g >= count],
        genome=result.genome and genome_figure(result.genome),
        versions=_versions(),
        figure=lambda drawing, _name="": _figure(drawing),
        **_of_table(result),
        **_of_model(result),
    )


def _genes(found: Findings) -> list[dict[str, Any]]:
    """List the rows of the selected genes, and of the most significant others."""
    table = found.genes or {}
    count = min(max(len(found.selected_genes), _FEWEST_GENES), _MOST_ROWS)
    rows = zip(*(cells[:count] for cells in table.values()), strict=True)
    return [dict(zip(table, row, strict=True)) for row in rows]


def _of_comparison(study: Pathways, number: int) -> dict[str, Any]:
    found, views = study.comparisons[number], study.views
    by_group, one_by_one = {it.group: it for it in found.profiles}, []
    for row in (by_group[g] for g in found.leading) if views else ():
        assert views is not None
        heat = views.heat_maps[number].get(row.group)
        chart = sample_figures.score_chart(views, views.scores[row.group])
        one_by_one.append((row, heat and sample_figures.heat_map(views, heat, row.name), chart))
    return _of_table(found) | {
        "found": found,
        "prefix": f"comparison-{number + 1}-" if study.names_comparisons else "",
        "explained": found.explained(),
        "leading": set_figures.leading_sets(found),
        "map": set_figures.explained_sets(found),
        "volcano": set_figures.volcano(found),
        "genome": genes_along_genome(found),
        "one_by_one": one_by_one,
        "genes": _genes(found),
    }


def pathways_page(study: Pathways) -> tuple[str, dict[str, Drawing]]:
    """Return the page, and its figures by their names."""
    figures = dict[str, Drawing]()

    def figure(drawing: Drawing | None, name: str) -> Markup:
        figures.update({name: drawing} if drawing else {})
        return _figure(drawing, name)

    page = template("pathways.html").render(
        result=study,
        views=study.views,
        sections=[_of_comparison(study, k) for k in range(len(study.comparisons))],
        overview=set_figures.sets_by_comparisons(study.comparisons)
        if study.names_comparisons
        else None,
        components=sample_figures.component_charts(study.views) if study.views else [],
        notes_on_study=[it for it in study.notes if it not in study.notes_on_model],
        versions=_versions(),
        figure=figure,
        **(_of_model(study.fit) if study.fit else {"fit": None}),
    )
    return page, figures
