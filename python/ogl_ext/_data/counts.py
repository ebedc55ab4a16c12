"""Raw counts: which genes have enough, each sample's depth, and the logarithms that are fitted."""

from typing import TypedDict

import numpy as np
import scipy.sparse as sp

from .._base import Floats, Mask, MatrixLike, checks

ENOUGH_COUNTS, _SHARE_OF_SAMPLES, _FEWEST_SAMPLES = 10, 0.25, 2
_SHARE_OF_CELLS, _FEWEST_CELLS = 0.01, 3
# Unless most samples have enough counts in this share of the detected genes, as single cells have
# not, a median of ratios would be mostly zeros.
_SHARE_OF_DEEP_GENES = 0.05
_FOR_ZERO = 0.5  # stands for a count of 0 in a geometric mean
# What is added before the logarithm. With 1, a sparse matrix stays sparse.
PSEUDOCOUNTS = {"median": 2.0, "total": 1.0}


class DepthProfile(TypedDict):
    """The typical training sample, against which any sample's depth is measured by itself."""

    method: str  # "median" of the ratios to it, or the ratio of the "total"
    names: list[str]
    counts: list[float]


def _sums(X: MatrixLike, axis: int) -> Floats:
    return np.asarray(X.sum(axis=axis, dtype=np.float64)).ravel()


def _with_zeros_for_gaps(X: MatrixLike) -> tuple[MatrixLike, MatrixLike]:
    """A copy, and where the gaps were."""
    filled = X.astype(np.float64)
    np.nan_to_num(filled.data if sp.issparse(X) else filled, copy=False)
    return filled, X != X


def _dense(X: MatrixLike) -> Floats:
    return np.asarray(X.toarray() if sp.issparse(X) else X, np.float64)


def measured_genes(X: MatrixLike, smallest_class: float = np.inf) -> tuple[str, Mask, int]:
    """The method for the depth; the genes to keep; and in how many samples those were found.

    A gene that only the samples of the smallest class express is kept.
    """
    samples, enough = X.shape[0], _sums(X >= ENOUGH_COUNTS, 0)
    detected = _sums(X > 0, 0)
    if np.sum(2 * enough >= samples) > _SHARE_OF_DEEP_GENES * np.count_nonzero(detected):
        needed = max(
            int(np.ceil(min(_SHARE_OF_SAMPLES * samples, smallest_class))), _FEWEST_SAMPLES
        )
        return "median", enough >= needed, needed
    needed = min(
        max(int(np.ceil(min(_SHARE_OF_CELLS * samples, smallest_class))), _FEWEST_CELLS), samples
    )
    return "total", detected >= needed, needed


def typical_counts(X: MatrixLike, method: str) -> Floats:
    """Return each gene's typical count, or 0 if it is too often undetected to show depth."""
    if method == "total":
        filled, gaps = _with_zeros_for_gaps(X)
        return np.asarray(_sums(filled, 0) / np.maximum(X.shape[0] - _sums(gaps, 0), 1))
    deep, typical = 2 * _sums(X >= ENOUGH_COUNTS, 0) >= X.shape[0], np.zeros(X.shape[1])
    typical[deep] = np.exp(np.nanmean(np.log(np.maximum(_dense(X[:, deep]), _FOR_ZERO)), axis=0))
    return typical


def size_factors(X: MatrixLike, typical: Floats, method: str) -> Floats:
    """Return each sample's depth over the typical one's, or 0 if it has no count.

    X has the same genes.
    """
    filled, gaps = _with_zeros_for_gaps(X)
    expected = typical.sum() - gaps @ typical
    by_total: Floats = _sums(filled, 1) / np.where(expected > 0, expected, np.inf)
    if method == "total":
        return by_total
    by_median, counted = np.zeros(len(by_total)), by_total > 0
    by_median[counted] = np.nanmedian(_dense(X)[counted] / typical, axis=1)
    return np.where(by_median > 0, by_median, by_total)


def logarithms(X: MatrixLike, factors: Floats, method: str) -> MatrixLike:
    """log₂(count / size factor + pseudocount), as a copy."""
    if method == "total" and sp.issparse(X):
        X = sp.csc_array(X, dtype=np.float64, copy=True)
        X.sum_duplicates()
        X.data = np.log2(X.data / factors[X.indices] + PSEUDOCOUNTS[method])
        return X
    checks.require_memory(16.0 * X.shape[0] * X.shape[1], "the normalised counts")
    scaled = _dense(X) / factors[:, None]
    scaled += PSEUDOCOUNTS[method]
    return np.log2(scaled, out=scaled)
