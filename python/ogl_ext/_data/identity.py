"""What a fit remembers of its columns, and how new data is matched to that."""

from collections import Counter
from typing import Any, TypedDict

import numpy as np
import scipy.sparse as sp

from .._base import Flags, Floats, Ids, MatrixLike, Names, SparseMatrix, checks
from .._base.names import NameIndex
from .compiled import never_called, packed_design
from .counts import DepthProfile, logarithms
from .covariates import Covariates, Term, as_columns, coded
from .depth import depth_of_new_samples
from .design import Design, as_design, column_names, is_dask_array
from .frames import take
from .genotypes import Genotypes, storage
from .transforms import transformed
from .variants import Variant, find_variants


class Identity(TypedDict):
    """Plain data, so that it is stored as it is."""

    feature_names: Names
    covariate_names: Names
    covariate_terms: list[Any] | None  # the fields of each Term, if any column held labels
    treatment: Names  # the transforms of the features, under their name in stored files
    offset_names: Names  # None if there was no offset
    response_names: Names  # if there were several responses, and they had any
    pairs_name: str | None  # the column of a paired study that named the pairs
    layer: str | None  # of the AnnData that a study read, if one was named
    plink_covariates: list[str] | None  # those that came with the genotypes; None if not known
    second_names: list[Any] | None  # for each feature whose name is repeated: it, and another name
    depth_profile: DepthProfile | None  # if the features were raw counts
    pseudobulk_names: list[str] | None  # the columns by which a study added up its cells
    recorded: list[int]  # the features that are ever nonzero, and for each of them...
    means: list[float]
    variants: list[Any] | None  # ...the fields of a Variant


UNKNOWN = Identity(
    feature_names=None,
    covariate_names=None,
    covariate_terms=None,
    treatment=None,
    offset_names=None,
    response_names=None,
    pairs_name=None,
    layer=None,
    plink_covariates=None,
    second_names=None,
    depth_profile=None,
    pseudobulk_names=None,
    recorded=[],
    means=[],
    variants=None,
)


def used_columns(coefs: SparseMatrix, background: Floats | None = None) -> Ids:
    used = np.zeros(coefs.shape[1], bool)
    used[coefs.indices] = True
    if background is not None:
        used |= background.any(axis=0)
    return np.flatnonzero(used).astype(np.int32)


def identify(
    design: Design, used: Ids, covariates: Covariates, offsets: Names, responses: Names
) -> Identity:
    X, variants = design.data, None
    counts = np.bincount(np.arange(X.shape[0])[design.training], minlength=X.shape[0])
    if isinstance(X, Genotypes):
        fields = X.chromosomes, X.positions, X.counted_alleles, X.other_alleles
        variants = [*map(list, zip(*(field[used].tolist() for field in fields), strict=True))]
    return Identity(
        feature_names=design.names,
        covariate_names=covariates.names,
        covariate_terms=covariates.terms,
        treatment=design.transforms or None,
        offset_names=offsets,
        response_names=responses,
        pairs_name=None,
        layer=None,
        plink_covariates=None,
        second_names=None,
        depth_profile=None,
        pseudobulk_names=None,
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


def _as_trained(identity: Identity, used: Ids, X: MatrixLike, whole: MatrixLike) -> MatrixLike:
    """X has the `used` features alone, of the `whole` new data."""
    if not (steps := identity.get("treatment")) or not len(used):
        return X
    if profile := identity.get("depth_profile"):
        factors = depth_of_new_samples(whole, identity["feature_names"] or (), profile)
        X = logarithms(X if sp.issparse(X) else checks.numeric(X, "X"), factors, profile["method"])
    if "impute" in steps and not np.isin(used, identity["recorded"]).all():
        raise ValueError("this model is too old to know its training means: fit it again")
    places = np.searchsorted(identity["recorded"], used)
    X, filled = transformed(
        X, steps, np.array(identity["means"])[places] if "impute" in steps else None
    )
    if filled:
        checks.warn(f"{filled} missing values of the model's features took their training means")
    return X


def align_features(
    identity: Identity, count: int, used: Ids, X: MatrixLike, threads: int
) -> tuple[Design, Ids, Flags]:
    """A design, its column for each of the `used` features, and which count the other allele."""
    known, given, swapped = identity["feature_names"], column_names(X), np.zeros(len(used), bool)
    if given and not isinstance(X, Genotypes):
        table = take(X, _locate(known, count, used, given, len(given), "X"))
        design = as_design(_as_trained(identity, used, table, X), threads)
        return design, np.arange(len(used), dtype=np.int32), swapped
    if identity.get("treatment") and len(used) and not given:
        data = as_design(X, threads).data
        table = data[:, _locate(None, count, used, None, data.shape[1], "X")]
        table = table.compute() if is_dask_array(table) else table
        table = _as_trained(identity, used, table, data)
        return as_design(table, threads), np.arange(len(used), dtype=np.int32), swapped
    if {"log", "counts"} & {*(identity.get("treatment") or ())} and given:
        raise ValueError("the model was fitted to the logarithms of a table, and not to genotypes")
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
    needed, places = np.unique(columns if len(used) else [0], return_inverse=True)
    block = storage(X)[0].take(needed)  # no other variant is unpacked
    core = packed_design(block, threads, fill[needed])
    if len(used) and len(uncalled := needed[never_called(block, threads)]):
        checks.warn(
            f"{len(uncalled)} of the model's {len(used)} variants have no call in any sample, and "
            f"take their training means: {checks.examples(X.variants[uncalled], 10)}"
        )
    return Design(X, core, None, np.zeros(1)), places[: len(used)].astype(np.int32), swapped


def offset_matrix(values: MatrixLike, rows: int, outputs: int) -> Floats:
    """With a column for each output. One column serves for all."""
    offset = np.zeros(rows) if values is None else checks.numeric(values, "offset")
    if outputs == 1 or offset.shape != (rows, outputs):
        unit = f"sample (or {outputs} for each)" if outputs > 1 else "sample"
        offset = checks.one_per(offset, "offset", rows, unit)
    return np.broadcast_to(checks.finite(offset, "offset").reshape(rows, -1), (rows, outputs))


def align_offset(identity: Identity, values: MatrixLike, rows: int, outputs: int) -> Floats:
    known, given = identity["offset_names"], column_names(values)
    if values is None and known:
        checks.warn("the model was fitted with an offset, and none was given: it is taken to be 0")
    if known and given and len(known) > 1:
        every = np.arange(outputs, dtype=np.int32)
        values = take(values, _locate(known, outputs, every, given, len(given), "offset"))
    return offset_matrix(values, rows, outputs)


def covariate_terms(identity: Identity, count: int) -> list[Term]:
    """One for each column that was given, which together made `count` covariates."""
    if terms := identity.get("covariate_terms"):
        return [Term(*fields) for fields in terms]
    return [Term(name, None, 1) for name in identity["covariate_names"] or map(str, range(count))]


def align_covariates(identity: Identity, count: int, values: MatrixLike, rows: int) -> Floats:
    terms, columns = covariate_terms(identity, count), as_columns(values, rows)
    named = identity["covariate_names"] or identity.get("covariate_terms")
    known, every = (
        (*(t.name for t in terms),) if named else None,
        np.arange(len(terms), dtype=np.int32),
    )
    places = _locate(known, len(terms), every, columns.names, len(columns.values), "covariates")
    return coded(columns, places.tolist(), terms, rows)
