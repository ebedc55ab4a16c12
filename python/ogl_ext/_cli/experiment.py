"""Run the experiments of Lee and Xing's paper."""

import argparse

from .flag_table import SEVERAL, one_of, switch, takes
from .flags import USUAL, add_flags
from .invocation import Invocation

EXAMPLE = "ogl-ext experiment --quick --out results/quick"
_SECTIONS = {
    USUAL: "--out --quick --no-genotypes",
    "your own data": "--data --target --random-column",
    "the protocol": "--repeats --seed --start --scaling",
}
_OWN = {
    "--out": takes("FOLDER", "for the results; an interrupted run goes on there", required=True),
    "--quick": switch("small data and two repeats"),
    "--no-genotypes": switch("leave out the simulated genotypes, which take the longest"),
    "--data": takes("FILE", ".npy, .npz, .mat, CSV or LIBSVM", **SEVERAL),
    "--target": takes("NAME", "the CSV column or the array that is y"),
    "--random-column": switch("predict random columns even if there is a y"),
    "--repeats": takes("N", "random columns to predict (default 10)", type=int),
    "--start": one_of(
        ("lambda-prime", "lambda-max"), "Algorithm 3's bound, or the exact one", "lambda-prime"
    ),
    "--scaling": one_of(
        ("unit", "center", "none"), "unit centres the columns, and gives them equal norms", "unit"
    ),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, _SECTIONS, _OWN)


def run(invocation: Invocation) -> None:
    from .. import experiments

    options = dict(invocation.flags)
    options["genotypes"] = not options.pop("no_genotypes")
    report = experiments.run(options.pop("out"), **options)
    print(report.read_text(encoding="utf-8"))
