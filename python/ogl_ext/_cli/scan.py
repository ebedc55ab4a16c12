"""Fit a model of each gene's expression to the variants near it, for PrediXcan."""

import argparse
from pathlib import Path

from .._api.running import run_scan
from .._report.folder import REPORT_FILE
from .._study.options import ScanOptions
from . import flags
from .invocation import Invocation


def add_arguments(parser: argparse.ArgumentParser) -> None:
    defaults = ScanOptions()
    flags.add_genotype_flags(parser.add_mutually_exclusive_group(required=True))
    add = parser.add_argument
    bed = "a BED file with a row for each gene, as for QTLtools or tensorQTL"
    add("--expression", required=True, metavar="FILE", help=bed)
    near = "base pairs on either side of a gene's start (default %(default)s)"
    add("--window", type=int, default=defaults.window, metavar="BP", help=near)
    add("--out", required=True, metavar="FOLDER", help="for the results, and the progress")
    flags.add_sample_flags(parser)
    flags.add_clusters_flag(parser)
    flags.add_covariate_flags(parser)
    flags.add_variant_flags(parser)
    flags.add_group_flags(parser)
    flags.add_penalty_flags(parser, defaults)
    flags.add_path_flags(parser, defaults)


def run(invocation: Invocation) -> None:
    options = ScanOptions(**flags.study_options(invocation.flags))
    print(run_scan(options, invocation.line, invocation.notes), end="")
    print(f"report: {Path(invocation.flags['out']) / REPORT_FILE}")
