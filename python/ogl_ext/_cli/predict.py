"""Apply a saved model to new samples."""

import argparse
import os
import sys
from pathlib import Path

from .._base import notes
from .._base.output import table_text, write_text
from .._study.models.predict import predictions
from .._study.models.trained import TrainedModel
from .._study.options.commands import PredictOptions
from .flags import MODEL, Flag, add_flags, options_of
from .invocation import Invocation

EXAMPLE = "ogl-ext predict --model found/ --data second-cohort.csv --out predictions.csv"
_USUAL = (
    "--model --data --bfile --genotypes --covar --min-coverage --rescale --times --out --overwrite"
)
_OWN: dict[str, Flag] = {
    "--model": MODEL,
    "--out": {"metavar": "FILE", "help": "for the predictions; without it, they are printed"},
    "--overwrite": {"action": "store_true", "help": "replace earlier predictions"},
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, PredictOptions, _USUAL, _OWN, without=["--no-counts"])


def _file_to_write(out: str, overwrite: bool) -> Path:
    file = Path(out)
    if out.endswith(("/", os.sep)) or file.is_dir():
        file /= "predictions.csv"
    if file.exists() and not overwrite:
        raise ValueError(f"{file} exists: give another --out, or --overwrite")
    return file


def run(invocation: Invocation) -> None:
    flags = invocation.flags
    file = _file_to_write(flags["out"], flags["overwrite"]) if flags["out"] else None
    model, options = TrainedModel.load(Path(flags["model"])), options_of(PredictOptions, flags)
    with notes.collected() as made:
        text = table_text(predictions(model, options), missing="NA")
    for guess in notes.texts(made, "guess"):
        print(guess, file=sys.stderr)
    for caution in notes.texts(made, "caution"):
        print(f"note: {caution}", file=sys.stderr)
    if file:
        file.parent.mkdir(parents=True, exist_ok=True)
        write_text(file, text)
    else:
        print(text, end="")
