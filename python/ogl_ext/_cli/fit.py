"""Fit a path to a table or to genotypes, choose a model, and write the results."""

import argparse
import sys
from pathlib import Path

from .._api.running import run_study
from .._base.output import table_text
from .._report import tables
from .._report.folder import REPORT_FILE
from .._report.summary import summary
from .._study.options import FitOptions
from .flags import add_group_flags, add_study_flags, study_options
from .invocation import Invocation


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_study_flags(parser, FitOptions())
    add_group_flags(parser)


def run_and_print(options: FitOptions, invocation: Invocation) -> None:
    result = run_study(options, invocation.line, invocation.notes)
    if options.out:
        print(summary(result), end="")
        print(f"report: {Path(options.out) / REPORT_FILE}")
    else:
        print(summary(result), end="", file=sys.stderr)
        print(table_text(tables.pathways(result) or tables.coefficients(result)), end="")


def run(invocation: Invocation) -> None:
    run_and_print(FitOptions(**study_options(invocation.flags)), invocation)
