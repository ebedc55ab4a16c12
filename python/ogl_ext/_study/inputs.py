"""From the files on the command line to the arrays and groups of a fit."""

import argparse
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from .._base import Flags, MatrixLike, checks
from .._base import notes as guesses
from .._base.names import NameIndex
from .._data.covariates import Covariates, Term, as_covariates
from .._data.genotypes import Genotypes, storage, with_variants
from .._data.transforms import largest_count, transformed
from .._io.tabular.orientation import Hints
from .._io.tabular.tables import Table
from .._io.text import read_lines, unquoted
from . import sources
from .collection import Collection
from .outcome import COLUMNS, Outcome, named_columns, read_outcome
from .sets import gene_names, read_collection
from .traits import is_missing, read_covariates

_COUNTED = {"bed": "the .bim file's fifth field", "bgen": "the first of a BGEN file"}  # or else ALT


@dataclass(frozen=True)
class Study:
    X: MatrixLike
    outcome: Outcome  # of all samples, of which X has...
    kept: Flags  # ...these
    covariates: Covariates
    names: tuple[str, ...]
    collection: Collection
    notes: list[str]


def missing_advice(treatment: Sequence[str]) -> str:
    """For a feature's missing value; "" if there may be some."""
    return "Correct it, remove the row or the column, or give --impute" * (
        "impute" not in treatment
    )


def _extracted(arguments: argparse.Namespace, names: Sequence[str], notes: list[str]) -> Flags:
    kept = np.full(len(names), not arguments.extract)
    index = NameIndex(names if arguments.extract else ())
    for file in arguments.extract or ():
        lines = [unquoted(line) for _, line in read_lines(file, arguments.encoding)]
        words = (word for line in lines for word in (line, *re.split(r"[\s,;]+", line)))
        if not (found := [j for w in {*map(unquoted, words)} - {"", "."} for j in index.find(w)]):
            raise ValueError(
                f"{file} lists no feature of the data. It has {checks.examples(lines)}; "
                f"the data has {checks.examples(names)}"
            )
        kept[found] = True
    notes += [f"extracted: {kept.sum()} of {len(names)} features"] * bool(arguments.extract)
    return kept


def _from_genotypes(
    genotypes: Genotypes, arguments: argparse.Namespace, notes: list[str]
) -> tuple[Genotypes, tuple[str, ...]]:
    X = with_variants(genotypes, _extracted(arguments, genotypes.variants.tolist(), notes))
    counted = dict.fromkeys(_COUNTED.get(part.format, "ALT") for part in storage(X)[0].parts)
    notes.append(f"coefficients are per copy of the counted allele, {' or '.join(counted)}")
    return X, tuple(X.variants)


def _from_table(
    source: sources.Source,
    arguments: argparse.Namespace,
    taken: list[str],
    kept: Flags,
    notes: list[str],
) -> tuple[MatrixLike, tuple[str, ...]]:
    table = source.content
    assert isinstance(table, Table)
    columns, names, steps = source.features(taken), table.header, sources.transforms(arguments)
    used = {*columns, *(j for name in taken for j in table.index.find(name))}
    if unused := [name for j, name in enumerate(names) if j not in used]:
        listed = checks.examples(unused, 8)
        notes.append(f"not features: {len(unused)} columns of IDs or text ({listed})")
    if not columns:
        raise ValueError(f"the data has no numeric feature among {checks.examples(names)}")
    columns = np.array(columns)[_extracted(arguments, [names[j] for j in columns], notes)].tolist()
    X = table.numbers(columns, kept, complete=missing_advice(steps))
    if "log" not in steps and (largest := largest_count(X)):
        notes.append(
            f"note: the features are whole numbers from 0 to {largest}. If they are raw counts, "
            "normalise them, or at least give --log"
        )
    if steps:
        X, filled = transformed(X, steps)
        notes += ["features: log2(1 + x) was taken"] * ("log" in steps)
        notes += [f"features: {filled} missing values took their feature's mean"] * (
            "impute" in steps
        )
    return X, tuple(names[j] for j in columns)


def _samples(listed: Flags, outcome: Outcome, lacking: Flags, notes: list[str]) -> Flags:
    traits = [name for each in outcome.names.values() for name in each]
    missing = listed & outcome.missing
    if (kept := listed & ~missing & ~lacking).sum() < 2:
        raise ValueError(
            f"only {kept.sum()} samples have {checks.examples(traits)} and every covariate"
        )
    notes.append(
        f"samples: {kept.sum()} used; {missing.sum()} dropped for a missing {' or '.join(traits)}, "
        f"{np.sum(listed & ~kept & ~missing)} for a missing covariate"
        + f", {np.sum(~listed)} by --keep"
        * (not listed.all())
    )
    return kept


def _describe(covariates: Covariates) -> list[str]:
    if not covariates.names and not covariates.terms:
        return []
    terms = [Term(*fields) for fields in covariates.terms or ()]
    references = [
        f"{it.name}={it.levels[0]}" for it in terms if it.levels and it.width < len(it.levels)
    ]
    against = f"; against {checks.examples(references, 8)}" * bool(references)
    return [f"covariates: {checks.examples(covariates.names or (), 20)}{against}"]


def _load(arguments: argparse.Namespace, guess_classes: bool) -> Study:
    wanted = [name for flag in COLUMNS for name in named_columns(arguments, flag)]
    named, categorical = arguments.covar_names or [], arguments.categorical or []
    taken = wanted * (not arguments.pheno) + named * (not arguments.covar)
    source = sources.open_source(
        arguments, Hints(columns=taken, genes=cache(lambda: gene_names(arguments)))
    )
    outcome, notes = read_outcome(source, arguments, guess_classes), list[str]()
    columns = read_covariates(source, named, categorical, outcome.traits)
    lacking = np.any([np.zeros(len(source), bool), *map(is_missing, columns.values)], axis=0)
    kept = _samples(source.kept(arguments), outcome, lacking, notes)
    notes += filter(None, [outcome.note])
    intercept = not (arguments.no_intercept and outcome.loss.has_intercept)
    columns = columns._replace(values=[values[kept] for values in columns.values])
    covariates = as_covariates(columns, int(kept.sum()), intercept)
    if isinstance(source.content, Genotypes):
        X, names = _from_genotypes(source.content[kept], arguments, notes)
    else:
        X, names = _from_table(source, arguments, taken, kept, notes)
    collection = read_collection(arguments, X, names, notes)
    return Study(X, outcome, kept, covariates, names, collection, notes + _describe(covariates))


def load_study(arguments: argparse.Namespace, *, guess_classes: bool = False) -> Study:
    with guesses.collected() as made:
        study = _load(arguments, guess_classes)
    study.notes.extend(made)
    return study
