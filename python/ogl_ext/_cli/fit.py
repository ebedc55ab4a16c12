"""Fit a model of a table, of genotypes or of summary statistics."""

import argparse
import sys
from pathlib import Path

from .._api import running
from .._base import FilePath
from .._base.output import table_text
from .._report import tables
from .._report.folder import REPORT_FILE
from .._report.summary import summary
from .._study.options.commands import FitOptions
from .._study.result import Result
from .flags import add_flags, options_of
from .invocation import Invocation

EXAMPLE = """ogl-ext fit --bfile cohort --pheno traits.tsv --target height \\
  --covar pcs.tsv --groups genes.bed --l1 1 --out genes/"""
_USUAL = "--data --bfile --genotypes --sumstats --pheno --target --covar --groups --l1 --out"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, FitOptions, _USUAL, {})


def print_result(result: Result, out: FilePath | None) -> None:
    if out:
        print(summary(result), end="")
        print(f"report: {Path(out) / REPORT_FILE}")
    else:
        print(summary(result), end="", file=sys.stderr)
        print(table_text(tables.pathways(result) or tables.coefficients(result.model)), end="")


def run(invocation: Invocation) -> None:
    options = options_of(FitOptions, invocation.flags)
    print_result(running.fit(options, invocation.line), options.out)
