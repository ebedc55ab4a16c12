"""The features of new samples, as a model's own were: found, transformed, and on their scale."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from .._base import Floats, Indices, Mask, MatrixLike, checks, notes
from .._base.refusals import should_correct
from .compiled import never_called, packed_design
from .counts import logarithms
from .depth import depth_of_new_samples
from .design import Design, as_design, column_names, is_dask_array
from .frames import take
from .genotypes import Genotypes, storage
from .identity import Identity, find_columns, lacking_columns
from .scale import FEWEST_TO_RESCALE, Scale, cannot_be_constant, check_scale
from .transforms import are_logarithms, transformed
from .variants import check_alleles_by_frequency, find_variants

_GATHERED = 2**22  # entries at once
# Where gaps are filled in, a feature may be missing in all of fewer samples by chance.
_FEWEST_FOR_ABSENCE = 20
_FEWEST_REFERENCE = 10  # features that can show the scale


@dataclass(frozen=True)
class Transfer:
    """How far new samples may differ from those of training."""

    min_coverage: float = 1.0
    rescale: bool = False

    def __post_init__(self) -> None:
        checks.flag(self.rescale, "rescale")
        if checks.amount(self.min_coverage, "min_coverage") > 1:
            raise ValueError(f"min_coverage is a share from 0 to 1, not {self.min_coverage!r}")


STRICT = Transfer()


class Aligned(NamedTuple):
    """For each of the model's features: its value is its slope times its column, plus its shift."""

    design: Design
    columns: Indices  # -1 for one that is absent
    slopes: Floats
    shifts: Floats

    @property
    def present(self) -> Mask:
        return self.columns >= 0


class _Located(NamedTuple):
    design: Design
    columns: Indices
    absences: list[str]  # sentences on the features whose column is -1
    swapped: Mask | bool = False  # where the other allele is counted
    scale: Scale | None = None  # of the columns of a table
    filled: str = ""  # a sentence on their missing values
    zeros: Mask | bool = False  # where a column of a table is 0 in every sample


def _recorded(identity: Identity, used: Indices, key: str) -> Floats | None:
    """The "means", "deviations" or "fill_values" of these features, unless the model is too old."""
    values = identity.get(key)
    if values is None or not np.isin(used, identity["recorded"]).all():
        return None
    return np.asarray(np.array(values, float)[np.searchsorted(identity["recorded"], used)])


def _moments(design: Design, columns: Indices, threads: int) -> Scale:
    rows = design.core.shape[0]
    means, scatter = design.core.moments(np.ones(rows), threads)
    return Scale(means[columns], np.sqrt(np.maximum(scatter[columns], 0) / rows))


