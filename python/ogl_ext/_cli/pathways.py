"""Find the gene sets that matter for an outcome."""

import argparse

from .._api import running
from .._report import tables
from .._report.summary import pathways_summary
from .._study.options.commands import PathwayOptions
from .fit import print_result
from .flags import add_flags, options_of
from .invocation import Invocation

EXAMPLE = """ogl-ext pathways --data expression.csv --target status --sets sets.gmt \\
  --out found/"""
_USUAL = (
    "--data --scores --bfile --genotypes --sumstats --pheno --target --sets/--groups "
    "--covar --genes --pairs --out"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, PathwayOptions, _USUAL, {"--groups": {"help": "gene sets, as in GMT"}})


def run(invocation: Invocation) -> None:
    options = options_of(PathwayOptions, invocation.flags)
    found = running.pathways(options, invocation.line)
    print_result(pathways_summary(found), lambda: tables.pathways(found), options.out)
