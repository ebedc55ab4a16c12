"""Folds, halves, permutations and bootstraps. Nothing else splits or shuffles the samples."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._base import Array, ArrayLike, Floats, checks
from .._base.labels import members_of
from .._fit.model import Model
from .._losses.base import Loss
from .clusters import Clusters
from .permutation import Ordering, Random, permuted_clusters, permuted_samples

Split = tuple[Array, Array]  # the training samples, and those that are held out

# So many of the largest clusters are placed one by one. The rest are dealt out, which is faster.
_MOST_PLACED = 256
_SIZE_JITTER = 0.5  # blurs the order of their sizes, or every seed might give the same folds


@dataclass(frozen=True)
class Resampling:
    """It knows the classes, events, strata and clusters of the samples."""

    loss: Loss
    values: Floats  # the response, as the loss holds it
    weights: Floats
    clusters: Clusters | None = None  # None if the samples are independent

    @classmethod
    def of(cls, model: Model, clusters: Clusters | ArrayLike | None = None) -> "Resampling":
        """The `clusters` may be a label for each sample."""
        samples = len(model.weights)
        if clusters is not None and not isinstance(clusters, Clusters):
            clusters = Clusters.of(clusters, samples)
        if clusters is not None and len(clusters) < 2:
            raise ValueError(
                "all samples are in one cluster, so none can be held out: check their labels"
            )
        found = None if clusters is None or len(clusters) == samples else clusters
        return cls(model.loss, model.y.values, model.weights, found)

    @property
    def size(self) -> int:
        """The number of independent samples or clusters."""
        return len(self.weights) if self.clusters is None else len(self.clusters)

    @property
    def cluster_of_each(self) -> Array:
        """An independent sample is a cluster of its own."""
        return np.arange(self.size) if self.clusters is None else self.clusters.codes

    def with_response(self, values: Floats) -> "Resampling":
        return replace(self, values=values)

    def folds(self, count: int, seed: Any, name: str = "cv") -> list[Split]:
        """Split the samples into folds, with the classes or events spread evenly.

        `name` is the caller's option for `count`.
        """
        checks.integer(count, name, least=2, most=len(self.weights))
        rng, labels = np.random.default_rng(seed), self.loss.fold_labels(self.values)
        if self.clusters is not None:
            if count > self.size:
                raise ValueError(
                    f"there are only {self.size} clusters, which is too few for {count} folds, "
                    f"since each fold holds out whole clusters: lower {name}"
                )
            fold = _folds_of_clusters(self.clusters, labels, count, rng)[self.clusters.codes]
            return [(np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in range(count)]
        order = rng.permutation(len(self.weights))
        if labels is not None:
            order = order[np.argsort(labels[order], kind="stable")]
        fold = np.argsort(order) % count
        return [(np.flatnonzero(fold != k), order[k::count]) for k in range(count)]

    def halves(self, seed: Any) -> list[Array]:
        return [held_out for _, held_out in self.folds(2, seed, "the number of parts")]

    def splits_of(self, splitter: Any, with_groups: bool) -> list[Split]:
        """Split by one of scikit-learn's splitters, which may get the clusters as its `groups`."""
        labels = self.loss.fold_labels(self.values)
        data = np.empty((len(self.weights), 1)), self.values if labels is None else labels
        if with_groups:
            return self.checked(list(splitter.split(*data, self.cluster_of_each)))
        try:
            splits = list(splitter.split(*data))
        except ValueError as error:
            if "'groups'" not in str(error):
                raise
            raise ValueError(
                f"{type(splitter).__name__} keeps samples together: give their labels as clusters"
            ) from None
        return self.checked(splits)

    def checked(self, splits: Any) -> list[Split]:
        """A user's pairs of training and held-out samples, as arrays of their numbers."""
        rows = np.arange(len(self.weights))
        try:
            found = [(rows[train], rows[test]) for train, test in splits]
        except (TypeError, ValueError, IndexError) as error:
            raise ValueError(
                f"cv must give (train, test) pairs of sample numbers: {error}"
            ) from None
        if not found:
            raise ValueError("cv gave no fold")
        if self.clusters is not None:
            codes = self.clusters.codes
            if any(np.isin(codes[test], codes[train]).any() for train, test in found):
                raise ValueError(
                    "cv trains on some samples of a cluster and holds out others: give a number "
                    "of folds, or a splitter that keeps clusters together, such as GroupKFold"
                )
        return found

    def bootstrap(self, draws: int, rng: Random) -> Floats:
        """Draws clusters with replacement. Each draw is a column of the samples' weights."""
        counts = bootstrap_counts(self.size, draws, rng)
        return np.asarray(counts[self.cluster_of_each] * self.weights[:, None])

    def blocks(self, rows: Array, count: int, rng: Random) -> list[Array]:
        """Deals the clusters of these samples into blocks, each a list of places in `rows`."""
        clusters, own = np.unique(self.cluster_of_each[rows], return_inverse=True)
        return members_of((rng.permutation(len(clusters)) % count)[own])

    def permuted(self, null_eta: Floats, rng: Random, ordering: Ordering | None = None) -> Floats:
        """A response that owes nothing to X, but as much as before to the model without features.

        `null_eta` is that model's linear predictor. Any `ordering` omits the samples of weight 0.
        """
        used, mixed = np.flatnonzero(self.weights), self.values.copy()
        given = self.loss, self.values[used], null_eta[used], self.weights[used]
        if self.clusters is None:
            mixed[used] = permuted_samples(*given, rng, ordering)
        else:
            clusters = Clusters.of(self.clusters.codes[used], len(used), self.clusters.paired)
            mixed[used] = permuted_clusters(*given, clusters, rng, ordering)
        return mixed


def bootstrap_counts(size: int, draws: int, rng: Random) -> Array:
    """How often each of so many things is picked, with a column for each draw."""
    picks = rng.integers(size, size=(size, draws)) * draws + np.arange(draws)
    return np.bincount(picks.ravel(), minlength=picks.size).reshape(picks.shape)


def _folds_of_clusters(clusters: Clusters, labels: Array | None, count: int, rng: Random) -> Array:
    """The fold of each. From large to small, a cluster goes where its classes are the scarcest."""
    kinds = np.zeros(len(clusters.codes), int) if labels is None else labels.astype(int)
    shares = np.zeros((len(clusters), kinds.max() + 1))  # of all samples of each class
    np.add.at(shares, (clusters.codes, kinds), 1 / np.bincount(kinds)[kinds])
    jitter = rng.uniform(1 - _SIZE_JITTER, 1 + _SIZE_JITTER, len(clusters))
    placed, rest = np.split(np.argsort(-shares.sum(axis=1) * jitter), [_MOST_PLACED])
    fold, loads = np.empty(len(clusters), int), np.zeros((count, shares.shape[1]))
    for cluster in placed:
        # Of folds that are equal in its classes, the one with the least of the others is taken.
        fold[cluster] = np.argmin(loads @ (shares[cluster] + 1e-6 * shares[cluster].max()))
        loads[fold[cluster]] += shares[cluster]
    rest = rng.permutation(rest)
    rest = rest[np.lexsort(shares[rest].T)]
    fold[rest] = np.arange(len(rest)) % count
    return fold
