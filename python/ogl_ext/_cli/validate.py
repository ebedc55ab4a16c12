"""Grade a saved model on a new cohort whose outcome is known."""

import argparse
import sys
from pathlib import Path

from .._api.options import class_mapping
from .._api.running import run_validation
from .._base import notes
from .._report.folder import REPORT_FILE
from .._report.validation import validation_summary
from .._study.options import ValidateOptions
from .flags import add_cohort_flags, add_outcome_flags
from .invocation import Invocation
from .predict import chosen_model


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_cohort_flags(parser)
    add_outcome_flags(parser)
    add, labels = parser.add_argument, "this cohort's labels for the model's, such as Positive=1"
    add("--classes", nargs="+", action="extend", metavar="LABEL=CLASS", help=labels)
    add("--seed", type=int, default=0, help="for the bootstrap (default 0)")
    add("--out", metavar="FOLDER", help="without it, only the summary is printed")


def run(invocation: Invocation) -> None:
    flags = dict(invocation.flags)
    path, step = chosen_model(Path(flags.pop("model")))
    flags["classes"], flags["random_state"] = class_mapping(flags["classes"]), flags.pop("seed")
    options = ValidateOptions(**flags)
    result = run_validation(path, step, options, invocation.line, invocation.notes)
    print(validation_summary(result), end="")
    for warning in notes.texts(result.notes[len(invocation.notes) :], "warning"):
        print(f"warning: {warning}", file=sys.stderr)
    if options.out:
        print(f"report: {Path(options.out) / REPORT_FILE}")
