"""From the files on the command line to the arrays and groups of a fit."""

import argparse
import re
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .._base import Array, Flags, Floats, checks
from .._data.genotypes import Genotypes
from .._groups.groups import Groups, as_layout
from .._groups.layout import Layout
from .._io.tables import Table
from . import inputs
from .outcome import COLUMNS, Outcome, named_columns, read_outcome

_PATTERN = re.compile(r"(blocks|windows|tree)(?::(\d+(?:[:,]\d+)*))?")


@dataclass(frozen=True)
class Study:
    X: Array | Genotypes
    outcome: Outcome  # of all samples, of which X has...
    kept: Flags  # ...these
    covariates: Floats
    names: tuple[str, ...]
    covariate_names: list[str]
    groups: Layout
    n_given_groups: int  # those after them hold one ungrouped feature each
    notes: list[str]


def load_study(arguments: argparse.Namespace) -> Study:
    wanted = [name for flag in COLUMNS for name in named_columns(arguments, flag)]
    source = inputs.open_source(arguments, [*wanted, *(arguments.covar_names or [])])
    outcome = read_outcome(source, arguments)
    covariate_names, covariates = inputs.read_covariates(source, arguments, arguments.covar_names)
    traits, missing = [name for each in outcome.names.values() for name in each], outcome.missing
    kept = ~missing & ~np.isnan(covariates).any(axis=1)
    if kept.sum() < 2:
        raise ValueError(
            f"only {kept.sum()} samples have {checks.examples(traits)} and every covariate"
        )
    notes = [
        f"samples: {kept.sum()} used; {missing.sum()} dropped for a missing {' or '.join(traits)}, "
        f"{np.sum(~kept & ~missing)} for a missing covariate"
    ]
    if isinstance(source.content, Genotypes):
        X: Array | Genotypes = source.content[kept]
        names = tuple(source.columns)
        notes.append("coefficients are per copy of the counted allele, the .bim file's fifth field")
    else:
        taken = ([] if arguments.pheno else traits) + ([] if arguments.covar else covariate_names)
        X, names = _features(source, taken, kept, notes)
    groups, given = _groups(arguments, X, names, notes)
    return Study(X, outcome, kept, covariates[kept], names, covariate_names, groups, given, notes)


def _features(
    source: inputs.Source, taken: list[str], kept: Flags, notes: list[str]
) -> tuple[Array, tuple[str, ...]]:
    columns, names = source.features(taken), source.columns
    if isinstance(table := source.content, Table):
        if unused := sorted({*range(len(names))} - {*columns, *map(source.find, taken)}):
            listed = checks.examples((names[j] for j in unused), 8)
            notes.append(f"not features: {len(unused)} columns of IDs or text ({listed})")
        rows = [row for row, keep in zip(table.rows, kept, strict=True) if keep]
        X = Table(table.path, table.header, rows, table.decimal).numbers(columns, complete=True)
    else:
        X = source.numbers(columns) if kept.all() else source.numbers(columns)[kept]
    if not columns:
        raise ValueError(f"the data has no numeric feature among {checks.examples(names)}")
    return X, tuple(names[j] for j in columns)


def _patterned(kind: str, sizes: list[int], names: tuple[str, ...]) -> Groups:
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
    spans = [f"{names[group[0]]}..{names[group[-1]]}" for group in groups]
    return Groups(groups, len(names), names=spans)


def _read_groups(
    spec: str, arguments: argparse.Namespace, X: Array | Genotypes, names: tuple[str, ...]
) -> Groups:
    kind = arguments.groups_format
    if pattern := _PATTERN.fullmatch(spec):
        return _patterned(pattern[1], [int(n) for n in re.findall(r"\d+", pattern[2] or "")], names)
    if not Path(spec).exists():
        raise ValueError(f"--groups {spec!r} is no file, and no pattern such as windows:20:5")
    suffix = Path(spec.lower().removesuffix(".gz")).suffix
    regions = isinstance(X, Genotypes) or suffix in (".bed", ".gtf", ".gff", ".gff3")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\d+ of \d+ \w+ matched")  # the summary says it
        if kind == "gmt" or (kind is None and (suffix == ".gmt" or not regions)):
            return Groups.from_gmt(spec, names)
        if not isinstance(X, Genotypes):
            raise ValueError("regions need the positions of variants: give --bfile, or a GMT file")
        return Groups.from_intervals(spec, X.chromosomes, X.positions, arguments.flank, format=kind)


def _groups(
    arguments: argparse.Namespace, X: Array | Genotypes, names: tuple[str, ...], notes: list[str]
) -> tuple[Layout, int]:
    parts = [
        _read_groups(spec, arguments, X, names) for spec in dict.fromkeys(arguments.groups or ())
    ]
    groups = Layout.of(np.zeros(0, int), np.zeros(0, int), len(names), names=())
    for part in parts:
        groups = groups.followed_by(as_layout(part, len(names)))
    count, ungrouped, drop = len(groups.weights), ~groups.covered(), arguments.drop_ungrouped
    if drop and ungrouped.all():
        raise ValueError("--drop-ungrouped would drop every feature: give --groups")
    notes.append(f"groups: {count}" + "".join(f"; {part.report}" for part in parts if part.report))
    fate = "were dropped" if drop else "got a group of their own"
    notes.append(f"features: {len(names)}; {ungrouped.sum()} in no group {fate}")
    return groups if drop else groups.with_singletons(names), count
