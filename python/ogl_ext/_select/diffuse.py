"""Permuted outcomes that follow the kinship as closely as the true one does.

Two halves of a study share its small effects, and so agree on more groups than they would for
noise. With a background those effects belong to the null hypothesis, and its outcomes must have
them too. Each is the true outcome, put in the order of a draw from a mixed model.
"""

from bisect import bisect_left
from contextlib import suppress

import numpy as np
from scipy.linalg import solve_triangular

from .._base import Floats
from .._data.background import covariance_factor
from .._fit.model import Model
from .._losses.base import Unfittable
from .permutation import Ordering, Random
from .resampling import Resampling

_STEPS = 16  # of the draws' share of kinship, from 0 to...
_HEAVIEST = 0.98
_TRIALS = 8  # draws by which each step is judged


def diffuse_outcomes(
    model: Model, resampling: Resampling, null_eta: Floats, count: int, rng: Random
) -> list[Floats]:
    """The draws get whatever share of kinship makes the outcomes as likely as the true one.

    That is more than the background's own if ranks or classes lose some of it.
    """
    (share, kinship), weighted = model.background, model.weights > 0
    noise, others = rng.standard_normal((2, max(count, _TRIALS), len(kinship)))
    related = np.sqrt(1 - _HEAVIEST) * others @ covariance_factor(kinship, _HEAVIEST).T
    factor, seeds = covariance_factor(kinship, share), rng.integers(2**32, size=len(noise))

    def residual(values: Floats) -> Floats:
        return model.with_response(values).without_background().core.null_residual[weighted]

    def unexplained(residual: Floats) -> float:
        white = solve_triangular(factor, residual, lower=True, check_finite=False)
        return float(white @ white / max(residual @ residual, np.finfo(float).tiny))

    true = residual(resampling.values)

    def outcome(k: int, step: int) -> Floats:
        drawn = np.sqrt(step / _STEPS) * related[k] + np.sqrt(1 - step / _STEPS) * noise[k]
        return resampling.permuted(null_eta, np.random.default_rng(seeds[k]), Ordering(drawn, true))

    def is_enough(step: int) -> bool:
        found = []
        for k in range(_TRIALS):
            with suppress(Unfittable):
                found.append(unexplained(residual(outcome(k, step))))
        return not found or bool(np.mean(found) <= unexplained(true))

    step = bisect_left(range(_STEPS), True, key=is_enough)
    return [outcome(k, step) for k in range(count)]
