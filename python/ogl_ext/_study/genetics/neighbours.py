"""How the scores of neighbouring genes are correlated."""

import numpy as np
import scipy.sparse as sp

from ..._base import Array, Floats, SparseMatrix
from ..genes.sites import Sites

_DISTANCES = 1, 1e4, 3e4, 6e4, 1e5, 2e5, 4e5, 7e5, 1.2e6  # between the ends of two genes
_FURTHEST, _NEIGHBOURS, _MOST_PAIRS = 2e6, 40, 2**22
_ERRORS = 3  # standard errors, below which an estimate is taken for 0


def _near_pairs(sites: Sites) -> tuple[Array, Array, Array]:
    order = sites.order
    lags = range(1, 2 + min(_NEIGHBOURS, _MOST_PAIRS // len(order)))
    first = np.concatenate([order[:-lag] for lag in lags])
    second = np.concatenate([order[lag:] for lag in lags])
    is_near = (gaps := sites.gaps(first, second)) < _FURTHEST
    return first[is_near], second[is_near], gaps[is_near]


def correlations(z: Floats, sites: Sites, known: SparseMatrix) -> SparseMatrix:
    """Estimate them by distance, from the standardised scores that are not NaN.

    A `known` one counts if it is larger.
    """
    first, second, gaps = _near_pairs(sites)
    classes, products = np.digitize(gaps, _DISTANCES), z[first] * z[second]
    counts = np.maximum(np.bincount(classes, np.isfinite(products)), 1)
    means = np.bincount(classes, np.nan_to_num(products)) / counts
    means[means < _ERRORS / np.sqrt(counts)] = 0
    found = sp.csr_array((np.minimum(means, 1)[classes], (first, second)), shape=known.shape)
    return sp.csr_array((found + found.T).maximum(known) + sp.identity(len(z)))
