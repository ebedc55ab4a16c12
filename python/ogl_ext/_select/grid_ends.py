"""Where the grid of λ ends, and what is done if the best λ is at an end."""

import numpy as np

from .._base import Floats, checks
from .._fit.solve import Fits

_LAST = 0.2  # the share of the grid whose gain is judged
# It must be this share of the whole gain and of a standard error, or else so many standard errors.
# Less would make paths longer, and models hardly better.
_OF_GAIN, _OF_ERROR, _CLEAR = 1e-3, 0.1, 2
_SURE, _LEAST_PATIENCE = 5, 3  # standard errors of a gain; and steps, without one


def is_still_rising(mean: Floats, error: Floats) -> bool:
    """Whether the best score is the last, on a grid from the largest λ down, and gained notably."""
    if np.argmax(mean) != len(mean) - 1:
        return False
    gain = mean[-1] - mean[int((1 - _LAST) * (len(mean) - 1))]
    notable = max(_OF_GAIN * (mean[-1] - mean[0]), _OF_ERROR * error[-1])
    return bool(gain > min(notable, _CLEAR * error[-1]))


def _is_clear_peak(scores: Floats) -> bool:
    """Whether a clear gain has slowed so much that the next step would lose."""
    if scores.shape[1] < 3 or len(scores) < 2:
        return False
    gains, (before, last) = scores[:, -1] - scores[:, 0], np.diff(scores[:, -3:].mean(axis=0))
    return bool(
        2 * last < before and gains.mean() > _SURE * gains.std(ddof=1) / np.sqrt(len(gains))
    )


def step_of_turn(scores: Floats, patience: int) -> int | None:
    """Find the first step at which the folds' mean score is `patience` steps past its best.

    With a patience of 1, the scores are taken for those of a large cohort. Their curve is smooth,
    so its peak is foreseen; but without a clear gain, it waits for longer.
    """
    if not len(scores := scores[np.isfinite(scores).all(axis=1)]):
        return None
    mean, best = scores.mean(axis=0), 0
    for step in range(1, len(mean)):
        best = step if mean[step] > mean[best] else best
        is_falling = mean[step] < min(mean[step - 1], mean[best])
        if is_falling and step - best >= max(patience, _LEAST_PATIENCE):
            return step
        if patience == 1 and _is_clear_peak(scores[:, : step + 1]):
            return step
    return None


def warn_of_ends(fits: Fits, best: int, ratio_name: str | None) -> None:
    """Warn of a grid that the user has set. Without a `ratio_name`, its values were given."""
    lambdas = fits.paths[0].lambdas
    if lambdas[best] == lambdas.min() < lambdas.max():
        cure = f"lower {ratio_name}" if ratio_name else "add smaller values"
        cure = f"raise {fits.limit}" if fits.limit else cure
        checks.warn(f"the best penalty is the weakest, at the end of the grid: {cure}")
    empty = all(path.objectives[best] >= path.null_objective for path in fits.paths)
    if lambdas[best] == lambdas.max() > lambdas.min() and not (empty or ratio_name):
        checks.warn("the best penalty is the strongest, at the end of the grid: add larger values")
