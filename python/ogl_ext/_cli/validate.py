"""Grade a saved model on a new cohort whose outcome is known."""

import argparse
import sys
from pathlib import Path

from .._api import running
from .._base import notes
from .._report.folder import REPORT_FILE
from .._report.validation import validation_summary
from .._study.models.trained import TrainedModel
from .._study.options.commands import ValidateOptions
from .flags import MODEL, add_flags, options_of
from .invocation import Invocation

EXAMPLE = """ogl-ext validate --model found/ --data second-cohort.csv \\
  --pheno second-status.csv --target status --out check/"""
_USUAL = "--model --data --bfile --genotypes --pheno --target --min-coverage --rescale --out"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, ValidateOptions, _USUAL, {"--model": MODEL}, without=["--no-counts"])


def run(invocation: Invocation) -> None:
    model = TrainedModel.load(Path(invocation.flags["model"]))
    options = options_of(ValidateOptions, invocation.flags)
    result = running.validate(model, options, invocation.line)
    print(validation_summary(result), end="")
    for warning in notes.texts(result.notes, "warning"):
        print(f"warning: {warning}", file=sys.stderr)
    if options.out:
        print(f"report: {Path(options.out) / REPORT_FILE}")
