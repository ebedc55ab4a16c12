"""The report: one page that needs no other file. The template escapes all that it is given."""

import base64
import platform
from importlib.metadata import version

import jinja2

from .._base import __version__
from .._fit.result import feature_counts
from .._study.profiles import profiles, shared_genes
from .results import Results

_MOST_ROWS = 200  # the CSV files have the rest
_MOST_COMPARED, _LEAST_COMPARED = 15, 6  # sets in the picture of shared genes


def page(results: Results, pictures: dict[str, bytes]) -> str:
    stability, count = results.stability, results.collection.count
    candidates = results.in_model
    if stability:
        candidates = [
            g for g in results.ranking.tolist() if stability.frequencies[g] or results.norms[g]
        ]
    sets = [g for g in candidates if g < count]
    selected = [g for g in results.selected if g < count]
    compared = sets[: min(max(len(selected), _LEAST_COMPARED), _MOST_COMPARED)]
    libraries = {"ogl_ext": __version__, "Python": platform.python_version()}
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__ or "", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("report.html").render(
        results=results,
        stability=stability,
        run=results.run,
        path=results.path,
        features=feature_counts(results.path)[results.step],
        selected=selected,
        ungrouped=[g for g in results.selected if g >= count],
        rows=profiles(results, sets[:_MOST_ROWS]),
        unlisted=max(len(sets) - _MOST_ROWS, 0),
        shared=shared_genes(results, compared).tolist() if len(compared) > 1 else [],
        pictures={name: base64.b64encode(data).decode() for name, data in pictures.items()},
        versions=libraries | {name: version(name) for name in ("NumPy", "SciPy")},
    )
