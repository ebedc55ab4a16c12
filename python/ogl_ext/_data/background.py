"""The share of the variance that a background gets, and the room that its kinship matrix takes."""

from bisect import bisect_left
from functools import cache

import numpy as np
from scipy.linalg import cholesky

from .._base import Floats, _core, checks

MOST_SAMPLES = 10_000
# Real expression gives estimates of 0.7 to 0.99, but so heavy a background would swallow a signal
# that is itself a leading principal component.
LARGEST_ESTIMATE = 0.6
_TIED = 1e-9  # a smaller difference of deviances is rounding
_MATRICES = 4  # of the samples by the samples, that a fit holds at once


def checked_share(value: object, name: str = "background") -> float | str:
    if isinstance(value, str) and value == "auto":
        return "auto"
    if isinstance(value, int | float | np.integer | np.floating) and 0 <= value < 1:
        return float(value)
    raise ValueError(
        f"{name} must be 'auto', or a share of the variance from 0 up to but not including 1, "
        f"not {value!r}"
    )


def background_bytes(samples: int) -> float:
    return 8.0 * _MATRICES * samples**2


def has_room(samples: int) -> bool:
    """Whether a study can have a background, with half of the memory left for its folds."""
    return samples <= MOST_SAMPLES and checks.has_memory(2 * background_bytes(samples))


def require_room(samples: int) -> None:
    if samples > MOST_SAMPLES:
        raise ValueError(
            f"the background takes a matrix of all samples by all samples, and so serves up to "
            f"{MOST_SAMPLES:,} of them, not {samples:,}. Give leading principal components as "
            "covariates instead (plink2 --pca makes them), and leave out close relatives"
        )
    checks.require_memory(background_bytes(samples), f"the background of {samples:,} samples")


def covariance_factor(kinship: Floats, share: float) -> Floats:
    """The Cholesky factor of I + h/(1 − h)·K, where K is the kinship with a mean diagonal of 1."""
    trace = max(np.trace(kinship), np.finfo(float).tiny)
    covariance = kinship / trace * (len(kinship) * share / (1 - share))
    covariance[np.diag_indices(len(kinship))] += 1
    return np.asarray(cholesky(covariance, lower=True, overwrite_a=True, check_finite=False))


def estimated_share(kinship: Floats, residual: Floats, dimensions: int, threads: int) -> float:
    """Estimate the background's share of the variance by REML, to the nearest 0.01.

    Both are free of the covariates, which leave so many `dimensions`. The residual is taken to
    have a covariance in proportion to I + h/(1 − h)·K, where K has a mean diagonal of 1.
    """
    if dimensions < 2 or not np.trace(kinship) > 0 or not residual.any():
        return 0.0
    scale, residual = len(residual) / np.trace(kinship), residual / np.abs(residual).max()

    @cache
    def deviance(percent: int) -> float:
        ratio = scale * percent / (100 - percent)
        return _core.restricted_deviance(kinship, residual, ratio, dimensions, threads)

    def is_past_the_best(percent: int) -> bool:
        return deviance(percent) <= deviance(percent + 1) + _TIED

    most = round(100 * LARGEST_ESTIMATE)
    if not is_past_the_best(most - 1):  # as is usual, and each trial takes a factorisation
        return LARGEST_ESTIMATE
    return bisect_left(range(most - 1), True, key=is_past_the_best) / 100
