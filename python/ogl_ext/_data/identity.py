"""What a fit remembers of its columns, and how new data is matched to that."""

from collections import Counter
from typing import Any, TypedDict

import numpy as np

from .._base import Array, Flags, Floats, Ids, MatrixLike, Names, SparseMatrix, checks
from .._base.names import NameIndex
from .compiled import packed_design
from .design import Design, as_design, column_names
from .genotypes import Genotypes, storage
from .variants import Variant, find_variants


class Identity(TypedDict):
    """Plain data, so that it is stored as it is."""

    feature_names: Names
    covariate_names: Names
    offset_names: Names  # None if there was no offset
    response_names: Names  # if there were several responses, and they had any
    recorded: list[int]  # the features that are ever nonzero, and for each of them...
    means: list[float]
    variants: list[Any] | None  # ...the fields of a Variant


UNKNOWN = Identity(
    feature_names=None,
    covariate_names=None,
    offset_names=None,
    response_names=None,
    recorded=[],
    means=[],
    variants=None,
)


def used_columns(coefs: SparseMatrix) -> Ids:
    used = np.zeros(coefs.shape[1], bool)
    used[coefs.indices] = True
    return np.flatnonzero(used).astype(np.int32)


def identify(
    design: Design, coefs: SparseMatrix, covariates: Names, offsets: Names, responses: Names
) -> Identity:
    X, used, variants = design.data, used_columns(coefs), None
    counts = np.bincount(np.arange(X.shape[0])[design.training], minlength=X.shape[0])
    if isinstance(X, Genotypes):
        fields = X.chromosomes, X.positions, X.counted_alleles, X.other_alleles
        variants = [*map(list, zip(*(field[used].tolist() for field in fields), strict=True))]
    return Identity(
        feature_names=design.names,
        covariate_names=covariates,
        offset_names=offsets,
        response_names=responses,
        recorded=used.tolist(),
        means=design.core.correlate(counts / counts.sum(), used, 1).tolist(),
        variants=variants,
    )


def _merely_numbered(known: tuple[str, ...], given: tuple[str, ...]) -> bool:
    """The labels 0, 1, 2, ... of a table that was made from an array are no names."""
    numbers = tuple(map(str, range(len(known))))
    if given == numbers:
        return set(known) != set(given)
    return known == numbers and len(given) == len(known) and set(known).isdisjoint(given)


def _locate(known: Names, count: int, wanted: Ids, given: Names, width: int, what: str) -> Ids:
    """The places, among `width` new columns, of the `wanted` ones among `count`."""
    if not known or not given or known == given or _merely_numbered(known, given):
        if width != count:
            raise ValueError(f"{what} has {width} columns, but the model has {count}")
        return wanted
    index, copies = NameIndex(given), Counter(known)
    found = {known[j]: index.find(known[j]) for j in wanted}
    # A near match is no match if it is the very name of another training column.
    taken = {n for n, at in found.items() if at and given[at[0]] != n and given[at[0]] in copies}
    if absent := [name for name, places in found.items() if not places or name in taken]:
        raise ValueError(
            f"{what} lacks {len(absent)} of the model's {len(found)} columns: "
            f"{checks.examples(absent, 10)}. It has {checks.examples(given)}"
        )
    if repeated := [name for name, places in found.items() if max(len(places), copies[name]) > 1]:
        raise ValueError(
            f"{checks.examples(repeated, 10)} name several columns, in {what} or in the training "
            "data: give the columns that were fitted, in their order, or make the names unique"
        )
    return np.array([places[0] for places in found.values()], np.int32)


def _take(table: MatrixLike, columns: Ids) -> MatrixLike:
    """Only these columns need to hold numbers."""
    if not len(columns):
        return np.zeros((len(table), 1))
    return (table.iloc if hasattr(table, "iloc") else table)[:, columns.tolist()]


def align_features(
    identity: Identity, count: int, used: Ids, X: MatrixLike, threads: int
) -> tuple[Design, Ids, Flags]:
    """A design, its column for each of the `used` features, and which count the other allele."""
    known, given, swapped = identity["feature_names"], column_names(X), np.zeros(len(used), bool)
    if given and not isinstance(X, Genotypes):
        table = _take(X, _locate(known, count, used, given, len(given), "X"))
        return as_design(table, threads), np.arange(len(used), dtype=np.int32), swapped
    # A file of format 1 has no record of its features, and is applied as it was: by position.
    if not given or not np.isin(used, identity["recorded"]).all():
        design = as_design(X, threads)
        return design, _locate(None, count, used, None, design.core.shape[1], "X"), swapped
    records = np.searchsorted(identity["recorded"], used)
    if known and (variants := identity["variants"]) is not None:
        wanted = {j: Variant(*variants[k]) for j, k in zip(used.tolist(), records, strict=True)}
        found = find_variants(known, wanted, X)
        columns = np.array([each.column for each in found], np.int32)
        swapped[:] = [each.swapped for each in found]
    else:
        columns = _locate(known, count, used, given, len(given), "X")
        checks.warn("the model was not fitted to genotypes, so their alleles cannot be checked")
    fill, means = np.zeros(len(given)), np.array(identity["means"])[records]
    fill[columns] = np.where(swapped, 2 - means, means)
    core = packed_design(storage(X)[0], threads, fill)
    return Design(X, core, given, np.zeros(1)), columns, swapped


def covariate_names(values: MatrixLike) -> Names:
    """Those of a table's columns, or that of a Series."""
    name = getattr(values, "name", None) if hasattr(values, "to_frame") else None
    return column_names(values) or ((name,) if name and isinstance(name, str) else None)


def covariate_matrix(values: MatrixLike, rows: int) -> Floats:
    matrix: Array = np.zeros((rows, 0)) if values is None else checks.finite(values, "covariates")
    if matrix.ndim not in (1, 2) or len(matrix) != rows:
        raise ValueError(
            f"covariates has shape {matrix.shape}, but needs one row per sample: {rows}"
        )
    return matrix[:, None] if matrix.ndim == 1 else matrix


def offset_matrix(values: MatrixLike, rows: int, outputs: int) -> Floats:
    """With a column for each output. One column serves for all."""
    offset = np.zeros(rows) if values is None else checks.numeric(values, "offset")
    if outputs == 1 or offset.shape != (rows, outputs):
        unit = "sample" + f" (or {outputs} for each)" * (outputs > 1)
        offset = checks.one_per(offset, "offset", rows, unit)
    return np.broadcast_to(checks.finite(offset, "offset").reshape(rows, -1), (rows, outputs))


def align_offset(identity: Identity, values: MatrixLike, rows: int, outputs: int) -> Floats:
    known, given = identity["offset_names"], column_names(values)
    if values is None and known:
        checks.warn("the model was fitted with an offset, and none was given: it is taken to be 0")
    if known and given and len(known) > 1:
        every = np.arange(outputs, dtype=np.int32)
        values = _take(values, _locate(known, outputs, every, given, len(given), "offset"))
    return offset_matrix(values, rows, outputs)


def align_covariates(identity: Identity, count: int, values: MatrixLike, rows: int) -> Floats:
    known, given = identity["covariate_names"], covariate_names(values)
    width = len(given) if given else covariate_matrix(values, rows).shape[1]
    columns = _locate(known, count, np.arange(count, dtype=np.int32), given, width, "covariates")
    return covariate_matrix(_take(values, columns) if column_names(values) else values, rows)
