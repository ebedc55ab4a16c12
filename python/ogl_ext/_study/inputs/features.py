"""The features of the samples in use: which columns or variants, and what is done to them."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..._base import Array, Floats, Mask, MatrixLike, checks, is_path, notes
from ..._base.names import NameIndex
from ..._data.counts import DepthProfile
from ..._data.genotypes import Genotypes, storage, with_variants
from ..._data.transforms import low_values, transformed
from ..._io.numbers import is_date
from ..._io.text import read_lines, unquoted
from ..checks.counts import are_raw_counts, check_logarithms
from ..checks.missing_codes import check_codes_in_features
from ..checks.missing_values import are_missing_because_low
from ..options.data import FeatureOptions
from .dataset import Dataset
from .namesakes import second_names
from .normalisation import normalised
from .outcome import Outcome
from .variant_filters import filtered

_COUNTED = {"bed": "the .bim file's fifth field", "bgen": "the first of a BGEN file"}  # or else ALT
_GLANCE = 500  # samples, which show whether a table holds counts


class Features(NamedTuple):
    X: MatrixLike
    names: tuple[str, ...]
    second_names: dict[int, str]  # of those that share their name
    depth_profile: DepthProfile | None = None  # if they were raw counts
    transforms: tuple[str, ...] = ()
    fill_values: Floats | None = None  # if missing values did not take the means


def missing_advice(transforms: Sequence[str]) -> str:
    """Return the advice for a feature's missing value, or "" if there may be some."""
    if "impute" in transforms:
        return ""
    return "Correct it, remove the row or the column, or give --impute"


def extracted(options: FeatureOptions, names: Sequence[str]) -> Mask:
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


def read_variants(genotypes: Genotypes, options: FeatureOptions) -> Features:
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


def _transformed(
    X: MatrixLike, transforms: Sequence[str], y: Floats
) -> tuple[MatrixLike, Floats | None]:
    """Take the logarithms and fill the gaps. Also return what filled them, if not the means."""
    fill_values = None
    if "log" in transforms:
        check_logarithms(X)
        X = transformed(X, ["log"])[0]
        notes.fact("features: log2(1 + x) was taken")
    if "impute" in transforms:
        if not sp.issparse(X) and are_missing_because_low(X, y):
            fill_values = low_values(X)
        X, filled = transformed(X, ["impute"], fill_values)
        kind = "their feature's mean" if fill_values is None else "a low value"
        notes.fact(f"features: {filled} missing values took {kind}")
    return X, fill_values


def _with_counts_decided(
    options: FeatureOptions, data: Dataset, columns: Array, kept: Mask
) -> FeatureOptions:
    if options.counts is not None or options.pseudobulk:
        return options
    rows = np.flatnonzero(kept)
    return replace(
        options, counts=are_raw_counts(data.block(rows[:: -(-len(rows) // _GLANCE)], columns))
    )


def _from_table(
    data: Dataset,
    outcome: Outcome,
    kept: Mask,
    taken: set[int],
    options: FeatureOptions,
) -> Features:
    columns, profile = np.array(data.features_but(taken), np.int64), None
    if not len(columns):
        raise ValueError(
            f"the data has no numeric feature among {checks.examples(data.feature_names)}"
        )
    transforms = _with_counts_decided(options, data, columns, kept).transforms
    names, advice = [data.feature_names[j] for j in columns], missing_advice(transforms)
    wanted = extracted(options, names)
    if "counts" in transforms:
        counts = data.numbers(columns.tolist(), kept, advice)
        samples = [*map(str, data.names(kept))]
        classes = outcome.classes(kept)
        smallest = np.inf if classes is None else np.bincount(classes).min()
        X, wanted, profile = normalised(counts, names, samples, wanted, smallest)
    else:
        X = data.numbers(columns[wanted].tolist(), kept, advice)
    names = [*compress(names, wanted)]
    _note_dates(names)
    check_codes_in_features(X, names)
    X, fill_values = _transformed(X, transforms, outcome.as_matrix(kept)[0])
    seconds = second_names(data, columns[wanted].tolist())
    return Features(X, tuple(names), seconds, profile, transforms, fill_values)


def read_features(
    data: Dataset, outcome: Outcome, kept: Mask, taken: set[int], options: FeatureOptions
) -> Features:
    """Read the features of the `kept` samples, but for those that are `taken` as traits."""
    if data.has_genotypes:
        return read_variants(data.matrix[kept], options)
    return _from_table(data, outcome, kept, taken, options)
