"""Grade a saved model on a new cohort whose outcome is known."""

import argparse
import sys
from pathlib import Path

from .._api.options import class_mapping
from .._api.running import run_validation
from .._base import notes
from .._report.folder import REPORT_FILE
from .._report.validation import validation_summary
from .._study.models.trained import TrainedModel
from .._study.options import ValidateOptions
from .flag_table import SEVERAL, takes
from .flags import NEW_COHORT, USUAL, add_flags, with_negations
from .invocation import Invocation

EXAMPLE = """ogl-ext validate --model found/ --data second-cohort.csv \\
  --pheno second-status.csv --target status --out check/"""
_SECTIONS = {
    USUAL: "--model --data --bfile --genotypes --pheno --target --min-coverage --rescale --out",
    "the outcome": "--classes --time --event --entry --strata --clusters --no-clusters",
    **NEW_COHORT,
    "running": "--accept --overwrite --seed",
}
_OWN = {
    "--classes": takes("LABEL=CLASS", "which class of the model each label is", **SEVERAL),
    "--out": takes("FOLDER", "for the results; without it, only the summary is printed"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, _SECTIONS, _OWN)


def run(invocation: Invocation) -> None:
    flags = with_negations(invocation.flags)
    model = TrainedModel.load(Path(flags.pop("model")))
    flags["classes"], flags["random_state"] = class_mapping(flags["classes"]), flags.pop("seed")
    options = ValidateOptions(**flags)
    result = run_validation(model, options, invocation.line)
    print(validation_summary(result), end="")
    for warning in notes.texts(result.notes, "warning"):
        print(f"warning: {warning}", file=sys.stderr)
    if options.out:
        print(f"report: {Path(options.out) / REPORT_FILE}")
