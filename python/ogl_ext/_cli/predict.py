"""Apply a saved model to new samples."""

import argparse
import os
import sys
from pathlib import Path

from .._base import notes
from .._base.output import table_text, write_text
from .._fit.result import SolutionPath, load_model
from .._report.folder import MODEL_FILE
from .._study.options import PredictOptions
from .._study.predict import predictions
from .flags import add_cohort_flags
from .invocation import Invocation


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_cohort_flags(parser)
    times = "for survival: the chance of no event up to each of these"
    parser.add_argument("--times", type=float, nargs="+", action="extend", help=times)
    parser.add_argument(
        "--strata", metavar="COLUMN", help="for --times, if it has another name here"
    )
    parser.add_argument("--out", metavar="FILE", help="without it, standard output")


def chosen_model(model: Path) -> tuple[SolutionPath, int]:
    path, step = load_model(model / MODEL_FILE if model.is_dir() else model)
    if step is None:
        raise ValueError(f"{model} is a path with no chosen model: save one from cross_validate")
    return path, step


def _file_to_write(out: str, overwrite: bool) -> Path:
    file = Path(out)
    if out.endswith(("/", os.sep)) or file.is_dir():
        file /= "predictions.csv"
    if file.exists() and not overwrite:
        raise ValueError(f"{file} exists: give another --out, or --overwrite")
    return file


def run(invocation: Invocation) -> None:
    flags = dict(invocation.flags)
    model, out, overwrite = Path(flags.pop("model")), flags.pop("out"), flags.pop("overwrite")
    file = _file_to_write(out, overwrite) if out else None
    path, step = chosen_model(model)
    with notes.collected() as made:
        text = table_text(predictions(path, step, PredictOptions(**flags)), missing="NA")
    for guess in notes.texts(made, "guess"):
        print(guess, file=sys.stderr)
    for caution in notes.texts(made, "caution"):
        print(f"note: {caution}", file=sys.stderr)
    if file:
        file.parent.mkdir(parents=True, exist_ok=True)
        write_text(file, text)
    else:
        print(text, end="")
