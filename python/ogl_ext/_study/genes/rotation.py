"""A p-value for each set, from random outcomes. docs/statistics.md has the method.

The statistic is the mean squared correlation of the set's genes with the outcome, over that of all
genes. Every random outcome meets the same genes, so the test allows for their correlations.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.special import betainc

from ..._base import Floats, SparseMatrix
from .comparison import Comparison
from .tails import TINY, gamma_tail

DRAWS = 4000  # random outcomes; with several outputs they are shared among those, down to...
_LEAST_DRAWS = 1000
_MOST_STATISTICS = 2**23  # sets times draws, held at once
_MOST_PRODUCTS = 2**21  # features times draws, likewise
_BACKGROUND = 0.5  # the share of the outcome's variance that all genes together are given
# Whitening takes a matrix of all rows by all rows. More rows are added up in so many buckets.
_MOST_WHITENED, _MOST_WORK, _BUCKETS = 4096, 1e12, 1024
_HEAVY_TAILS = 3.5  # a kurtosis; that of the normal distribution is 3
_SAME_OUTCOME = 0.99  # a correlation
_TIED = 1e-9  # of the statistic, which is 1 on average

Random = np.random.Generator


class RotationTest(NamedTuple):
    p_values: Floats
    associations: Floats  # each feature's squared correlation with the outcome
    least: float  # that the study can reach
    draws: int
    whitened: bool


def _whitening(comparison: Comparison) -> Floats:
    """The inverse root of the outcome's covariance, if all genes have small random effects."""
    count = len(comparison.outcome)
    kinship, whitening = np.zeros((2, count, count))
    for slab in comparison.slabs():
        kinship += slab.rows @ slab.rows.T
    for k, level in enumerate(comparison.levels):
        own = np.ix_(*[comparison.level_of_row == k] * 2)
        values, vectors = np.linalg.eigh(kinship[own])
        mean = max(values.sum() / level.dimensions, np.finfo(float).tiny)
        variances = 1 - _BACKGROUND + _BACKGROUND * np.maximum(values, 0) / mean
        whitening[own] = vectors / np.sqrt(variances) @ vectors.T
    return np.asarray(whitening)


def _unit_columns(rows: Floats, norms: Floats | float = 1.0) -> Floats:
    """Scale the columns to these `norms`, unless they are 0."""
    own = np.sqrt(np.einsum("ij,ij->j", rows, rows))
    return np.asarray(rows * (norms / np.where(own > 0, own, np.inf)))


def _spreads(comparison: Comparison, outcome: Floats) -> Floats:
    """Return, for each row, the outcome's standard deviation on its level."""
    squares = np.bincount(comparison.level_of_row, np.sum(outcome**2, axis=1))
    variances = squares / [level.dimensions for level in comparison.levels]
    return np.asarray(np.sqrt(variances)[comparison.level_of_row])


class _Whitened:
    """The rows as they are after whitening, and random outcomes for them."""

    def __init__(self, comparison: Comparison, rng: Random) -> None:
        self._comparison, self._rng = comparison, rng
        self._whitening = _whitening(comparison)
        self.outcome = np.linalg.qr(self._whitening @ comparison.outcome)[0]
        self._spreads = _spreads(comparison, self.outcome)

    def features(self, rows: Floats) -> tuple[Floats, Floats]:
        """Return the features for the true outcome, and for the random ones."""
        whitened = _unit_columns(self._whitening @ rows)
        return whitened, whitened

    def _noise(self, draws: int) -> Floats:
        """A rare class or a skewed count rests on a few samples, and so must the random outcomes.

        Otherwise one odd sample among those few would pass for strong evidence.
        """
        scaled = self.outcome / self._spreads[:, None]
        if np.mean(scaled**4) <= _HEAVY_TAILS * np.mean(scaled**2) ** 2:
            return self._rng.standard_normal((draws, *scaled.shape))
        orders = np.array([self._rng.permutation(len(scaled)) for _ in range(draws)])
        return np.asarray(scaled[orders] * self._rng.choice([-1, 1], (draws, len(scaled), 1)))

    def random_outcomes(self, draws: int) -> Floats:
        """(rows, draws × outputs). Those of one draw are orthonormal, as the true ones are."""
        count, outputs = self.outcome.shape
        noise = np.hstack([*self._noise(draws)]) * self._spreads[:, None]
        noise = self._comparison.confined(noise).reshape(count, draws, outputs)
        return np.hstack([*np.linalg.qr(noise.transpose(1, 0, 2))[0]])


