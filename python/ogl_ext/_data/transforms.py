"""What the command line does to features before a fit, and a model then does to new data."""

from collections.abc import Collection

import numpy as np
import scipy.sparse as sp

from .._base import Array, Floats, MatrixLike, checks

TRANSFORMS = ("counts", "log", "impute")  # the first is in counts.py
_SLAB = 2**20  # entries that are looked at together
_LARGEST_LOGARITHM = 25  # of 33 million to the base 2
_LEAST_COUNT = 10  # whole numbers up to here are more likely genotypes or scores
# Salmon and RSEM split some reads. Among so many genes, this share of whole numbers is enough.
_MANY_GENES, _MOSTLY_WHOLE = 1000, 0.5
_DETECTION, _OFTEN = 0.01, 0.25  # a quantile of all values, and a share of the samples


def _entries(X: MatrixLike) -> Array:
    return np.asarray(X.data if sp.issparse(X) else X)


def largest_count(X: MatrixLike) -> int:
    """Return the largest value if X looks like raw counts, and else 0."""
    entries, largest, positive, fractions = _entries(X), 0.0, 0, 0
    entries = entries.T if entries.flags.f_contiguous else entries
    allowed = 1 - _MOSTLY_WHOLE if X.shape[1] >= _MANY_GENES else 0
    for slab in np.array_split(entries, max(min(entries.size // _SLAB, len(entries)), 1)):
        positive += int(np.count_nonzero(slab > 0))
        fractions += int(np.count_nonzero(np.floor(slab) < slab))
        if (slab < 0).any() or fractions > allowed * positive:
            return 0
        largest = float(np.fmax.reduce(slab.astype(np.float64), axis=None, initial=largest))
    return int(largest) if _LEAST_COUNT < largest < np.inf else 0


def largest_logarithm(X: MatrixLike) -> float:
    """Return the largest value if X looks like logarithms, and else 0."""
    entries = _entries(X)
    largest = float(np.fmax.reduce(entries, axis=None, initial=0))
    if not 1 < largest < _LARGEST_LOGARITHM:
        return 0
    return largest if (np.floor(entries) < entries).any() else 0


def are_logarithms(X: MatrixLike) -> bool:
    """Or at least, neither counts nor intensities."""
    return bool(np.fmin.reduce(_entries(X), axis=None, initial=0) < 0 or largest_logarithm(X))


def refuse_unless_counts(X: MatrixLike, subject: str, advice: str = "") -> None:
    """Refuse what cannot be raw counts. `subject` begins the message, and `advice` ends it."""
    entries = _entries(X)
    if (least := np.fmin.reduce(entries, axis=None, initial=0)) < 0:
        fault = f"go down to {least:.4g}"
    elif np.isinf(entries).any():
        fault = "are not all finite"
    elif largest := largest_logarithm(X):
        fault = f"are fractions that reach only {largest:.3g}, as logarithms do"
    else:
        return
    raise ValueError(
        f"{subject} raw counts, but the features {fault}. Give the counts as they were before "
        f"they were normalised{advice}"
    )


def _fill(X: MatrixLike, means: Floats | None) -> int:
    entries = _entries(X)
    places = np.nonzero(np.isnan(entries))
    columns = np.searchsorted(X.indptr, places[0], "right") - 1 if sp.issparse(X) else places[1]
    if means is None:
        entries[places] = 0
        present = X.shape[0] - np.bincount(columns, minlength=X.shape[1])
        means = X.sum(axis=0, dtype=np.float64) / np.maximum(present, 1)
    entries[places] = means[columns]
    return len(columns)


def low_values(X: Floats) -> Floats:
    """Return, for each feature, a value for where it was too low to be measured.

    One that is often missing gets the limit of detection. A rare gap may be an accident, and gets
    the feature's own least value.
    """
    least, limit = np.fmin.reduce(X, axis=0), np.nanquantile(X, _DETECTION)
    is_often = np.isnan(X).mean(axis=0) >= _OFTEN
    return np.asarray(np.where(is_often, np.fmin(least, limit), least))


def transformed(
    X: MatrixLike, steps: Collection[str], means: Floats | None = None
) -> tuple[MatrixLike, int]:
    """A copy, and how many values were filled in: with the `means`, or else with X's own."""
    if sp.issparse(X):
        X = sp.csc_array(X, dtype=np.float64, copy=True)
        X.sum_duplicates()
    else:
        X = checks.numeric(X, "X")
        checks.require_memory(9.0 * X.size, "a copy of the features")
        X = np.array(X, np.float64)
    entries = _entries(X)
    if "log" in steps:
        if (least := np.fmin.reduce(entries, axis=None, initial=0)) < 0:
            raise ValueError(
                f"log=True is for counts and intensities, but the features go down to {least:.4g}. "
                "They may be logarithms already: leave that out, or give the raw values"
            )
        np.log1p(entries, out=entries)
        entries /= np.log(2)
    return X, _fill(X, means) if "impute" in steps else 0
