"""From --groups and --genes to the groups of a fit."""

import argparse
import re
import warnings
from dataclasses import replace
from functools import reduce
from pathlib import Path

import numpy as np

from .._base import Array, checks
from .._base.names import NameIndex
from .._data.genotypes import Genotypes
from .._groups.collection import Collection
from .._groups.groups import Groups, as_layout
from .._groups.layout import Layout
from .._groups.matching import match_sets, merged_by_name, through_genes
from .._io.annotations import read_annotation
from .._io.gene_sets import read_gmt
from .._io.regions import FORMATS
from .._io.tables import split_rows
from . import inputs

_PATTERN = re.compile(r"(blocks|windows|tree)(?::(\d+(?:[:,]\d+)*))?")
_REGION_SUFFIXES = (".bed", ".gtf", ".gff", ".gff3")


def add_arguments(parser: argparse.ArgumentParser, *flags: str) -> argparse._ArgumentGroup:
    """`flags` are other names for --groups."""
    section = parser.add_argument_group("groups")
    add, kinds = section.add_argument, "a GMT or region file, blocks:20, windows:20:5, tree:8,4"
    add(*flags, "--groups", dest="groups", action="append", help=kinds)
    add(
        "--genes",
        action="append",
        help="regions, or a table from the data's IDs to the sets' genes",
    )
    add("--groups-format", choices=("gmt", *FORMATS), help="if the file's name does not tell")
    add("--flank", type=int, default=0, help="base pairs added to both ends of each region")
    add("--drop-ungrouped", action="store_true", help="drop the features that are in no group")
    return section


def _patterned(kind: str, sizes: list[int], names: tuple[str, ...]) -> Layout:
    if len(sizes) > {"blocks": 1, "windows": 2}.get(kind, len(sizes)):
        raise ValueError(
            "the patterns are blocks:SIZE, windows:SIZE:OVERLAP and tree:SIZE,SIZE,..."
        )
    if kind == "tree":
        groups = Groups.tree(len(names), sizes) if sizes else Groups.tree(len(names))
    else:
        size = sizes[0] if sizes else 20
        overlap = 0 if kind == "blocks" else sizes[1] if len(sizes) > 1 else size // 4
        groups = Groups.windows(len(names), size, overlap)
    spans = tuple(f"{names[group[0]]}..{names[group[-1]]}" for group in groups)
    return replace(as_layout(groups, len(names)), names=spans)


def _suffix(file: str) -> str:
    return Path(file.lower().removesuffix(".gz")).suffix


def _regions(file: str, arguments: argparse.Namespace, X: Array | Genotypes) -> Layout:
    if not isinstance(X, Genotypes):
        raise ValueError("regions need the positions of variants: give --bfile, or a GMT file")
    kind = arguments.groups_format if arguments.groups_format in FORMATS else None
    found = Groups.from_intervals(file, X.chromosomes, X.positions, arguments.flank, format=kind)
    return as_layout(found, X.shape[1])


def _read_sets(
    spec: str, arguments: argparse.Namespace, X: Array | Genotypes, names: tuple[str, ...]
) -> Layout:
    if pattern := _PATTERN.fullmatch(spec):
        return _patterned(pattern[1], [int(n) for n in re.findall(r"\d+", pattern[2] or "")], names)
    kind, suffix = arguments.groups_format, _suffix(spec)
    regions = isinstance(X, Genotypes) or suffix in _REGION_SUFFIXES
    if arguments.genes or kind == "gmt" or (kind is None and (suffix == ".gmt" or not regions)):
        try:
            return match_sets(read_gmt(spec), names)
        except ValueError as error:
            hint = ", or give --genes" * (
                "no name in the groups" in str(error) and not arguments.genes
            )
            raise ValueError(f"{error}{hint}") from None
    return _regions(spec, arguments, X)


