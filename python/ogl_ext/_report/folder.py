"""The folder that a study writes."""

import importlib.util
from collections.abc import Callable

from .._base import FilePath, checks, plots
from .._base.output import OutputTable, atomic_folder, encoded, table_text, write_bytes
from .._fit.result import PLOTS
from .._study.models.trained import MODEL_FILE, TRAINING_FILE, TrainedModel
from .._study.result import Result
from . import tables
from .pgs import scoring_file
from .summary import summary

REPORT_FILE, _SCORE_FILE = "report.html", "model.score"
_PGS_FILE = "model.pgs.txt.gz"
_TABLES: dict[str, Callable[[Result], OutputTable | None]] = {
    "coefficients.csv": lambda result: tables.coefficients(result.model),
    "selected_groups.csv": tables.selected_groups,
    "path.csv": tables.path,
    "pathways.csv": tables.pathways,
    "genes.csv": tables.genes,
    "scores.csv": tables.scores,
    "performance.csv": tables.performance,
    "held_out.csv": tables.held_out,
}
STUDY_FILES = (
    MODEL_FILE,
    TRAINING_FILE,
    _SCORE_FILE,
    _PGS_FILE,
    "summary.txt",
    *_TABLES,
    *(f"{name}.png" for name in (*PLOTS, "cv")),
    REPORT_FILE,
)


def _pictures(result: Result) -> dict[str, bytes]:
    if importlib.util.find_spec("matplotlib") is None:
        checks.warn("no plots were drawn: they need matplotlib, from ogl-ext[plot]")
        return {}
    kinds = [kind for kind in PLOTS if kind != "rejection" or not result.of_summaries]
    figures = {kind: plots.new_figure(8, 4.5) for kind in kinds}
    for kind, figure in figures.items():
        result.model.path.plot(kind, ax=figure.gca())
    if folds := result.folds:
        figure = figures["cv"] = plots.new_figure(8, 4.5)
        lambdas, mean, error = result.model.path.lambdas, folds.mean_scores, folds.standard_errors
        plots.cross_validation(lambdas, mean, error, lambdas[result.model.step], "λ", figure.gca())
        if result.of_summaries:
            figure.gca().set_ylabel("estimated R²")
    return {kind: plots.picture(figure, "png") for kind, figure in figures.items()}


def render(result: Result) -> dict[str, bytes]:
    """Every file but the model, by its name."""
    from .page import page  # Jinja is slow to import

    texts = {name: table_text(it) for name, make in _TABLES.items() if (it := make(result))}
    texts["summary.txt"] = summary(result)
    if score := tables.score(result):
        texts[_SCORE_FILE] = score
    pictures = _pictures(result)
    texts[REPORT_FILE] = page(result, pictures)
    files = {name: encoded(text) for name, text in texts.items()}
    if scoring := scoring_file(result):
        files[_PGS_FILE] = scoring
    return files | {f"{kind}.png": picture for kind, picture in pictures.items()}


def write_folder(out: FilePath, files: dict[str, bytes], model: TrainedModel) -> None:
    with atomic_folder(out, STUDY_FILES) as draft:
        model.save(draft)
        for name, content in files.items():
            write_bytes(draft / name, content)
