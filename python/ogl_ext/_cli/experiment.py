"""Run the paper's experiments, and write their figures, tables and a report."""

import argparse

from .invocation import Invocation


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", required=True, help="the folder to write; an interrupted run resumes there")
    add(
        "--data", nargs="+", action="extend", metavar="FILE", help=".npy, .npz, .mat, CSV or LIBSVM"
    )
    add("--target", metavar="NAME", help="the CSV column or the array that is y")
    add("--random-column", action="store_true", help="predict random columns even if there is a y")
    add("--quick", action="store_true", help="small data and two repeats")
    add("--repeats", type=int, help="random columns to predict (default 10)")
    add("--seed", type=int, default=0)
    add(
        "--start",
        choices=("lambda-prime", "lambda-max"),
        default="lambda-prime",
        help="where the path starts (default: Algorithm 3's lambda-prime, as in the paper)",
    )
    add(
        "--scaling",
        choices=("unit", "center", "none"),
        default="unit",
        help="of the columns (default: unit, centred and of equal norm)",
    )
    add("--no-genotypes", action="store_true", help="leave out the simulated genotypes")


def run(invocation: Invocation) -> None:
    from .. import experiments

    options = dict(invocation.flags)
    options["genotypes"] = not options.pop("no_genotypes")
    report = experiments.run(options.pop("out"), **options)
    print(report.read_text(encoding="utf-8"))