def _holds_regions(file: str, arguments: argparse.Namespace, names: NameIndex) -> bool:
    if _suffix(file) in _REGION_SUFFIXES or arguments.groups_format in FORMATS:
        return True
    if not arguments.bfile:
        return False
    rows = split_rows(file, inputs.dialect(arguments))[0]
    return not any(names.find(cell) for _, cells in rows for cell in cells if cell != ".")


def _read_genes(
    arguments: argparse.Namespace, X: Array | Genotypes, names: tuple[str, ...], notes: list[str]
) -> Layout:
    files = [spec for spec in arguments.groups or () if not _PATTERN.fullmatch(spec)]
    wanted = NameIndex({gene for file in files for _, genes in read_gmt(file) for gene in genes})
    features, parts = NameIndex(names), []
    for file in dict.fromkeys(arguments.genes):
        if _holds_regions(file, arguments, features):
            parts.append(_regions(file, arguments, X))
            notes.append(f"genes: regions; {parts[-1].report}")
        else:
            table = read_annotation(file, inputs.dialect(arguments), features.find, wanted.find)
            parts.append(match_sets(table.genes.items(), names))
            notes.append(
                "genes: features in column {}, their genes in column {}".format(*table.columns)
            )
    genes = merged_by_name(reduce(Layout.followed_by, parts))
    notes.append(f"genes: {len(genes.weights)}, with {genes.covered().sum()} of the features")
    return genes


def _sized(sets: Layout, arguments: argparse.Namespace, notes: list[str]) -> list[list[int]]:
    least = checks.integer(arguments.min_size, "--min-size")
    repeats = sets.repeats(
        least, most := checks.integer(arguments.max_size, "--max-size", least=least)
    )
    notes.append(
        f"sets: {len(repeats)} kept; {np.sum(sets.sizes < least)} had fewer than {least} measured "
        f"genes, {np.sum(sets.sizes > most)} more than {most}, and "
        f"{sum(len(same) - 1 for same in repeats)} the same as another"
    )
    return repeats


def read_collection(
    arguments: argparse.Namespace, X: Array | Genotypes, names: tuple[str, ...], notes: list[str]
) -> Collection:
    specs, count = [*dict.fromkeys(arguments.groups or ())], len(names)
    for spec in specs:
        if not (_PATTERN.fullmatch(spec) or Path(spec).exists()):
            raise ValueError(f"--groups {spec!r} is no file, and no pattern such as windows:20:5")
    genes = Layout.of(np.ones(count, int), np.arange(count), count, names=names)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\d+ of \d+ \w+ matched")  # the summary says it
        genes = _read_genes(arguments, X, names, notes) if arguments.genes else genes
        symbols = genes.names or ()
        parts = [_read_sets(spec, arguments, X, symbols) for spec in specs]
    own = len(symbols) if arguments.genes and not parts else 0  # the genes are then the groups
    sets = Layout.of(np.ones(own, int), np.arange(own), len(symbols), names=symbols[:own])
    sets = reduce(Layout.followed_by, parts, sets)
    labels = sets.names or ()
    notes.append(f"groups: {len(labels)}" + "".join(f"; {p.report}" for p in parts if p.report))
    repeats = [[g] for g in range(len(labels))]
    if "min_size" in arguments:
        repeats = _sized(sets, arguments, notes)
        sets = sets.take(np.array([same[0] for same in repeats]))
    groups = through_genes(sets, genes) if arguments.genes else sets
    ungrouped, drop = ~groups.covered(), arguments.drop_ungrouped
    if drop and ungrouped.all():
        raise ValueError("--drop-ungrouped would drop every feature: give --groups")
    fate = "were dropped" if drop else "got a group of their own"
    notes.append(f"features: {count}; {ungrouped.sum()} in no group {fate}")
    aliases = [[labels[g] for g in same[1:]] for same in repeats]
    return Collection(groups if drop else groups.with_singletons(names), sets, genes, aliases)