def _without_values(design: Design, columns: Indices, means: Floats, threads: int) -> Mask:
    """Mark the columns that are missing in every sample."""
    empty, step = np.isnan(means), max(_GATHERED // design.core.shape[0], 1)
    suspects = np.flatnonzero(empty)
    for some in np.split(suspects, range(step, len(suspects), step)) if len(suspects) else ():
        empty[some] = np.isnan(design.core.gather(columns[some], threads)).all(axis=0)
    return empty


def _as_trained(
    identity: Identity, used: Indices, X: MatrixLike, whole: MatrixLike, rescale: bool, absent: int
) -> tuple[MatrixLike, str]:
    """Return X transformed, and a sentence on any gaps that were filled.

    X has the `used` features alone, of the `whole` new data. So many are `absent` from it.
    """
    steps, profile = {*(identity.get("treatment") or ())}, identity.get("depth_profile")
    if rescale and steps & {"counts", "log"} and are_logarithms(X):
        checks.warn("the features look like logarithms already, and are only rescaled")
        steps, profile = steps - {"counts", "log"}, None
    if profile:
        factors = depth_of_new_samples(whole, identity["feature_names"] or (), profile)
        X = logarithms(X, factors, profile["method"])
    means = None if rescale else _recorded(identity, used, "means")
    if "impute" in steps and means is None and not rescale:
        raise ValueError("this model is too old to know its training means: fit it again")
    if is_low := identity.get("fill_values") is not None:
        means = _recorded(identity, used, "fill_values")
    X, filled = transformed(X, steps, means)
    if (filled := filled - absent * X.shape[0]) > 0:
        if is_low and rescale:
            raise ValueError(
                "the model takes a missing value to be below the limit of detection, which "
                "rescale=True cannot carry over: write this cohort's own limit in their place"
            )
        whose = "the new cohort's" if rescale else "their training"
        kind = "low values" if is_low else "means"
        return X, f"{filled} missing values of the model's features took {whose} {kind}"
    return X, ""


def _in_table(
    identity: Identity, count: int, used: Indices, X: MatrixLike, rescale: bool, threads: int
) -> _Located:
    known, given = identity["feature_names"], column_names(X)
    transforms = bool(identity.get("treatment") and len(used))
    if given:
        columns = find_columns(known, count, used, given, len(given), "X")
        absences = [lacking_columns(known, used, columns, given, "X")]
        design, whole = as_design(take(X, columns[columns >= 0]), threads), X
        columns = np.where(columns >= 0, np.cumsum(columns >= 0) - 1, -1).astype(np.int32)
    else:
        design, absences = as_design(X, threads), []
        columns = find_columns(None, count, used, None, design.core.shape[1], "X")
        whole = design.data
        if transforms:
            table = whole[:, columns]
            design = as_design(table.compute() if is_dask_array(table) else table, threads)
            columns = np.arange(len(used), dtype=np.int32)
    found = np.flatnonzero(columns >= 0)
    if not len(found):
        return _Located(design, columns, absences)
    scale = _moments(design, columns, threads)
    empty = found[_without_values(design, columns[found], scale.means[found], threads)]
    if "impute" in (identity.get("treatment") or ()) and design.core.shape[0] < _FEWEST_FOR_ABSENCE:
        empty = empty[:0]
    filled, zeros = "", (scale.means == 0) & (scale.deviations == 0)
    if transforms:
        table = design.data if sp.issparse(design.data) else np.asarray(design.data)
        table, filled = _as_trained(identity, used[found], table, whole, rescale, len(empty))
        design = replace(as_design(table, threads), names=design.names)
        scale = _moments(design, columns, threads)
    if len(empty):
        names = [known[j] if known else int(j) for j in used[empty]]
        absences.append(
            f"{len(empty)} of the model's {len(used)} columns have no value in any sample: "
            f"{checks.examples(names, 10)}"
        )
    columns = np.where(np.isin(np.arange(len(used)), empty), -1, columns)
    return _Located(design, columns, absences, scale=scale, filled=filled, zeros=zeros)


def _in_genotypes(
    identity: Identity, count: int, used: Indices, X: Genotypes, threads: int
) -> _Located:
    known, given = identity["feature_names"], column_names(X)
    means = _recorded(identity, used, "means")
    if {"log", "counts"} & {*(identity.get("treatment") or ())}:
        raise ValueError("the model was fitted to the logarithms of a table, and not to genotypes")
    if means is None:  # a file of format 1 has no record, and is applied as it was: by position
        columns = find_columns(None, count, used, None, X.shape[1], "X")
        return _Located(as_design(X, threads), columns, [])
    swapped = np.zeros(len(used), bool)
    if known and identity["variants"] is not None:
        found, lost = find_variants(identity, used, X, threads)
        columns = np.full(len(used), -1, np.int32)
        columns[found.ours], swapped[found.ours] = found.theirs, found.swapped
    else:
        columns = find_columns(known, count, used, given, X.shape[1], "X")
        lost = lacking_columns(known, used, columns, given, "X")
        check_alleles_by_frequency(means[columns >= 0], X, columns[columns >= 0], threads)
    fill, present = np.zeros(X.shape[1]), columns >= 0
    fill[columns[present]] = np.where(swapped, 2 - means, means)[present]
    needed = np.unique(columns[present] if present.any() else [0])
    block, absences = storage(X)[0].take(needed), [lost]  # no other variant is unpacked
    if present.any() and len(uncalled := needed[never_called(block, threads)]):
        text = (
            f"{len(uncalled)} of the model's {len(used)} variants have no call in any sample: "
            f"{checks.examples(X.variants[uncalled], 10)}"
        )
        if len(X) < _FEWEST_FOR_ABSENCE:
            checks.warn(f"{text}. They take their training means")
        else:
            present &= ~np.isin(columns, uncalled)
            absences.append(text)
    design = Design(X, packed_design(block, threads, fill[needed]), None, np.zeros(1))
    return _Located(
        design, np.where(present, np.searchsorted(needed, columns), -1), absences, swapped
    )


def importances(identity: Identity, used: Indices, coefs: Floats) -> Floats:
    """Return each feature's part of the model, which the coverage adds up.

    `coefs` has one row or more.
    """
    deviations = _recorded(identity, used, "deviations")
    return np.asarray(np.abs(coefs).sum(axis=0) * (1 if deviations is None else deviations))


def coverage_of(weights: Floats, present: Mask) -> float:
    """The share of these `importances` that is present."""
    return float(weights[present].sum() / max(weights.sum(), np.finfo(float).tiny))


def _check_coverage(
    identity: Identity, used: Indices, coefs: Floats, located: _Located, least: float
) -> None:
    absences = ". ".join(filter(None, located.absences))
    coverage = coverage_of(importances(identity, used, coefs), located.columns >= 0)
    shown = f"{absences}. The coverage, the share of the model that is present, is "
    shown += f"{min(coverage, 0.999):.3f}"
    if _recorded(identity, used, "means") is None:
        raise ValueError(f"{absences}. This model is too old to know their means: fit it again")
    if _recorded(identity, used, "deviations") is None:
        shown += ", by the coefficients alone, since this model is too old to know their scales"
    if least == 1 or coverage < least:
        raise ValueError(
            f"{shown}. To let the rest take their training means, give min_coverage="
            f"{min(np.floor(100 * coverage), 99) / 100:g}; or fit on the features that the cohorts "
            "share"
        )
    checks.warn(f"{shown}. The rest take their training means")


def _rescaled(aligned: Aligned, trained: Scale | None, new: Scale) -> Aligned:
    samples, present = aligned.design.core.shape[0], aligned.present
    if trained is None:
        raise ValueError(
            "this model is too old to know the standard deviations of its features, so nothing can "
            "be rescaled to them: fit it again"
        )
    if samples < FEWEST_TO_RESCALE:
        raise ValueError(
            f"rescale=True takes each feature's mean and standard deviation in the new cohort, and "
            f"{samples} samples are too few for that: give at least {FEWEST_TO_RESCALE}, with a "
            "similar mix of patients, or normalise them as the training samples were"
        )
    varies = present & ~new.is_constant
    slopes = np.where(varies, trained.deviations / np.where(varies, new.deviations, 1), 0)
    notes.guess("features: each was rescaled to its mean and standard deviation in training")
    return aligned._replace(
        slopes=slopes, shifts=trained.means - slopes * np.where(varies, new.means, 0)
    )


def _trained_scale(identity: Identity, features: Indices) -> Scale | None:
    means, deviations = (_recorded(identity, features, key) for key in ("means", "deviations"))
    return None if means is None or deviations is None else Scale(means, deviations)


def _without_unmeasured(
    identity: Identity, used: Indices, located: _Located, rescale: bool
) -> _Located:
    """Count a column as absent if its zeros only fill a gap, or if it has no spread to rescale."""
    trained, new, samples = (
        _trained_scale(identity, used),
        located.scale,
        located.design.core.shape[0],
    )
    if trained is None or new is None or (rescale and samples < FEWEST_TO_RESCALE):
        return located
    lost = new.is_constant if rescale else located.zeros & cannot_be_constant(trained, new, samples)
    if not (lost := lost & (located.columns >= 0) & (trained.deviations > 0)).any():
        return located
    known = identity["feature_names"]
    names = checks.examples((known[j] if known else int(j) for j in used[lost]), 10)
    sign = (
        f"{lost.sum()} of the model's {len(used)} columns have one value in every sample: {names}"
    )
    if not (rescale or should_correct("zeros", sign, "they count as absent")):
        return located
    columns = np.where(lost, -1, located.columns)
    return located._replace(columns=columns, absences=[*located.absences, sign])


def _check_scale(
    identity: Identity, count: int, used: Indices, located: _Located, X: MatrixLike, threads: int
) -> None:
    """Judge by the reference features, if X has them: the model's own differ with the outcome."""
    reference = np.array(identity.get("reference_features") or (), np.int32)
    with suppress(ValueError):  # a fault in a column that the model does not need
        others = (
            _in_table(identity, count, reference, X, False, threads) if len(reference) else None
        )
        if others and np.sum(others.columns >= 0) >= min(_FEWEST_REFERENCE, len(reference)):
            used, located = reference, others
    trained, present = _trained_scale(identity, used), located.columns >= 0
    if trained and located.scale:
        check_scale(trained.of(present), located.scale.of(present), located.design.core.shape[0])


def align_features(
    identity: Identity,
    count: int,
    used: Indices,
    coefs: Floats,
    X: MatrixLike,
    transfer: Transfer,
    threads: int,
) -> Aligned:
    """Find the model's `used` features in new data, and put them on its scale."""
    if isinstance(X, Genotypes) and transfer.rescale:
        raise ValueError("genotypes are on one scale in every cohort: leave out rescale=True")
    if isinstance(X, Genotypes):
        located = _in_genotypes(identity, count, used, X, threads)
    else:
        located = _in_table(identity, count, used, X, transfer.rescale, threads)
        located = _without_unmeasured(identity, used, located, transfer.rescale)
    columns, swapped = located.columns.astype(np.int32), np.broadcast_to(located.swapped, len(used))
    aligned = Aligned(located.design, columns, np.where(swapped, -1.0, 1.0), 2.0 * swapped)
    means = _recorded(identity, used, "means")
    if located.filled:
        checks.warn(located.filled)
    if not (present := aligned.present).all():
        _check_coverage(identity, used, coefs, located, transfer.min_coverage)
        aligned = aligned._replace(shifts=np.where(present, aligned.shifts, np.asarray(means)))
    if (new := located.scale) is None:
        return aligned
    if transfer.rescale:
        return _rescaled(aligned, _trained_scale(identity, used), new)
    if not identity.get("within_pairs"):  # a shift of the cohort, or of a pair, cancels
        _check_scale(identity, count, used, located, X, threads)
    return aligned
