"""Samples that are far closer to one another than to the rest, such as duplicates or relatives."""

import numpy as np
import scipy.sparse as sp
from scipy.special import ndtri

from ..._base import Array, MatrixLike
from ..._data.genotypes import Genotypes, with_variants

# More of either would find more, at a cost that grows with the square of the samples.
_MOST_SAMPLES, _MOST_FEATURES = 2000, 2000
_FEWEST_SAMPLES, _GLANCE = 8, 100
# A feature is not used if its median is the value of a larger share of the samples: two samples
# that share a rare value would seem alike.
_MOST_TIED = 0.8
# With fewer features than this, samples are close by chance. Only copies are then sought, and
# only in several features that have hardly any ties.
_MANY_FEATURES, _SEVERAL_FEATURES, _HARDLY_TIED = 50, 5, 0.1
# A pair is close if its distance is this share of that to the tenth nearest sample. It is 0.5 for
# siblings; but near 1 within a subtype or a population, which has more than ten members.
_NEAREST, _CLOSE, _COPIED = 10, 0.65, 0.01
_DEVIATIONS = 6  # and if it is so many standard deviations below their usual distances


def spaced_features(X: MatrixLike, rows: Array) -> Array:
    """Evenly spaced features of these samples, dense."""
    count = X.shape[1]
    columns = np.linspace(0, count - 1, min(count, _MOST_FEATURES)).astype(int)
    if isinstance(X, Genotypes):
        return np.asarray(with_variants(X, np.isin(np.arange(count), columns))[rows])
    return np.asarray(X[:, columns][rows].toarray() if sp.issparse(X) else X[np.ix_(rows, columns)])


def _distances(part: Array) -> Array:
    """1 less the correlation of each two samples, over the standardised features."""
    centred = part - part.mean(axis=0, dtype=np.float64)
    centred /= np.sqrt(np.einsum("ij,ij->j", centred, centred))
    scaled = centred.astype(np.float32)
    scaled -= scaled.mean(axis=1, keepdims=True)
    scaled /= np.maximum(np.linalg.norm(scaled, axis=1, keepdims=True), 1e-30)
    distances = 1 - scaled @ scaled.T
    np.fill_diagonal(distances, np.inf)
    return np.asarray(distances)


def close_pairs(X: MatrixLike) -> tuple[list[tuple[int, int]], int]:
    """The pairs, the closest first; and how many of the samples were compared."""
    rows = np.sort(np.random.default_rng(0).permutation(X.shape[0])[:_MOST_SAMPLES])
    count = len(rows)
    if count < _FEWEST_SAMPLES or not np.isfinite(part := spaced_features(X, rows)).all():
        return [], count
    glance = np.sort(part[:: -(-count // _GLANCE)], axis=0)  # which is enough to find the median
    tied = np.mean(part == glance[len(glance) // 2], axis=0)
    usable, limit = tied <= _MOST_TIED, _CLOSE
    if usable.sum() < _MANY_FEATURES:
        usable, limit = tied <= max(_HARDLY_TIED, 2 / count), _COPIED
    if usable.sum() < _SEVERAL_FEATURES:
        return [], count
    distances = _distances(part if usable.all() else part.compress(usable, axis=1))
    nearest, ordered = distances.argmin(axis=1), np.sort(distances, axis=1)
    # The cube root of a squared distance is nearly normal. That normal is fitted to the nearest
    # quarter of the samples, since the others may be of another subtype or population.
    least = np.cbrt(np.maximum(ordered[:, 0], 0))
    decile, quartile = np.cbrt(ordered[:, [round(share * (count - 1)) for share in (0.1, 0.25)]].T)
    deviation = (quartile - decile) / (ndtri(0.25) - ndtri(0.1))
    deviation = np.maximum(deviation, np.median(deviation))
    unusual = least < quartile - (_DEVIATIONS + ndtri(0.25)) * deviation
    stands_out = ordered[:, 0] < limit * ordered[:, min(_NEAREST, (count - 1) // 4)]
    found = np.flatnonzero(stands_out & unusual & unusual[nearest])
    found = found[np.argsort(least[found], kind="stable")]
    return [(int(rows[i]), int(rows[nearest[i]])) for i in found], count
