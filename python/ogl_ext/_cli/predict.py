"""Apply a saved model to new samples."""

import argparse
import os
import sys
from pathlib import Path

from .._base import notes
from .._base.output import table_text, write_text
from .._study.models.predict import predictions
from .._study.models.trained import TrainedModel
from .._study.options import PredictOptions
from .flag_table import SEVERAL, takes
from .flags import NEW_COHORT, USUAL, add_flags
from .invocation import Invocation

EXAMPLE = "ogl-ext predict --model found/ --data second-cohort.csv --out predictions.csv"
_USUAL = "--model --data --bfile --genotypes --covar --min-coverage --rescale --times --out"
_OWN = {
    "--times": takes("TIME", "for survival: the chance of no event by then", type=float, **SEVERAL),
    "--out": takes("FILE", "for the predictions; without it, they are printed"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, {USUAL: _USUAL} | NEW_COHORT, _OWN)


def _file_to_write(out: str, overwrite: bool) -> Path:
    file = Path(out)
    if out.endswith(("/", os.sep)) or file.is_dir():
        file /= "predictions.csv"
    if file.exists() and not overwrite:
        raise ValueError(f"{file} exists: give another --out, or --overwrite")
    return file


def run(invocation: Invocation) -> None:
    flags = dict(invocation.flags)
    place, out, overwrite = Path(flags.pop("model")), flags.pop("out"), flags.pop("overwrite")
    file = _file_to_write(out, overwrite) if out else None
    model = TrainedModel.load(place)
    with notes.collected() as made:
        text = table_text(predictions(model, PredictOptions(**flags)), missing="NA")
    for guess in notes.texts(made, "guess"):
        print(guess, file=sys.stderr)
    for caution in notes.texts(made, "caution"):
        print(f"note: {caution}", file=sys.stderr)
    if file:
        file.parent.mkdir(parents=True, exist_ok=True)
        write_text(file, text)
    else:
        print(text, end="")
