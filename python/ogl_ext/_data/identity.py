"""What a fit remembers of its columns, and how new data is matched to that."""

from collections import Counter
from typing import Any, TypedDict

import numpy as np

from .._base import Floats, Indices, MatrixLike, Names, SparseMatrix, checks
from .._base.names import NameIndex
from .counts import DepthProfile
from .covariates import Covariates, Term, as_columns, coded
from .design import Design, column_names
from .frames import take
from .genotypes import Genotypes

_REFERENCE_FEATURES = 100  # more would judge new data more surely, and be slower to find in it


class Identity(TypedDict):
    """Plain data, so that it is stored as it is."""

    feature_names: Names
    covariate_names: Names
    covariate_terms: list[Any] | None  # the fields of each Term, if any column held labels
    treatment: Names  # the transforms of the features, under their name in stored files
    offset_names: Names  # None if there was no offset
    response_names: Names  # if there were several responses, and they had any
    within_pairs: bool | None  # if so, only differences within a pair are predicted
    depth_profile: DepthProfile | None  # if the features were raw counts
    baselines: list[Any] | None  # of a Cox model's chosen step; _fit/stored.py describes them
    reference_features: list[int] | None  # by which new data's scale and strand are judged
    recorded: list[int]  # those, the sets' and all that are ever nonzero; and for each...
    means: list[float]
    fill_values: list[float] | None  # for missing values, if those do not take the means
    deviations: list[float] | None  # standard ones; None in a model of an earlier release
    variants: list[Any] | None  # ...the fields of a Variant


UNKNOWN = Identity(
    feature_names=None,
    covariate_names=None,
    covariate_terms=None,
    treatment=None,
    offset_names=None,
    response_names=None,
    within_pairs=None,
    depth_profile=None,
    baselines=None,
    reference_features=None,
    recorded=[],
    means=[],
    fill_values=None,
    deviations=None,
    variants=None,
)


def used_columns(coefs: SparseMatrix, background: Floats | None = None) -> Indices:
    used = np.zeros(coefs.shape[1], bool)
    used[coefs.indices] = True
    if background is not None:
        used |= background.any(axis=0)
    return np.flatnonzero(used).astype(np.int32)


def _reference_features(deviations: Floats) -> Indices:
    """Pick evenly spaced features, whatever the outcome; of many, only the more variable half."""
    varying = np.flatnonzero(deviations > 0)
    if len(varying) > 2 * _REFERENCE_FEATURES:
        varying = varying[deviations[varying] >= np.median(deviations[varying])]
    places = np.linspace(0, len(varying) - 1, min(len(varying), _REFERENCE_FEATURES))
    return np.asarray(varying[places.astype(int)], np.int32)


def identify(
    design: Design,
    used: Indices,
    deviations: Floats,
    covariates: Covariates,
    offsets: Names,
    responses: Names,
) -> Identity:
    """Record what new data is matched by. `deviations` are those of all features."""
    X, variants, reference = design.data, None, _reference_features(deviations)
    used = np.union1d(used, reference).astype(np.int32)
    counts = np.bincount(np.arange(X.shape[0])[design.training], minlength=X.shape[0])
    if isinstance(X, Genotypes):
        fields = X.chromosomes, X.positions, X.counted_alleles, X.other_alleles
        variants = np.column_stack([field[used].astype(object) for field in fields]).tolist()
    identity: Identity = UNKNOWN | {
        "feature_names": design.names,
        "covariate_names": covariates.names,
        "covariate_terms": covariates.terms,
        "treatment": design.transforms or None,
        "offset_names": offsets,
        "response_names": responses,
        "reference_features": reference.tolist(),
        "recorded": used.tolist(),
        "means": design.core.correlate(counts / counts.sum(), used, 1).tolist(),
        "deviations": deviations[used].tolist(),
        "variants": variants,
    }
    return identity


