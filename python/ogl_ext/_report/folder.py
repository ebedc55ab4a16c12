"""The folder that a study writes."""

import re
from collections.abc import Callable
from pathlib import Path

from .._base import FilePath, runtime
from .._base.output import OutputTable, atomic_folder, encoded, table_text, write_bytes
from .._fit.result import PLOTS
from .._study.models.trained import MODEL_FILE, TRAINING_FILE, TrainedModel
from .._study.result import Pathways, Result
from . import tables
from .drawing import Drawing
from .model_figures import pictures
from .pgs import scoring_file
from .summary import pathways_summary, summary

REPORT_FILE, _SCORE_FILE = "report.html", "model.score"
_PGS_FILE = "model.pgs.txt.gz"
_OF_MODEL: dict[str, Callable[[Result], OutputTable | None]] = {
    "coefficients.csv": lambda result: tables.coefficients(result.model, result.feature_genes),
    "selected_groups.csv": tables.selected_groups,
    "path.csv": tables.path,
    "performance.csv": tables.performance,
    "held_out.csv": tables.held_out,
}
_OF_PATHWAYS = {
    "pathways.csv": tables.pathways,
    "genes.csv": tables.genes,
    "scores.csv": tables.scores,
}
STUDY_FILES = (
    MODEL_FILE,
    TRAINING_FILE,
    _SCORE_FILE,
    _PGS_FILE,
    "summary.txt",
    *_OF_MODEL,
    *_OF_PATHWAYS,
    *(f"{name}.png" for name in (*PLOTS, "cv")),
    REPORT_FILE,
)
_FIGURES = "figures"
# The folder may also hold figures of the user's own.
_OWN_FIGURE = re.compile(
    r"(comparison-\d+-)?(comparisons|volcano|genome|selected-sets|explained-sets|shared-genes"
    r"|(heat-map|scores|components|path|held-out)-\d+)\.(svg|png)"
)


def study_files(out: FilePath | None) -> list[str]:
    """List the files that a study may write, and the figures that an earlier one left in `out`."""
    names = sorted(it.name for it in Path(out, _FIGURES).glob("*")) if out else []
    return [*STUDY_FILES, *(f"{_FIGURES}/{it}" for it in names if _OWN_FIGURE.fullmatch(it))]


def _files_of_model(result: Result) -> dict[str, bytes]:
    texts = {name: table_text(it) for name, make in _OF_MODEL.items() if (it := make(result))}
    if score := tables.score(result):
        texts[_SCORE_FILE] = score
    files = {name: encoded(text) for name, text in texts.items()}
    if scoring := scoring_file(result):
        files[_PGS_FILE] = scoring
    return files


def _as_png(drawings: dict[str, Drawing], threads: int) -> dict[str, bytes]:
    contents = runtime.side_by_side(lambda it, _: it.png(), [*drawings.values()], None, threads)
    return {f"{name}.png": content for name, content in zip(drawings, contents, strict=True)}


def render(result: Result | Pathways, threads: int = 0) -> dict[str, bytes]:
    """Every file but the model, by its name."""
    from .page import model_page, pathways_page  # Jinja is slow to import

    if isinstance(result, Result):
        files, drawings = _files_of_model(result), pictures(result)
        texts = {"summary.txt": summary(result), REPORT_FILE: model_page(result)}
    else:
        files = _files_of_model(result.fit) if result.fit else {}
        drawings = pictures(result.fit) if result.fit else {}
        texts = {
            name: table_text(it) for name, make in _OF_PATHWAYS.items() if (it := make(result))
        }
        texts[REPORT_FILE], figures = pathways_page(result)
        texts["summary.txt"] = pathways_summary(result)
        for name, drawing in figures.items():
            texts[f"{_FIGURES}/{name}.svg"] = drawing.svg()
            drawings[f"{_FIGURES}/{name}"] = drawing
    return (
        files | _as_png(drawings, threads) | {name: encoded(text) for name, text in texts.items()}
    )


def write_folder(out: FilePath, files: dict[str, bytes], model: TrainedModel | None) -> None:
    names = study_files(out)
    with atomic_folder(out, [*sorted(files.keys() - names), *names]) as draft:
        if model:
            model.save(draft)
        for name, content in files.items():
            (draft / name).parent.mkdir(exist_ok=True)
            write_bytes(draft / name, content)
