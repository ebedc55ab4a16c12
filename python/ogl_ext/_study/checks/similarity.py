"""Samples that are far closer to one another than to the rest, such as duplicates or relatives."""

import numpy as np
import scipy.sparse as sp
from scipy.special import ndtri

from ..._base import Array, Floats, Indices, MatrixLike
from ..._base.refusals import refuse
from ..._data.covariates import without_covariates
from ..._data.genotypes import Genotypes, with_variants

# So many samples are compared first. If any are close, all are, up to a limit: the cost grows with
# their square. Beyond the limit, so many close samples among the first show that most have another.
_AT_ONCE, _MOST_SAMPLES, _MANY_CLOSE = 2000, 20_000, 20
_MOST_FEATURES = 2000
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
_WIDESPREAD = 0.3  # of the samples
_MANY_VARIANTS, _SEVERAL_CHROMOSOMES = 500, 3
_ROUNDING = 1e-5  # of a distance, in single precision


def spaced_columns(count: int, most: int) -> Indices:
    return np.linspace(0, count - 1, min(count, most)).astype(np.int32)


def spaced_features(X: MatrixLike, rows: Array, most: int = _MOST_FEATURES) -> Array:
    """Evenly spaced features of these samples, dense."""
    count = X.shape[1]
    columns = spaced_columns(count, most)
    if isinstance(X, Genotypes):
        return np.asarray(with_variants(X, np.isin(np.arange(count), columns))[rows])
    return np.asarray(X[:, columns][rows].toarray() if sp.issparse(X) else X[np.ix_(rows, columns)])


def _profiles(X: MatrixLike, rows: Array, known: Floats) -> tuple[Array, float] | None:
    """Return a unit vector for each sample, and how near two must be. None if nothing can tell."""
    if len(rows) < _FEWEST_SAMPLES or not np.isfinite(part := spaced_features(X, rows)).all():
        return None
    glance = np.sort(part[:: -(-len(rows) // _GLANCE)], axis=0)  # enough to find the median
    tied = np.mean(part == glance[len(glance) // 2], axis=0)
    usable, limit = tied <= _MOST_TIED, _CLOSE
    if usable.sum() < _MANY_FEATURES:
        usable, limit = tied <= max(_HARDLY_TIED, 2 / len(rows)), _COPIED
    if usable.sum() < _SEVERAL_FEATURES:
        return None
    left = without_covariates(part[:, usable].astype(np.float64), known[rows])
    left /= np.maximum(np.linalg.norm(left, axis=0), np.finfo(float).tiny)
    profiles = left.astype(np.float32)
    profiles -= profiles.mean(axis=1, keepdims=True)
    profiles /= np.maximum(np.linalg.norm(profiles, axis=1, keepdims=True), 1e-30)
    return profiles, limit


def _close_among(X: MatrixLike, rows: Array, known: Floats, copies_only: bool) -> Array:
    if (found := _profiles(X, rows, known)) is None:
        return np.zeros((0, 2), int)
    profiles, limit, count = found[0], _COPIED if copies_only else found[1], len(rows)
    ranks = [min(_NEAREST, (count - 1) // 4), *(round(it * (count - 1)) for it in (0.1, 0.25))]
    is_kinship = isinstance(X, Genotypes) and profiles.shape[1] >= _MANY_VARIANTS
    if is_kinship:  # a family may have more than ten members, and a population has a tenth of all
        ranks[0] = max(ranks[:2])
    usual, pairs = np.empty((count, len(ranks))), []
    for some in np.array_split(np.arange(count), -(-count // _AT_ONCE)):
        distances = 1 - profiles[some] @ profiles.T
        distances[np.arange(len(some)), some] = np.inf
        usual[some] = np.sort(distances, axis=1)[:, ranks]
        ours, theirs = np.nonzero(distances < limit * usual[some, :1])
        pairs.append((some[ours], theirs, distances[ours, theirs]))
    first, second, distances = map(np.concatenate, zip(*pairs, strict=True))
    # The cube root of a squared distance is nearly normal. That normal is fitted to the nearest
    # quarter of the samples, since the others may be of another subtype or population.
    decile, quartile = np.cbrt(usual[:, 1:].T)
    deviation = (quartile - decile) / (ndtri(0.25) - ndtri(0.1))
    deviation = np.maximum(deviation, np.median(deviation))
    least = quartile - (_DEVIATIONS + ndtri(0.25)) * deviation
    is_close = np.cbrt(np.maximum(distances, 0)) < np.minimum(least[first], least[second])
    is_close |= distances < _ROUNDING
    # Where many samples surely have a partner, a doubtful one is likely to be real too.
    is_close |= len(np.unique(first[is_close])) > _WIDESPREAD * count
    # Within one region, strangers share haplotypes by chance. Across the genome they do not.
    is_close |= is_kinship and len({*X.chromosomes}) >= _SEVERAL_CHROMOSOMES
    order = np.argsort(distances[is_close], kind="stable")
    return np.asarray(rows[np.column_stack([first, second])[is_close][order]])


def close_pairs(X: MatrixLike, known: Floats, copies_only: bool) -> Array:
    """Return the pairs of samples that are alike beyond the `known` columns, the closest first."""
    count = X.shape[0]
    some = np.sort(np.random.default_rng(0).permutation(count)[:_AT_ONCE])
    pairs = _close_among(X, some, known, copies_only)
    if count <= _AT_ONCE or not len(pairs):
        return pairs
    if count <= _MOST_SAMPLES:
        return _close_among(X, np.arange(count), known, copies_only)
    if (close := len(np.unique(pairs))) >= _MANY_CLOSE:
        refuse(
            "relatives",
            f"among just {_AT_ONCE:,} of the samples, {close} have a relative or a duplicate, and "
            f"over {_MOST_SAMPLES:,} are too many to find them all",
            "Give each sample's family or donor as --clusters, or --keep one of each",
        )
    return pairs
