"""Each set against the other genes: are its scores higher, lower, or further from 0?

The variance of a set's sum has two parts. True effects are exchangeable among the genes, if the set
is nothing special. Noise is correlated within a set, and the residuals measure that. So correlation
counts fully in a noisy study, and hardly at all in a clean one.
"""

import numpy as np
from scipy.special import stdtr

from ..._base import Array, Floats, SparseMatrix
from .moderation import moderated
from .scores import GeneScores, clipped
from .tails import TINY, gamma_tail

# Narrow bands match the genes better, but a set must be only a small part of its band.
_MOST_BANDS, _LEAST_IN_BAND, _LEAST_IN_TOP_BAND = 10, 1000, 250
_NOISE_CORRELATION = 0.02  # of two genes of a set, before the residuals are seen
_KNOWN = 1e6  # the degrees of freedom of a variance that is assumed, for lack of residuals
_CORRELATION = 0.01  # of their scores, as limma's camera takes it
_LEAST_KURTOSIS = 3  # beyond the normal's: real genes have outliers, even where none is seen
# |z| has 36% of the noise variance of z if a gene has no effect, and all of it if a large one.
_FOLDING = 0.5
_CLEAR_DIRECTION = 1.5  # standard errors


def _bands(levels: Floats) -> list[Array]:
    """Sort the genes into bands, since highly expressed ones follow any effect more closely."""
    if levels.min() == levels.max():  # a table's order would then sort them, often by their scores
        return [np.arange(len(levels))]
    count = int(np.clip(len(levels) // _LEAST_IN_BAND, 1, _MOST_BANDS))
    bands = np.array_split(np.argsort(levels, kind="stable"), count)
    while count > 1 and len(bands[-1]) >= 2 * _LEAST_IN_TOP_BAND:  # levels are furthest apart there
        bands[-1:] = np.array_split(bands[-1], 2)
    return bands


def _usual_inflation(sets: SparseMatrix) -> Floats:
    return np.asarray(1 + _NOISE_CORRELATION * sets.sum(axis=1))


def _noise_of_sums(
    noise: Array, freedom: float, sets: SparseMatrix
) -> tuple[Floats, Floats, float]:
    """Estimate the noise variance of each set's sum if its genes were independent.

    Also return the factor by which their correlation raises it, and its degrees of freedom.
    """
    independent = sets @ np.einsum("ij,ij->j", noise, noise, dtype=np.float64)
    sums = sets.astype(noise.dtype) @ noise.T
    observed = np.einsum("ij,ij->i", sums, sums, dtype=np.float64) / np.maximum(independent, TINY)
    usual = _usual_inflation(sets)
    ratios, freedom = moderated(observed / usual, freedom)
    return independent, np.maximum(ratios * usual, 1), freedom


def tail_freedoms(scores: GeneScores, sets: SparseMatrix) -> Floats:
    """Return, for each set, the degrees of freedom of a t that has the tails of its score.

    An outlier of the set may fall on one of the outcome, such as a sample of a rare class. Under
    permutation, the excess kurtosis of their correlation is the product of their own, over the
    number of samples. That of a t is about 6 over its degrees of freedom.
    """
    if not len(scores.noise):
        return np.full(sets.shape[0], _KNOWN)
    squares = np.square(sets.astype(scores.noise.dtype) @ scores.noise.T, dtype=np.float64)
    excess = np.mean(squares**2, axis=1) / np.maximum(squares.mean(axis=1) ** 2, TINY) - 3
    return np.asarray(6 / (scores.kurtosis_per_sample * np.maximum(excess, _LEAST_KURTOSIS)))


def _tails(
    values: Floats, slopes: Floats, scores: GeneScores, sets: SparseMatrix, of_tails: Floats
) -> tuple[Floats, Floats]:
    """Return the p-values that each set's sum of these values is high, and that it is low.

    The noise of each value is that of its gene's |z|, times its slope.
    """
    values, moments = values.copy(), np.empty((len(values), 2))
    noise = scores.noise * slopes.astype(scores.noise.dtype)
    for band in (band for levels in scores.levels.T for band in _bands(levels)):
        values[band] -= values[band].mean()
        noise[:, band] -= noise[:, band].mean(axis=1, keepdims=True)
        moments[band] = np.mean(values[band] ** 2), np.mean(values[band] ** 3)
    totals, drawn = sets @ values, sets.sum(axis=1) / len(values)  # and without replacement
    of_random_genes, third = (sets @ moments).T * (1 - drawn)
    third *= 1 - 2 * drawn
    if len(noise):
        independent, inflation, freedom = _noise_of_sums(noise, scores.noise_freedom, sets)
    else:
        independent, inflation, freedom = sets @ slopes**2, _usual_inflation(sets), _KNOWN
    independent = np.minimum(independent, of_random_genes)
    variances = np.maximum(of_random_genes + (inflation - 1) * independent, TINY)
    of_noise = np.maximum(inflation * independent / variances, 1e-6)
    freedoms = 1 / (1 / freedom + 1 / of_tails) / of_noise**2  # Satterthwaite's
    t = totals / np.sqrt(variances)
    high = np.maximum(stdtr(freedoms, -t), gamma_tail(totals, 0, of_random_genes, third))
    low = np.maximum(stdtr(freedoms, t), gamma_tail(-totals, 0, of_random_genes, -third))
    return high, low


def against_other_genes(scores: GeneScores, sets: SparseMatrix) -> Floats:
    """Return a p-value for each set: half of its level is for |z|, and half for a direction."""
    z, of_tails = clipped(scores.z), tail_freedoms(scores, sets)
    either = _tails(np.abs(z), np.full(len(z), _FOLDING**0.5), scores, sets, of_tails)[0]
    if not scores.is_signed:
        return either
    up, down = _tails(z, np.sign(z), scores, sets, of_tails)
    return np.asarray(np.min([2 * either, 4 * up, 4 * down, np.ones(len(either))], axis=0))


def standardised_means(
    values: Floats, sets: SparseMatrix, correlation: float = _CORRELATION
) -> Floats:
    """Tell by how many standard errors each set's mean lies above that of all genes."""
    sizes = np.maximum(sets.sum(axis=1), 1)
    errors = (values.std() or 1) * np.sqrt(sizes * (1 + correlation * (sizes - 1)))
    return np.asarray(sets @ (values - values.mean()) / errors)


def directions(z: Floats, sets: SparseMatrix) -> list[str]:
    """Call each set up, down or mixed. One that only rises less than other genes is not down."""
    shifts = standardised_means(z, sets)
    clear = (np.abs(shifts) > _CLEAR_DIRECTION) & (shifts * (sets @ z) > 0)
    return [*map(str, np.where(clear, np.where(shifts > 0, "up", "down"), "mixed"))]