def _merely_numbered(known: tuple[str, ...], given: tuple[str, ...]) -> bool:
    """The labels 0, 1, 2, ... of a table that was made from an array are no names."""
    numbers = tuple(map(str, range(len(known))))
    if given == numbers:
        return set(known) != set(given)
    return known == numbers and len(given) == len(known) and set(known).isdisjoint(given)


def find_columns(
    known: Names, count: int, wanted: Indices, given: Names, width: int, what: str
) -> Indices:
    """The places, among `width` new columns, of the `wanted` ones among `count`; or else -1."""
    if not known or not given or known == given or _merely_numbered(known, given):
        if width != count:
            raise ValueError(f"{what} has {width} columns, but the model has {count}")
        return wanted
    index, copies = NameIndex(given), Counter(known)
    found = {known[j]: index.find(known[j]) for j in wanted}
    # A near match is no match if it is the very name of another training column.
    found = {
        n: at for n, at in found.items() if at and (given[at[0]] == n or given[at[0]] not in copies)
    }
    if repeated := [name for name, places in found.items() if max(len(places), copies[name]) > 1]:
        raise ValueError(
            f"{checks.examples(repeated, 10)} name several columns, in {what} or in the training "
            "data: give the columns that were fitted, in their order, or make the names unique"
        )
    return np.array([found.get(known[j], [-1])[0] for j in wanted], np.int32)


def lacking_columns(known: Names, wanted: Indices, places: Indices, given: Names, what: str) -> str:
    """A sentence on those that were not found, or nothing."""
    if not (absent := [(known or ())[j] for j in wanted[places < 0]]):
        return ""
    return (
        f"{what} lacks {len(absent)} of the model's {len(wanted)} columns: "
        f"{checks.examples(absent, 10)}. It begins with {checks.examples((given or ())[:3])}"
    )


def _locate(
    known: Names, count: int, wanted: Indices, given: Names, width: int, what: str
) -> Indices:
    places = find_columns(known, count, wanted, given, width, what)
    if lacking := lacking_columns(known, wanted, places, given, what):
        raise ValueError(lacking)
    return places


def offset_matrix(values: MatrixLike, rows: int, outputs: int) -> Floats:
    """Check an offset, and give it a column for each output. One column serves for all."""
    offset = np.zeros(rows) if values is None else checks.numeric(values, "offset")
    if outputs == 1 or offset.shape != (rows, outputs):
        unit = f"sample (or {outputs} for each)" if outputs > 1 else "sample"
        offset = checks.one_per(offset, "offset", rows, unit)
    return np.broadcast_to(checks.finite(offset, "offset").reshape(rows, -1), (rows, outputs))


def align_offset(identity: Identity, values: MatrixLike, rows: int, outputs: int) -> Floats:
    known, given = identity["offset_names"], column_names(values)
    if values is None and known:
        raise ValueError(
            "the model was fitted with an offset: give offset= for these samples too, or zeros to "
            "predict without it"
        )
    if known and given and len(known) > 1:
        every = np.arange(outputs, dtype=np.int32)
        values = take(values, _locate(known, outputs, every, given, len(given), "offset"))
    return offset_matrix(values, rows, outputs)


def covariate_terms(identity: Identity, count: int) -> list[Term]:
    """Return a term for each given column. Together they made `count` covariates."""
    if terms := identity.get("covariate_terms"):
        return [Term(*fields) for fields in terms]
    return [Term(name, None, 1) for name in identity["covariate_names"] or map(str, range(count))]


def align_covariates(identity: Identity, count: int, values: MatrixLike, rows: int) -> Floats:
    terms, columns = covariate_terms(identity, count), as_columns(values, rows)
    named = identity["covariate_names"] or identity.get("covariate_terms")
    known = tuple(term.name for term in terms) if named else None
    every = np.arange(len(terms), dtype=np.int32)
    places = _locate(known, len(terms), every, columns.names, len(columns.values), "covariates")
    return coded(columns, places.tolist(), terms, rows)
