"""Shuffling the outcome so that it keeps its relation to the covariates, and loses that to X."""

from typing import NamedTuple

import numpy as np

from .._base import Array, Floats
from .._base.labels import members_of
from .._losses.base import Loss
from .clusters import Clusters

Random = np.random.Generator
_NEIGHBOURS = 8  # fewer are more alike, but can be permuted in fewer ways
_TIED = 1e-9  # of the linear predictor: a smaller difference is rounding


class Ordering(NamedTuple):
    """Among samples that may be exchanged, the one with the k-th largest `drawn` value takes the
    outcome with the k-th largest `residual`. Without one, they are exchanged at random."""

    drawn: Floats
    residual: Floats

    def of(self, rows: Array) -> "Ordering":
        return Ordering(self.drawn[rows], self.residual[rows])

    def of_clusters(self, clusters: Clusters) -> "Ordering":
        return Ordering(*clusters.means(np.column_stack(self)).T)

    def sources(self, runs: Array) -> Array:
        """Pick the sample whose outcome each one takes. That has the same number in `runs`."""
        sources = np.empty(len(runs), int)
        sources[np.lexsort((self.drawn, runs))] = np.lexsort((self.residual, runs))
        return sources


def neighbours(eta: Floats, rng: Random, ordering: Ordering | None = None) -> Array:
    """Match each sample to another with nearly the same `eta`. Each is taken once."""
    from scipy.spatial import KDTree

    count, rounding = len(eta), _TIED * (1 + np.abs(eta).max())
    order = KDTree(eta + rounding * rng.random(eta.shape), leafsize=1).indices
    if ordering is not None:  # which says little within a short run
        size = max(_NEIGHBOURS, int(count**0.5)) if np.ptp(eta, axis=0).max() > rounding else count
        return ordering.sources(np.argsort(order) * max(count // size, 1) // count)
    runs = np.arange(count) * max(count // _NEIGHBOURS, 1) // count
    order = order[np.lexsort((rng.random(count), runs))]
    following = np.arange(count) + 1  # round each run in a circle
    following[np.flatnonzero(np.diff(runs, append=-1))] = np.unique(runs, return_index=True)[1]
    partners = np.empty(count, int)
    partners[order] = order[following]
    return partners


def _with_residuals_of(sources: Array, values: Floats, eta: Floats, weights: Floats) -> Floats:
    """Freedman and Lane's method: each sample keeps its `eta`, and takes another's residual."""
    roots = np.sqrt(weights)[:, None]
    residuals = roots * (values.reshape(eta.shape) - eta)
    return np.reshape(eta + residuals[sources] / roots, values.shape)


def permuted_samples(
    loss: Loss, values: Floats, eta: Floats, weights: Floats, rng: Random, ordering: Ordering | None
) -> Floats:
    """Permute the outcomes of independent samples.

    `eta` is the linear predictor of the model without features.
    """
    if loss.additive_noise:
        sources = ordering.sources(np.zeros(len(eta))) if ordering else rng.permutation(len(eta))
        return _with_residuals_of(sources, values, eta, weights)
    mixed = values.copy()
    for rows in members_of(loss.strata_of(values)):
        mixed[rows] = values[rows[neighbours(eta[rows], rng, ordering and ordering.of(rows))]]
    return mixed


def _alike_clusters(
    clusters: Clusters, eta: Floats, strata: Array, rng: Random, ordering: Ordering | None
) -> Array:
    """Match each cluster to another of its stratum, of about its size and `eta`."""
    means = clusters.means(eta)
    spreads = np.sqrt(clusters.means((eta - means[clusters.codes]) ** 2))
    likeness, partners = np.hstack([means, spreads]), np.empty(len(clusters), int)
    ordering = ordering and ordering.of_clusters(clusters)
    for stratum in members_of(strata[clusters.firsts]):
        for band in _bands_of_size(clusters.sizes[stratum]):
            own = stratum[band]
            partners[own] = own[neighbours(likeness[own], rng, ordering and ordering.of(own))]
    return partners


def _bands_of_size(sizes: Array) -> list[Array]:
    """Band the clusters by size. A rare size joins the next."""
    bands: list[Array] = []
    for same in members_of(sizes):
        if bands and len(bands[-1]) < _NEIGHBOURS:
            bands[-1] = np.concatenate([bands[-1], same])
        else:
            bands.append(same)
    if len(bands) > 1 and len(bands[-1]) < _NEIGHBOURS:
        bands[-2:] = [np.concatenate(bands[-2:])]
    return bands


def _by_rank(
    clusters: Clusters, partners: Array, scores: Floats, rng: Random, ordering: Ordering | None
) -> Array:
    """Match each sample to the one of the same rank in its cluster's partner.

    Equal scores are ranked at random, or by the `ordering`. A partner of another size is read at
    the same quantiles.
    """
    codes, sizes, count = clusters.codes, clusters.sizes, len(clusters.codes)
    ours, theirs = (
        np.lexsort((ties, scores, codes)) for ties in ordering or rng.random((2, count))
    )
    starts, own = np.cumsum(sizes) - sizes, codes[ours]
    ranks = np.arange(count) - starts[own] + rng.random(len(sizes))[own]
    places = (ranks * sizes[partners[own]] / sizes[own]).astype(int)
    sources = np.empty(count, int)
    sources[ours] = theirs[starts[partners[own]] + places]
    return sources


def permuted_clusters(
    loss: Loss,
    values: Floats,
    eta: Floats,
    weights: Floats,
    clusters: Clusters,
    rng: Random,
    ordering: Ordering | None,
) -> Floats:
    """The outcomes of a cluster stay together, and so stay as alike as they were.

    Shuffling only within the clusters would keep all that X says of their means, and leave a
    cluster of one sample as it is. So each takes the outcomes of another, in a shuffled order.
    """
    if not clusters.varies(values).any():
        means = clusters.means(eta), clusters.means(weights[:, None])[:, 0]
        ordering = ordering and ordering.of_clusters(clusters)
        by_cluster = permuted_samples(loss, values[clusters.firsts], *means, rng, ordering)
        return by_cluster[clusters.codes]
    scores, strata = np.zeros(len(values)), loss.strata_of(values)
    if not loss.additive_noise:  # a residual can go to any sample, but an outcome only to its like
        scores = (eta - clusters.means(eta)[clusters.codes])[:, -1]
        scores = np.round(scores / (_TIED * (1 + np.abs(eta).max())))
    if clusters.paired and not scores.any():
        partners = np.arange(len(clusters))
    else:
        likeness = np.zeros_like(eta) if loss.additive_noise else eta
        # Pairs may be strata themselves, and could then not be exchanged at all.
        among = np.zeros(len(values)) if clusters.paired else strata
        partners = _alike_clusters(clusters, likeness, among, rng, ordering)
    sources = _by_rank(clusters, partners, scores, rng, ordering)
    if loss.additive_noise:
        return _with_residuals_of(sources, values, eta, weights)
    return loss.with_strata(values[sources], strata)
