"""Find the gene sets that matter for an outcome."""

import argparse

from .._study.options import PathwayOptions
from .fit import run_and_print
from .flag_table import FLAGS, number
from .flags import STUDY, SUMMARY_FLAGS, USUAL, add_flags, study_options
from .invocation import Invocation

EXAMPLE = """ogl-ext pathways --data expression.csv --target status --sets sets.gmt \\
  --out found/"""
_SECTIONS = {
    USUAL: "--data --bfile --genotypes --sumstats --pheno --target --sets/--groups --counts "
    "--covar --reference --clusters --pairs --out",
    "which sets are selected": "--min-size --max-size --expected-false --n-subsamples",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    defaults = PathwayOptions()
    own = {
        "--sets/--groups": FLAGS["--groups"] | {"dest": "groups", "help": "gene sets, as in GMT"},
        "--overlap": FLAGS["--overlap"] | {"default": defaults.overlap},
        "--min-size": number("N", defaults.min_size, "the fewest measured genes in a set"),
        "--max-size": number("N", defaults.max_size, "the most"),
        "--expected-false": number("N", defaults.expected_false, "sets that chance may select"),
        "--n-subsamples": number(
            "N", defaults.halves, "random halves; a small study has them only if this is given"
        ),
    }
    # These are taken but not listed, so that the refusal can say what to do instead.
    for name in ["--sumstats", *SUMMARY_FLAGS.split()]:
        own[name] = FLAGS[name] | {"help": argparse.SUPPRESS}
    add_flags(parser, _SECTIONS | STUDY, own)


def run(invocation: Invocation) -> None:
    options = study_options(invocation.flags)
    if "--n-subsamples" not in invocation.given:
        del options["n_subsamples"]
    run_and_print(PathwayOptions(**options), invocation)
