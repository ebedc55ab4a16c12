"""Run the experiments of Lee and Xing's paper."""

import argparse

from .flags import SEVERAL, USUAL
from .invocation import Invocation

EXAMPLE = "ogl-ext experiment --quick --out results/quick"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(USUAL).add_argument
    add("--out", metavar="FOLDER", required=True, help="for the results, and the progress")
    add("--quick", action="store_true", help="small data and two repeats")
    add("--no-genotypes", action="store_true", help="leave out the slow simulated genotypes")
    add = parser.add_argument_group("your own data").add_argument
    add("--data", metavar="FILE", help=".npy, .npz, .mat, CSV or LIBSVM", **SEVERAL)
    add("--target", metavar="NAME", help="the CSV column or the array that is y")
    add("--random-column", action="store_true", help="predict random columns even if there is a y")
    add = parser.add_argument_group("the protocol").add_argument
    add("--repeats", metavar="N", type=int, help="random columns to predict (default 10)")
    add("--seed", metavar="N", type=int, default=0, help="for all that is random (default 0)")
    add(
        "--start",
        choices=["lambda-prime", "lambda-max"],
        default="lambda-prime",
        help="Algorithm 3's bound, or the exact one (default %(default)s)",
    )
    add(
        "--scaling",
        choices=["unit", "center", "none"],
        default="unit",
        help="unit centres the columns, and gives them equal norms (default %(default)s)",
    )


def run(invocation: Invocation) -> None:
    from .. import experiments

    options = dict(invocation.flags)
    options["genotypes"] = not options.pop("no_genotypes")
    report = experiments.run(options.pop("out"), **options)
    print(report.read_text(encoding="utf-8"))