class _Sketched:
    """For many rows: the random outcomes meet sums of those, taken with random signs.

    That adds nearly the same to the variance of every set, which the statistic divides out.
    """

    def __init__(self, comparison: Comparison, rng: Random) -> None:
        self.outcome, self._rng, count = comparison.outcome, rng, len(comparison.outcome)
        self._spreads = _spreads(comparison, self.outcome)
        entries = rng.choice([-1, 1], count) * self._spreads
        places = rng.permutation(count) % _BUCKETS, np.arange(count)
        self._buckets = sp.csc_array((entries, places), shape=(_BUCKETS, count))

    def features(self, rows: Floats) -> tuple[Floats, Floats]:
        norms = np.sqrt(np.einsum("ij,ij,i->j", rows, rows, self._spreads**2))
        sums = np.array([self._buckets @ column for column in rows.T]).T
        return rows, _unit_columns(sums, norms)

    def random_outcomes(self, draws: int) -> Floats:
        return self._rng.standard_normal((_BUCKETS, draws * self.outcome.shape[1]))


def _squares(features: Floats, outcomes: Floats, outputs: int) -> Floats:
    """(features, draws), summed over the outputs."""
    products = features.T @ outcomes
    products *= products
    return products if outputs == 1 else products.reshape(len(products), -1, outputs).sum(axis=2)


def _over_all_genes(means: Floats) -> Floats:
    """Divide the sets' means by that of all genes, in place."""
    means[:-1] /= np.where(means[-1] > 0, means[-1], np.inf)
    return means[:-1]


def _statistics(
    comparison: Comparison, rows: _Whitened | _Sketched, weights: SparseMatrix, draws: int
) -> tuple[Floats, Floats]:
    """The features' squared correlations with the true outcome, and the sets' random statistics."""
    outputs, outcomes = rows.outcome.shape[1], rows.random_outcomes(draws)
    associations, sums = np.empty(comparison.n_features), np.zeros((weights.shape[0], draws))
    for slab in comparison.slabs():
        own = weights[:, slab.columns].tocsr()
        for_true, for_random = rows.features(slab.rows)
        associations[slab.columns] = _squares(for_true, rows.outcome, outputs)[:, 0]
        step = max(_MOST_PRODUCTS // (own.shape[1] * outputs), 1)
        for first in range(0, draws, step):
            some = outcomes[:, first * outputs : (first + step) * outputs]
            sums[:, first : first + step] += own @ _squares(for_random, some, outputs)
    return associations, _over_all_genes(sums)


class _NullDistribution:
    """Of each set's statistic, as the draws come in."""

    def __init__(self, n_sets: int) -> None:
        self._draws, self._powers = 0, np.zeros((3, n_sets))
        self._as_large, self._largest = np.zeros((2, n_sets))

    def add(self, observed: Floats, null: Floats) -> None:
        self._draws += null.shape[1]
        self._as_large += np.sum(null >= observed[:, None] - _TIED, axis=1)
        self._largest = np.maximum(self._largest, null.max(axis=1))
        squares = null * null
        self._powers += [
            null.sum(axis=1),
            squares.sum(axis=1),
            np.einsum("ij,ij->i", squares, null),
        ]

    def p_values(self, observed: Floats) -> Floats:
        """The share of the draws that are as large. Beyond them all, it falls as a gamma's does."""
        mean, second, third = self._powers / self._draws
        cumulants = mean, second - mean**2, third - 3 * mean * second + 2 * mean**3
        fall = gamma_tail(observed, *cumulants) / gamma_tail(self._largest, *cumulants)
        return np.where(self._as_large > 0, self._as_large + 1, fall) / (self._draws + 1)


def least_p_value(comparison: Comparison) -> float:
    """The share of all outcomes that are practically the true one, and so give the same result."""
    shapes = comparison.freedom / 2, comparison.outcome.shape[1] / 2
    return max(float(betainc(*shapes, 1 - _SAME_OUTCOME**2)), TINY)


def rotation_test(comparison: Comparison, weights: SparseMatrix, seed: int) -> RotationTest:
    """Test each set against random outcomes.

    Each row of `weights` averages the features of a set, and the last those of all genes.
    """
    (count, outputs), rng = comparison.outcome.shape, np.random.default_rng(seed)
    affordable = count <= _MOST_WHITENED and count**2 * comparison.n_features <= _MOST_WORK
    whitened = affordable or count <= _BUCKETS
    rows = _Whitened(comparison, rng) if whitened else _Sketched(comparison, rng)
    draws = max(DRAWS // outputs, _LEAST_DRAWS)
    null, weights = _NullDistribution(weights.shape[0] - 1), sp.csc_array(weights)
    at_once = max(_MOST_STATISTICS // weights.shape[0], 1)
    for first in range(0, draws, at_once):
        associations, drawn = _statistics(comparison, rows, weights, min(at_once, draws - first))
        null.add(observed := _over_all_genes(weights @ associations), drawn)
    least = least_p_value(comparison)
    p_values = np.maximum(null.p_values(observed), least)
    return RotationTest(p_values, associations, least, draws, whitened)
