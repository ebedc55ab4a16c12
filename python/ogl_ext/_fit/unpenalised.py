"""The unpenalised part of a model: the intercept, covariates, and features with no weight."""

import numpy as np

from .._base import Floats

_RANK_TOLERANCE = 1e-11  # a weaker direction is rounding, and would get a huge coefficient
_CONSTANT = 1e-13  # of the mean: what centring leaves of a constant


def orthonormalise(columns: Floats, root_weights: Floats, intercept: bool) -> tuple[Floats, Floats]:
    """An orthonormal basis of the weighted ``[1, columns]``, and the way back from it.

    The second matrix maps coefficients of the basis to the intercept (0 if there is none) and the
    coefficients of `columns`. Dependent columns share their effect.
    """
    rows, count = columns.shape
    weights = root_weights**2
    basis, back = np.zeros((rows, 0)), np.zeros((1 + count, 0))
    if count:
        means = np.average(columns, axis=0, weights=weights) if intercept else np.zeros(count)
        centred = (columns - means) * root_weights[:, None]
        if intercept:  # what rounding left of a large mean
            drift = root_weights @ centred / weights.sum()
            centred, means = centred - np.outer(root_weights, drift), means + drift
        norms = np.linalg.norm(centred, axis=0)
        norms[norms <= _CONSTANT * np.abs(means) * np.sqrt(weights.sum())] = np.inf
        left, sizes, right = np.linalg.svd(centred / norms, full_matrices=False)
        kept = sizes > _RANK_TOLERANCE * max(sizes[0], 1.0)
        slopes = right[kept].T / sizes[kept] / norms[:, None]
        basis, back = left[:, kept], np.vstack([-means @ slopes, slopes])
        basis[root_weights == 0] = 0
    if intercept:
        length = np.sqrt(weights.sum())
        basis = np.column_stack([root_weights / length, basis])
        back = np.column_stack([np.eye(1 + count, 1) / length, back])
    return np.asfortranarray(basis), back
