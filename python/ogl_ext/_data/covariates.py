"""Covariates as a matrix. A column of labels becomes indicators, and its levels are remembered."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import orth

from .._base import Array, Floats, MatrixLike, Names, checks
from .._base.names import bare_label, warn_of_look_alikes
from . import frames

_TRUTHS = {"true": 1.0, "false": 0.0}
_FEW_LEVELS = 10  # more than these, and more than half the samples, are taken for IDs
_CONSTANT = 1e-13  # the standard deviation of a constant column, relative to its size


class Columns(NamedTuple):
    """Covariates as they were given."""

    names: Names
    values: list[Array]  # numbers, or objects
    rounding: Floats
    categorical: frozenset[int] = frozenset()  # labels, even if they look like numbers

    def name(self, j: int) -> str:
        return self.names[j] if self.names else str(j)


class Term(NamedTuple):
    """How one column is coded. It is stored as a list."""

    name: str
    levels: list[str] | None  # sorted; None for numbers
    width: int  # of labels, the last so many levels have an indicator

    @property
    def headings(self) -> list[str]:
        shown = (self.levels or [])[len(self.levels or ()) - self.width :]
        return [self.name] if self.levels is None else [f"{self.name}={level}" for level in shown]


class Covariates(NamedTuple):
    matrix: Floats
    names: Names
    terms: list[list[Any]] | None  # None if no column holds labels
    rounding: Floats


def names_of(values: MatrixLike) -> Names:
    """Return the names of a table's columns, or the name of a Series."""
    name = getattr(values, "name", None) if hasattr(values, "to_frame") else None
    return frames.names_of(values) or ((name,) if name and isinstance(name, str) else None)


def as_columns(values: MatrixLike, rows: int) -> Columns:
    if isinstance(values, Columns):
        return values
    if values is None:
        return Columns(None, [], np.zeros(0))
    if (labels := frames.labels_of(values)) is not None:
        picked = (frames.take(values, np.array([j])) for j in range(len(labels)))
        shape, found = (len(values), len(labels)), [np.asarray(each)[:, 0] for each in picked]
    else:
        masked = isinstance(values, np.ma.MaskedArray)
        array = checks.numeric(values, "covariates") if masked else _as_array(values)
        shape = array.shape
        found = [*array.T] if array.ndim == 2 else [array]
    if len(shape) not in (1, 2) or shape[0] != rows:
        raise ValueError(f"covariates has shape {shape}, but needs one row per sample: {rows}")
    rounding = frames.rounding_of(values, len(found))
    return Columns(names_of(values), found, rounding, frames.categorical_columns(values))


def _as_array(values: MatrixLike) -> Array:
    try:
        return np.asarray(values)
    except (TypeError, ValueError) as error:
        raise ValueError(f"covariates must be an array or a table: {error}") from None


def _numbers(column: Array) -> Array | None:
    """Return a column as numbers, or None if it holds labels."""
    if column.dtype.kind not in "OUST":
        return checks.numeric(column, "covariates")
    with suppress(TypeError, ValueError):
        return column.astype(np.float64)
    with suppress(KeyError):
        return np.array([_TRUTHS[str(cell).lower()] for cell in column.tolist()])
    return None


def _labels(columns: Columns, j: int) -> list[str]:
    cells = columns.values[j].tolist()
    for i, cell in enumerate(cells):
        if cell is None or str(cell) == "<NA>" or cell != cell:
            raise ValueError(
                f"covariates[{i}, {columns.name(j)!r}] is missing: fill it in, or drop the sample"
            )
    return [f"{c:.0f}" if isinstance(c, float) and c % 1 == 0 else str(c) for c in cells]


def has_too_many_levels(levels: int, samples: int) -> bool:
    return levels > max(_FEW_LEVELS, samples / 2)


def _levels(columns: Columns, j: int) -> list[str]:
    levels, rows = sorted({*_labels(columns, j)}), len(columns.values[j])
    if has_too_many_levels(len(levels), rows):
        raise ValueError(
            f"the covariate {columns.name(j)!r} has {len(levels)} levels in {rows} samples "
            f"({checks.examples(levels)}): if it is an ID, leave it out; if numbers, correct it; "
            "if dates, give a number of days"
        )
    warn_of_look_alikes(levels, f"the covariate {columns.name(j)!r} has levels that")
    return levels


def _indicators(columns: Columns, j: int, term: Term) -> Floats:
    labels, levels = _labels(columns, j), term.levels or ()
    codes = {level: k for k, level in enumerate(levels)}
    for label in {*labels} - codes.keys():
        alike = [level for level in levels if bare_label(level) == bare_label(label)]
        if len(alike) == 1:
            codes[label] = codes[alike[0]]
    if new := sorted({*labels} - codes.keys()):
        raise ValueError(
            f"the covariate {term.name!r} has levels that the model has not seen: "
            f"{checks.examples(new)}. It knows {checks.examples(levels, 10)}: "
            "recode those samples, or leave them out"
        )
    checks.require_memory(16.0 * len(labels) * term.width, f"the indicators of {term.name!r}")
    shown = np.arange(len(levels) - term.width, len(levels))
    return np.equal.outer([*map(codes.__getitem__, labels)], shown).astype(np.float64)


def coded(columns: Columns, places: Sequence[int], terms: Sequence[Term], rows: int) -> Floats:
    """The columns at these places, each as its term says."""
    parts = [np.zeros((rows, 0))]
    for j, term in zip(places, terms, strict=True):
        if term.levels is not None:
            parts.append(_indicators(columns, j, term))
        elif (values := _numbers(columns.values[j])) is not None:
            parts.append(values[:, None])
        else:
            listed = checks.examples(dict.fromkeys(_labels(columns, j)))
            raise ValueError(f"the covariate {term.name!r} must hold numbers, not {listed}")
    return checks.finite(np.hstack(parts), "covariates")


def as_covariates(values: MatrixLike, rows: int, intercept: bool = True) -> Covariates:
    """The first level is the reference; with no intercept, the first such column keeps it too."""
    if isinstance(values, Covariates):
        return values
    columns, terms = as_columns(values, rows), []
    for j, column in enumerate(columns.values):
        if j in columns.categorical or _numbers(column) is None:
            levels = _levels(columns, j)
            terms.append(Term(columns.name(j), levels, len(levels) - intercept))
            intercept = True
        else:
            terms.append(Term(columns.name(j), None, 1))
    matrix = coded(columns, range(len(terms)), terms, rows)
    rounding = np.repeat(columns.rounding, [term.width for term in terms])
    if all(term.levels is None for term in terms):
        return Covariates(matrix, columns.names, None, rounding)
    names = tuple(name for term in terms for name in term.headings)
    return Covariates(matrix, names, [*map(list, terms)], rounding)


def centred_basis(covariates: Floats) -> Floats:
    """Orthonormal columns that span the covariates less their means."""
    centred = covariates - covariates.mean(axis=0)
    norms = np.linalg.norm(centred, axis=0)
    varies = norms > _CONSTANT * np.linalg.norm(covariates, axis=0)
    return np.asarray(orth(centred[:, varies] / norms[varies]) if varies.any() else centred[:, :0])


def without_covariates(values: Floats, covariates: Floats) -> Floats:
    """The residuals of a regression on the covariates and an intercept."""
    basis, centred = centred_basis(covariates), values - values.mean(axis=0)
    return np.asarray(centred - basis @ (basis.T @ centred))
