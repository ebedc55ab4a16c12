"""From the files on the command line to the arrays and groups of a fit."""

import argparse
from dataclasses import dataclass

import numpy as np

from .._base import Array, Flags, Floats, checks
from .._data.genotypes import Genotypes
from .._groups.collection import Collection
from .._io.tables import Table
from . import inputs
from .grouping import read_collection
from .outcome import COLUMNS, Outcome, named_columns, read_outcome


@dataclass(frozen=True)
class Study:
    X: Array | Genotypes
    outcome: Outcome  # of all samples, of which X has...
    kept: Flags  # ...these
    covariates: Floats
    names: tuple[str, ...]
    covariate_names: list[str]
    collection: Collection
    notes: list[str]


def load_study(arguments: argparse.Namespace, *, guess_classes: bool = False) -> Study:
    wanted = [name for flag in COLUMNS for name in named_columns(arguments, flag)]
    source = inputs.open_source(arguments, [*wanted, *(arguments.covar_names or [])])
    outcome = read_outcome(source, arguments, guess_classes)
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
    notes += filter(None, [outcome.note])
    if isinstance(source.content, Genotypes):
        X: Array | Genotypes = source.content[kept]
        names = tuple(source.columns)
        notes.append("coefficients are per copy of the counted allele, the .bim file's fifth field")
    else:
        taken = ([] if arguments.pheno else traits) + ([] if arguments.covar else covariate_names)
        X, names = _features(source, taken, kept, notes)
    collection = read_collection(arguments, X, names, notes)
    return Study(X, outcome, kept, covariates[kept], names, covariate_names, collection, notes)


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
