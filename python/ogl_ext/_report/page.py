"""The report: one page that needs no other file. The template escapes all that it is given."""

import base64
import platform
from importlib.metadata import version

import jinja2

from .._base import __version__, notes
from .._fit.result import feature_counts
from .._study.result import Result
from .summary import describe_lambda, describe_loss, what_was_read

_MOST_ROWS = 200  # the CSV files have the rest
_MOST_COMPARED, _LEAST_COMPARED = 15, 6  # sets in the picture of shared genes


def page(result: Result, pictures: dict[str, bytes]) -> str:
    collection = result.collection
    sets = [it for it in result.profiles if it.frequency or it.norm]
    selected = [g for g in result.ranking.selected if g < collection.count]
    compared = [it.group for it in sets[: min(max(len(selected), _LEAST_COMPARED), _MOST_COMPARED)]]
    libraries = {"ogl_ext": __version__, "Python": platform.python_version()}
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__ or "", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("report.html").render(
        result=result,
        stability=result.stability,
        path=result.path,
        loss=describe_loss(result),
        chosen_lambda=describe_lambda(result),
        features=feature_counts(result.path)[result.step],
        selected=selected,
        ungrouped=[g for g in result.ranking.selected if g >= collection.count],
        rows=sets[:_MOST_ROWS],
        unlisted=max(len(sets) - _MOST_ROWS, 0),
        shared=collection.shared_genes(compared).tolist() if len(compared) > 1 else [],
        what_was_read=what_was_read(result),
        cautions=notes.texts(result.notes, "caution", "advice"),
        warnings=notes.texts(result.notes, "warning"),
        pictures={name: base64.b64encode(data).decode() for name, data in pictures.items()},
        versions=libraries | {name: version(name) for name in ("NumPy", "SciPy")},
    )
