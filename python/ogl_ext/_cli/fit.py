"""Fit a model of a table, of genotypes or of summary statistics."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path

from .._api import running
from .._base import FilePath
from .._base.output import OutputTable, table_text
from .._report import tables
from .._report.folder import REPORT_FILE
from .._report.summary import summary
from .._study.options.commands import FitOptions
from .flags import add_flags, options_of
from .invocation import Invocation

EXAMPLE = """ogl-ext fit --bfile cohort --pheno traits.tsv --target height \\
  --covar pcs.tsv --groups genes.bed --l1 1 --out genes/"""
_USUAL = "--data --bfile --genotypes --sumstats --pheno --target --covar --groups --l1 --out"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, FitOptions, _USUAL, {})


def print_result(text: str, table: Callable[[], OutputTable], out: FilePath | None) -> None:
    """Print a summary. Without a folder, the main table is the output."""
    if out:
        print(text, end="")
        print(f"report: {Path(out) / REPORT_FILE}")
    else:
        print(text, end="", file=sys.stderr)
        print(table_text(table()), end="")


def run(invocation: Invocation) -> None:
    options = options_of(FitOptions, invocation.flags)
    fit = running.fit(options, invocation.line)
    print_result(
        summary(fit), lambda: tables.coefficients(fit.model, fit.feature_genes), options.out
    )
