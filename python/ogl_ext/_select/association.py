"""Whether what the features add to the held-out predictions goes with the outcome.

This test has far more power than the interval of a gain in R², whose z is half that of the
correlation. It does not show how large the gain is.
"""

import numpy as np
from scipy.special import ndtri

from .._base import Array, Floats
from .._base.labels import mid_ranks
from .validation import HeldOut, chosen_steps, summarise

# Each pair of samples enters the test twice, with either of them held out. That may double the
# variance of its statistic.
_DEPENDENCE = 2


def held_out_gains(folds: list[HeldOut], lambdas: Floats, rule: str) -> list[Floats]:
    """Return what each fold's features add to its null, at the λ that the other folds choose."""
    scores, gains = np.array([fold.scores for fold in folds]), []
    for k, fold in enumerate(folds):
        mean, error = summarise(np.delete(scores, k, axis=0))
        (step,) = chosen_steps(mean[None], error, lambdas, rule)
        gains.append(fold.saved_eta[:, step] - fold.null_eta)
    return gains


def z_score(folds: list[HeldOut], gains: list[Floats], residuals: Floats, clusters: Array) -> float:
    """Test the gains against the null model's residuals, which have a row for every sample.

    Outcomes have outliers, so the residuals count by their ranks. The variance is that of the
    products themselves, since both factors are wider in samples whose covariates are unusual.
    """
    centred = np.zeros_like(residuals)
    for fold, gain in zip(folds, gains, strict=True):
        centred[fold.test] = gain - gain.mean(axis=0)
    scores = ndtri(np.column_stack([*map(mid_ranks, residuals.T)]) / len(residuals))
    products = np.bincount(clusters, np.sum(centred * scores, axis=1))
    variance = _DEPENDENCE * np.sum((products - products.mean()) ** 2)
    return float(products.sum() / np.sqrt(variance)) if variance else -np.inf
