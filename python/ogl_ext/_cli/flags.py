"""From a command's declared options to its flags, and from the flags back to the options."""

import argparse
import inspect
import re
from collections import defaultdict
from collections.abc import Collection
from typing import Any, TypeVar

from .._io.numbers import THOUSANDS
from .._study.options.data import BedFiles, GenotypeFiles, ScoreTables, SummaryFiles
from .._study.options.declaring import Option, Options, declared_in

Flag = dict[str, Any]  # the arguments of argparse's add_argument
T = TypeVar("T", bound=Options)

USUAL = "the flags that most people need"
SEVERAL: Flag = {"nargs": "+", "action": "extend"}
MODEL: Flag = {
    "metavar": "FOLDER",
    "help": "the --out of pathways or fit, or a saved model",
    "required": True,
}
# A command is given exactly one of these, which becomes its data.
_SOURCES: dict[str, Flag] = {
    "--data": {"help": "a table of features: text, Excel, Parquet, GCT, GEO, .h5ad or .npy"},
    "--bfile": {
        "help": "genotypes, in PLINK's .bed, .bim and .fam",
        "action": "append",
        "metavar": "PREFIX",
    },
    "--genotypes": {"help": "genotypes, in .bed, .pgen, VCF, BCF or BGEN files", **SEVERAL},
    "--sumstats": {"help": "the summary statistics of a GWAS, with --ld-panel", **SEVERAL},
    "--scores": {"help": "a table of results, as from DESeq2, limma or Seurat", **SEVERAL},
}
_KINDS_OF_FILES: dict[str, type[list[Any]]] = {
    "bfile": BedFiles,
    "genotypes": GenotypeFiles,
    "sumstats": SummaryFiles,
    "scores": ScoreTables,
}


def _distances(text: str) -> list[int]:
    """Read one distance, or two that a comma joins, as MAGMA has them. But 10,000 is not two."""
    if re.fullmatch(r"-?\d+(,(0|[1-9]\d*))?", text) and not re.fullmatch(THOUSANDS, text):
        return [*map(int, text.split(","))]
    raise argparse.ArgumentTypeError(f"{text!r} is no plain whole number, such as 35000")


def _flag_of(option: Option) -> Flag:
    declared, default = option.declared, option.default
    flag: Flag = {"dest": option.name, "default": default, "help": declared.help}
    if option.is_switch:
        return flag | {"action": "store_const", "const": not default}
    flag |= {"metavar": declared.metavar, "choices": declared.choices and [*declared.choices]}
    if option.name == "flank":
        return flag | {"type": _distances, "nargs": "+"}
    if default not in (None, ""):
        flag |= {"type": type(default), "help": f"{declared.help} (default %(default)s)"}
    if declared.parse:
        flag["type"] = declared.parse
    if declared.several in ("tables", "lists", "sets"):
        return flag | {"action": "append"}
    if declared.several == "columns":
        return flag | {"nargs": "+"}
    return flag | SEVERAL if declared.several else flag


def _flags_by_title(kind: type[Options], without: Collection[object]) -> dict[str, dict[str, Flag]]:
    options, found = {it.name: it for it in declared_in(kind)}, defaultdict[str, Flag](dict)
    for group in (it for it in kind.__mro__ if "title" in vars(it) and it not in without):
        for option in (options[it] for it in inspect.get_annotations(group) if it in options):
            section = found[vars(group)["title"]]
            section[option.flag] = _flag_of(option)
            if (negation := option.declared.negation) and option.negated_flag not in without:
                section[option.negated_flag] = {"action": "store_true", "help": negation}
    found["running"] = found.pop("running")  # which comes last
    return found


def add_flags(
    parser: argparse.ArgumentParser,
    kind: type[Options],
    usual: str,
    own: dict[str, Flag],
    without: Collection[object] = (),
) -> None:
    """Add a flag for each option, in sections, but `without` some flags or groups of options.

    The `usual` flags come first, and a name such as --sets/--groups gives one two spellings. The
    command's `own` settings are added to a flag's, or make a flag that is no option.
    """
    sections = _flags_by_title(kind, without)
    flags = {name: flag for section in sections.values() for name, flag in section.items()}
    flags |= {name: {"metavar": "FILE"} | flag for name, flag in _SOURCES.items()}
    first = parser.add_argument_group(USUAL)
    sources = first.add_mutually_exclusive_group(required=True)
    for spellings in (it.split("/") for it in usual.split()):
        flag = flags.pop(name := spellings[-1], {}) | own.get(name, {})
        (sources if name in _SOURCES else first).add_argument(*spellings, **flag)
    for title, names in sections.items():
        section = parser.add_argument_group(title)
        for name in (it for it in names if it in flags):
            section.add_argument(name, **flags[name] | own.get(name, {}))


def options_of(kind: type[T], flags: dict[str, Any]) -> T:
    """Make a command's options from its parsed flags, of which any others are left out."""
    given = {it.name: flags[it.name] for it in declared_in(kind) if it.name in flags}
    for option in declared_in(kind):
        if option.declared.negation and flags.get(f"no_{option.name}"):
            if given[option.name]:
                raise ValueError(f"give {option.flag} or {option.negated_flag}, not both")
            given[option.name] = False
    if given.get("flank"):
        distances = [distance for word in given["flank"] for distance in word]
        given["flank"] = distances[0] if len(distances) == 1 else distances
    files = (listing(flags[name]) for name, listing in _KINDS_OF_FILES.items() if flags.get(name))
    return kind(**given | {"data": next(files, flags.get("data"))})
