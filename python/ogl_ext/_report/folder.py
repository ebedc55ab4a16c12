"""The folder that a study writes."""

import importlib.util
from pathlib import Path

from .._base import FilePath, checks, plots
from .._base.output import atomic_folder, table_text, write_text
from .._fit.result import PLOTS, save_model
from .._study.result import Result
from . import tables
from .summary import summary

MODEL_FILE, REPORT_FILE, _SCORE_FILE = "model.npz", "report.html", "model.score"
_TABLES = {
    "coefficients.csv": tables.coefficients,
    "selected_groups.csv": tables.selected_groups,
    "path.csv": tables.path,
    "pathways.csv": tables.pathways,
}
_FILES = (
    MODEL_FILE,
    _SCORE_FILE,
    "summary.txt",
    *_TABLES,
    *(f"{name}.png" for name in (*PLOTS, "cv")),
    REPORT_FILE,
)


def refuse_overwriting(folder: FilePath, overwrite: bool) -> None:
    nearest = next(p for p in (Path(folder), *Path(folder).resolve().parents) if p.exists())
    if not nearest.is_dir():
        raise ValueError(f"--out needs a folder, but {nearest} is a file")
    present = [name for name in _FILES if (Path(folder) / name).exists()]
    if present and not overwrite:
        listed = checks.examples(present)
        raise ValueError(f"{folder} already holds {listed}: give another --out, or --overwrite")


def _write_plots(folder: Path, result: Result) -> None:
    if importlib.util.find_spec("matplotlib") is None:
        checks.warn("no plots were drawn: they need matplotlib, from ogl-ext[plot]")
        return
    for kind in PLOTS:
        figure = plots.new_figure(8, 4.5)
        result.path.plot(kind, ax=figure.gca())
        plots.save_figure(figure, folder / f"{kind}.png")
    if folds := result.folds:
        figure, lambdas = plots.new_figure(8, 4.5), result.path.lambdas
        mean, error = folds.mean_scores, folds.standard_errors
        plots.cross_validation(lambdas, mean, error, lambdas[result.step], "λ", figure.gca())
        plots.save_figure(figure, folder / "cv.png")


def write_folder(out: FilePath, result: Result) -> None:
    from .page import page  # Jinja is slow to import

    with atomic_folder(out, _FILES) as draft:
        for name, make in _TABLES.items():
            if table := make(result):
                write_text(draft / name, table_text(table))
        write_text(draft / "summary.txt", summary(result))
        save_model(draft / MODEL_FILE, result.path, result.step)
        if score := tables.score(result):
            write_text(draft / _SCORE_FILE, score)
        _write_plots(draft, result)
        pictures = {file.stem: file.read_bytes() for file in draft.glob("*.png")}
        write_text(draft / REPORT_FILE, page(result, pictures))
