"""Fit a model of each gene's expression to the variants near it."""

import argparse
from pathlib import Path

from .._api import running
from .._report.folder import REPORT_FILE
from .._study.options.commands import ScanOptions
from .._study.options.data import TableOptions
from .flags import Flag, add_flags, options_of
from .invocation import Invocation

EXAMPLE = """ogl-ext scan --bfile cohort --expression expression.bed.gz \\
  --covar covariates.txt.gz --window 500000 --maf 0.01 --out models/"""
_USUAL = "--bfile --genotypes --expression --covar --window --maf --groups --l1 --l2 --out"
_OWN: dict[str, Flag] = {
    "--expression": {"required": True},
    "--pheno": {"help": "a table of the samples, for --clusters"},
    "--cv": {"help": "for choosing lambda, and for the held-out figures (default %(default)s)"},
    "--out": {"help": "for the results, and the progress", "required": True},
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, ScanOptions, _USUAL, _OWN, without=[TableOptions])


def run(invocation: Invocation) -> None:
    options = options_of(ScanOptions, invocation.flags)
    print(running.scan(options, invocation.line), end="")
    print(f"report: {Path(invocation.flags['out']) / REPORT_FILE}")
