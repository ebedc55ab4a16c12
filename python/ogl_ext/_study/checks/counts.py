"""Raw counts that are not declared, and logarithms that are to be logged again."""

import numpy as np

from ..._base import MatrixLike, checks
from ..._base.refusals import refuse
from ..._data.transforms import largest_count, largest_logarithm

# The 99th percentile of the genes' means over their median is 35 or more in tables of reads, and
# at most 4 for the pixels of images.
_FEWEST_GENES, _UNEVEN = 50, 10
_LARGEST_LEAST = 1000  # intensities from a mass spectrometer are whole too, but none is this small


def _look_like_reads(X: MatrixLike) -> bool:
    """Whether these are whole numbers, of which a few genes have far more than most."""
    if X.shape[1] < _FEWEST_GENES or not largest_count(X):
        return False
    totals = np.asarray(X.sum(axis=0, dtype=np.float64)).ravel()
    if isinstance(X, np.ndarray) and np.isnan(totals).any():
        totals = np.nansum(X, axis=0)
    if (totals > 0).sum() < _FEWEST_GENES or X[X > 0].min() > _LARGEST_LEAST:
        return False
    usual, high = np.quantile(totals[totals > 0], [0.5, 0.99])
    return bool(high > _UNEVEN * usual)


def are_raw_counts(X: MatrixLike) -> bool:
    """Whether the features are to be normalised as reads. If so, a line says it."""
    if found := _look_like_reads(X):
        checks.inform(
            "counts: the features are whole numbers that are spread like counts of reads, so they "
            "are normalised for depth. If they are not reads, give --no-counts"
        )
    return found


def check_logarithms(X: MatrixLike) -> None:
    """Refuse --log for what may be logarithms already."""
    if largest := largest_logarithm(X):
        refuse(
            "logarithms",
            f"the features look like logarithms already, since they reach only {largest:.3g}",
            "If they are, leave out --log",
        )
