"""How the flags are grouped in a command's help, and the options that they stand for."""

import argparse
from typing import Any

from .flag_table import FLAGS, SOURCES, Flag

Sections = dict[str, str]  # by their titles, the flags of each, with spaces between them

USUAL = "the flags that most people need"
SUMMARY_FLAGS = "--ld-panel --ld-blocks --ld-shrinkage --n-samples"
READING = {
    "reading --data": "--counts --pseudobulk --log --impute --genes-in --id --layer",
    "reading any table": "--encoding --decimal",
}
FITTING = {
    "the groups": "--genes --flank --groups-format --drop-ungrouped",
    "the penalty": "--l1 --l2 --positive --overlap --background --no-standardize",
    "the path of lambda": "--cv --rule --n-lambdas --lambda-min-ratio --lambdas --max-groups "
    "--max-features --screening --tol --max-iter",
    "running": "--accept --overwrite --resume --seed --threads --scheduler",
}
FILTERS = "--keep --maf --max-missing --min-info"
STUDY = {
    "the design": "--reference --clusters --no-clusters --pairs --covar-names --categorical",
    "survival": "--time --event --entry --strata --ties",
    "other outcomes": "--loss --offset --no-intercept",
    **READING,
    "reading --data": f"--counts --no-counts {READING['reading --data']}",
    "which samples and features to use": f"--extract {FILTERS}",
    "summary statistics": SUMMARY_FLAGS,
    **FITTING,
}
NEW_COHORT = {
    "what else the model may need": "--pheno --covar --offset --pairs --strata",
    **READING,
    "which samples and variants to use": FILTERS,
    "running": "--accept --overwrite",
}


def add_flags(parser: argparse.ArgumentParser, sections: Sections, own: dict[str, Flag]) -> None:
    """A flag is listed in the first section that has it. The command's `own` replace the table's.

    Of the `SOURCES` among the usual flags, one is required. A name such as --sets/--groups gives a
    flag two spellings.
    """
    flags, sources = FLAGS | own, None
    added: set[str] = set()
    for title, names in sections.items():
        section = parser.add_argument_group(title)
        for name in (name for name in names.split() if name not in added):
            if name in SOURCES and title == USUAL:
                sources = sources or section.add_mutually_exclusive_group(required=True)
                sources.add_argument(name, **flags[name])
            else:
                section.add_argument(*name.split("/"), **flags[name])
            added.add(name)


def with_negations(flags: dict[str, Any]) -> dict[str, Any]:
    """Turn a flag such as --no-clusters into the value False."""
    options = dict(flags)
    for name in ("clusters", "counts"):
        if options.pop(f"no_{name}", False):
            if options[name]:
                raise ValueError(f"give --{name} or --no-{name}, not both")
            options[name] = False
    return options


def study_options(flags: dict[str, Any]) -> dict[str, Any]:
    """An option has the name of its flag, except where `fit_path` has another."""
    options = with_negations(flags)
    if flags.get("counts") is False and not flags.get("no_counts"):
        options["counts"] = None
    options["fit_intercept"] = not options.pop("no_intercept", False)
    options["standardize"] = not options.pop("no_standardize")
    options["random_state"] = options.pop("seed")
    options["n_threads"] = options.pop("threads")
    if options["flank"]:
        distances = [distance for word in options["flank"] for distance in word]
        options["flank"] = distances[0] if len(distances) == 1 else distances
    return options
