"""Where a study's z disagree with the panel's linkage: single variants, and noise throughout.

Both are judged in short runs of neighbours, whose correlations the panel shows well.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ..._base import Floats, Indices, checks, runtime
from ..._base.refusals import should_correct
from .problem import Linkage
from .statistics import Summaries

_RUN = 256  # variants; in longer runs, more of the panel's own noise would pass for disagreement
_MOST_RUNS = 100  # that estimate the noise
_SHRINKAGE = 0.1  # of the correlations by which neighbours predict a z
# A z contradicts its neighbours if it is this many standard errors from their prediction, beyond
# what an effect of its own could explain. That may be so many times the strongest linked z.
_MOST_ERRORS, _MOST_EFFECT = 5, 2
_MEDIAN_SQUARE = 0.455  # of a standard normal
_SCORING_STEPS = 30


class Spread(NamedTuple):
    """What the variance of the z consists of."""

    unlinked_noise: float  # the share of the noise that ignores the panel's linkage
    heritability: float  # of these variants, roughly; at least its own standard error


def _runs(linkage: Linkage) -> list[Indices]:
    blocks = linkage.each_block()
    return [run for block in blocks for run in np.array_split(block, -(-len(block) // _RUN))]


def _for_each_run(
    work: Callable[[Floats, Floats], Floats], z: Floats, linkage: Linkage, runs: list[Indices]
) -> list[Floats]:
    """Give `work` the z and the correlations of each run. The runs go side by side."""

    def one(run: Indices, _threads: int) -> Floats:
        X = linkage.standardised(run)
        return work(z[run], X.T @ X)

    with runtime.numpy_threads(1):
        return runtime.side_by_side(one, runs, None, linkage.threads)


def _replace_outliers(z: Floats, correlations: Floats) -> Floats:
    """Replace the z that contradict their neighbours by what the others predict for them."""
    shrunken = (1 - _SHRINKAGE) * correlations + _SHRINKAGE * np.eye(len(z))
    lower = lapack.dpotri(lapack.dpotrf(shrunken, lower=1)[0], lower=1)[0]
    inverse, kept = lower + np.tril(lower, -1).T, np.ones(len(z), bool)  # of the kept variants
    effects = _MOST_EFFECT * np.abs(correlations * z).max(axis=1)
    while True:
        variances = 1 / np.diag(inverse)[kept]  # of each z, given all the others
        residuals = np.abs(inverse @ z)[kept] * variances
        # A small or a foreign panel predicts less well than it claims.
        excess = max(np.median(residuals**2 / variances) / _MEDIAN_SQUARE, 1)
        is_beyond = (
            residuals > _MOST_ERRORS * np.sqrt(excess * variances) + effects[kept] * variances
        )
        if not is_beyond.any():
            break
        worst = np.flatnonzero(kept)[np.argmax(is_beyond * residuals**2 / variances)]
        inverse -= np.outer(inverse[worst], inverse[worst] / inverse[worst, worst])
        kept[worst] = False
    return z if kept.all() else np.where(kept, z, shrunken[:, kept] @ (inverse @ z)[kept])


def with_outliers_replaced(summaries: Summaries, linkage: Linkage) -> Summaries:
    """Impute the statistics that linked variants contradict, as they do a wrong sign."""
    z, runs = summaries.z, _runs(linkage)
    z[np.concatenate(runs)] = np.concatenate(_for_each_run(_replace_outliers, z, linkage, runs))
    wrong = z != summaries.z
    names = checks.examples(summaries.panel.variants[wrong], 3)
    sign = f"outliers: linked variants contradict the z of {wrong.sum()} ({names})"
    if not (wrong.any() and should_correct("outliers", sign, "those are imputed from the others")):
        return summaries
    imputed = z / np.sqrt(summaries.sample_sizes)
    return replace(summaries, correlations=np.where(wrong, imputed, summaries.correlations))


def _variance_components(terms: Floats, squares: Floats) -> Floats:
    """Fit E[squares] = terms @ components by maximum likelihood, with no component below 0."""
    from scipy.optimize import nnls  # which is slow to import

    components = np.ones(terms.shape[1])
    for _ in range(_SCORING_STEPS):  # Fisher's scoring, in half steps, which keep variances above 0
        variances = terms @ components
        components = (components + nnls(terms / variances[:, None], squares / variances)[0]) / 2
    return components


def estimate_spread(summaries: Summaries, linkage: Linkage) -> Spread:
    """Split the variance of the z, which is a·e² + c·e + s along an eigenvalue e of the panel.

    Effects give the first term, and noise that follows the linkage the second.
    """

    def along_eigenvectors(own: Floats, correlations: Floats) -> Floats:
        values, vectors = np.linalg.eigh(correlations)
        chance = len(own) / len(summaries.panel)  # what the panel's noise adds to an LD score
        return np.array([np.maximum(values, 0), (own @ vectors) ** 2, np.full(len(own), chance)])

    z, runs = summaries.z, _runs(linkage)
    parts = _for_each_run(along_eigenvectors, z, linkage, runs[:: -(-len(runs) // _MOST_RUNS)])
    values, squares, chance = np.concatenate(parts, axis=1)
    unlinked = _variance_components(np.vander(values, 3), squares)[-1]
    # As in LD score regression, the mean z² is 1 + N h² ℓ / M, for the mean LD score ℓ.
    ld_score = max(np.mean(values**2 - chance), 1)
    excess = max(np.mean(z**2) - 1, np.sqrt(2 * ld_score / len(z)))
    return Spread(min(unlinked, 1.0), excess * len(z) / (summaries.size * ld_score))
