"""The features of the samples in use: which columns or variants, and what is done to them."""

import re
from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from .._base import Array, Flags, MatrixLike, checks, is_path, notes
from .._base.names import NameIndex
from .._data.counts import DepthProfile
from .._data.genotypes import Genotypes, storage, with_variants
from .._data.transforms import largest_count, largest_logarithm, transformed
from .._io.numbers import is_date
from .._io.tabular.tables import Table
from .._io.text import read_lines, unquoted
from .namesakes import second_names
from .normalisation import normalised
from .options import FitOptions
from .sources import Source
from .variant_filters import filtered

_COUNTED = {"bed": "the .bim file's fifth field", "bgen": "the first of a BGEN file"}  # or else ALT


class Features(NamedTuple):
    X: MatrixLike
    names: tuple[str, ...]
    second_names: dict[int, str]  # of those that share their name
    depth_profile: DepthProfile | None = None  # if they were raw counts


def missing_advice(transforms: Sequence[str]) -> str:
    """For a feature's missing value; "" if there may be some."""
    if "impute" in transforms:
        return ""
    return "Correct it, remove the row or the column, or give --impute"


def extracted(options: FitOptions, names: Sequence[str]) -> Flags:
    if not options.extract:
        return np.ones(len(names), bool)
    kept, index = np.zeros(len(names), bool), NameIndex(names)
    for given in options.extract:
        if is_path(given):
            file, lines = given, [unquoted(it) for _, it in read_lines(given, options.encoding)]
            words = [word for line in lines for word in (line, *re.split(r"[\s,;]+", line))]
        else:
            file, lines = "extract", [*map(str, given)]
            words = lines
        if not (found := [j for w in {*map(unquoted, words)} - {"", "."} for j in index.find(w)]):
            raise ValueError(
                f"{file} lists no feature of the data. It has {checks.examples(lines)}; "
                f"the data has {checks.examples(names)}"
            )
        kept[found] = True
    notes.fact(f"extracted: {kept.sum()} of {len(names)} features")
    return kept


def _from_genotypes(genotypes: Genotypes, options: FitOptions) -> Features:
    X = with_variants(genotypes, extracted(options, genotypes.variants.tolist()))
    X = filtered(X, options)
    counted = dict.fromkeys(_COUNTED.get(part.format, "ALT") for part in storage(X)[0].parts)
    notes.fact(f"coefficients are per copy of the counted allele, {' or '.join(counted)}")
    return Features(X, tuple(X.variants), {})


def _note_dates(names: list[str]) -> None:
    dates = [name for name in names if is_date(name)]
    if 0 < len(dates) < len(names) / 2:
        notes.caution(
            f"{len(dates)} features have a date for a name ({checks.examples(dates, 3)}), and "
            "match no gene set. Spreadsheets do that to genes such as SEPT2 and MARCH1: restore "
            "their names"
        )


def _note_scale(X: MatrixLike, transforms: Sequence[str]) -> None:
    if largest := largest_count(X):
        risk = "--log does not allow for" if "log" in transforms else "the model does not allow for"
        notes.caution(
            f"The features look like counts, from 0 to {largest}. If they are raw counts of reads, "
            f"give --counts: {risk} the samples' depth, and a difference in that looks like biology"
        )
    if "log" in transforms and (largest_log := largest_logarithm(X)):
        notes.caution(
            f"The features look like logarithms already: they reach only {largest_log:.3g}, and "
            "--log takes the logarithm again. If they are, leave it out"
        )


def _feature_columns(source: Source, table: Table, taken: set[int]) -> Array:
    columns = source.features(taken)
    used = {*columns, *taken}
    if unused := [name for j, name in enumerate(table.header) if j not in used]:
        listed = checks.examples(unused, 8)
        notes.fact(f"not features: {len(unused)} columns of IDs or text ({listed})")
    if not columns:
        raise ValueError(f"the data has no numeric feature among {checks.examples(table.header)}")
    return np.array(columns)


def _from_table(
    source: Source, table: Table, kept: Flags, taken: set[int], options: FitOptions
) -> Features:
    columns, transforms, profile = _feature_columns(source, table, taken), options.transforms, None
    names, advice = [table.header[j] for j in columns], missing_advice(transforms)
    wanted = extracted(options, names)
    if options.has_counts:
        counts = source.numbers(columns.tolist(), kept, advice)
        X, wanted, profile = normalised(counts, names, [*map(str, source.names(kept))], wanted)
    else:
        X = source.numbers(columns[wanted].tolist(), kept, advice)
        _note_scale(X, transforms)
    names = [*compress(names, wanted)]
    _note_dates(names)
    if {*transforms} - {"counts"}:
        X, filled = transformed(X, transforms)
        if "log" in transforms:
            notes.fact("features: log2(1 + x) was taken")
        if "impute" in transforms:
            notes.fact(f"features: {filled} missing values took their feature's mean")
    return Features(X, tuple(names), second_names(table, columns[wanted].tolist()), profile)


def read_features(source: Source, kept: Flags, taken: set[int], options: FitOptions) -> Features:
    """The `taken` columns of a table are no features."""
    if isinstance(source.content, Genotypes):
        return _from_genotypes(source.content[kept], options)
    return _from_table(source, source.content, kept, taken, options)
