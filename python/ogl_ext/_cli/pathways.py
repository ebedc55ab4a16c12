"""Find the gene sets that matter for an outcome."""

import argparse

from .._api import running
from .._study.options.commands import PathwayOptions
from .fit import print_result
from .flags import add_flags, options_of
from .invocation import Invocation

EXAMPLE = """ogl-ext pathways --data expression.csv --target status --sets sets.gmt \\
  --out found/"""
_USUAL = (
    "--data --bfile --genotypes --sumstats --pheno --target --sets/--groups --counts --covar "
    "--reference --clusters --pairs --out"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    # Summary statistics are taken but not listed, so that the refusal can say what to do instead.
    unlisted = "--sumstats", "--ld-panel", "--ld-blocks", "--ld-shrinkage", "--n-samples"
    own = {name: {"help": argparse.SUPPRESS} for name in unlisted}
    add_flags(parser, PathwayOptions, _USUAL, own | {"--groups": {"help": "gene sets, as in GMT"}})


def run(invocation: Invocation) -> None:
    options = options_of(PathwayOptions, invocation.flags)
    print_result(running.pathways(options, invocation.line), options.out)
