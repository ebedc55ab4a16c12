"""Find the gene sets that matter: the latent model, calibrated weights and stability selection."""

import argparse

from .._study.options import PathwayOptions
from .fit import run_and_print
from .flags import add_group_flags, add_study_flags, study_options
from .invocation import Invocation


def add_arguments(parser: argparse.ArgumentParser) -> None:
    defaults = PathwayOptions()
    add_study_flags(parser, defaults)
    add = add_group_flags(parser, "--sets").add_argument
    fewest = "the fewest measured genes in a set (default %(default)s)"
    add("--min-size", type=int, default=defaults.min_size, help=fewest)
    add("--max-size", type=int, default=defaults.max_size, help="the most (default %(default)s)")
    add = parser.add_argument_group("stability").add_argument
    by_chance = "selected by chance (default %(default)g)"
    add("--expected-false", type=float, default=defaults.expected_false, help=by_chance)
    halves = (
        "halves of the samples (default %(default)s); a small study has none unless it is given"
    )
    add("--n-subsamples", type=int, default=defaults.halves, help=halves)


def run(invocation: Invocation) -> None:
    options = study_options(invocation.flags)
    if "--n-subsamples" not in invocation.given:
        del options["n_subsamples"]
    run_and_print(PathwayOptions(**options), invocation)
