"""The folder that a command writes."""

import importlib.util
from pathlib import Path

from .._base import checks, plots
from .._base.output import atomic_folder, write_text
from .._fit.result import PLOTS, save_model
from .._select.validation import summarise
from . import tables
from .results import Results

MODEL_FILE, REPORT_FILE, _SCORE_FILE = "model.npz", "report.html", "model.score"
_TABLES = tables.coefficients, tables.selected_groups, tables.path, tables.pathways
_FILES = (
    MODEL_FILE,
    _SCORE_FILE,
    "summary.txt",
    *(f"{table.__name__}.csv" for table in _TABLES),
    *(f"{name}.png" for name in (*PLOTS, "cv")),
    REPORT_FILE,
)


def refuse_overwriting(folder: str, overwrite: bool) -> None:
    nearest = next(p for p in (Path(folder), *Path(folder).resolve().parents) if p.exists())
    if not nearest.is_dir():
        raise ValueError(f"--out needs a folder, but {nearest} is a file")
    present = [name for name in _FILES if (Path(folder) / name).exists()]
    if present and not overwrite:
        listed = checks.examples(present)
        raise ValueError(f"{folder} already holds {listed}: give another --out, or --overwrite")


def _write_plots(folder: Path, results: Results) -> None:
    if importlib.util.find_spec("matplotlib") is None:
        checks.warn("no plots were drawn: they need matplotlib, from ogl-ext[plot]")
        return
    lambdas, cv = results.path.lambdas, results.cv
    for kind in (*PLOTS, *(["cv"] if cv else [])):
        figure = plots.new_figure(8, 4.5)
        if kind == "cv" and cv:
            plots.cross_validation(
                lambdas, *summarise(cv.scores), lambdas[results.step], "λ", figure.gca()
            )
        else:
            results.path.plot(kind, ax=figure.gca())
        plots.save_figure(figure, folder / f"{kind}.png")


def write_folder(out: str, results: Results) -> None:
    from .page import page  # Jinja is slow to import

    with atomic_folder(out, _FILES) as draft:
        for table in _TABLES:
            if results.stability or table is not tables.pathways:
                write_text(draft / f"{table.__name__}.csv", table(results))
        write_text(draft / "summary.txt", results.summary())
        save_model(draft / MODEL_FILE, results.path, results.step)
        if score := tables.score(results):
            write_text(draft / _SCORE_FILE, score)
        _write_plots(draft, results)
        pictures = {file.stem: file.read_bytes() for file in draft.glob("*.png")}
        write_text(draft / REPORT_FILE, page(results, pictures))
