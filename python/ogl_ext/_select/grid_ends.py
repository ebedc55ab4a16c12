"""Where the grid of λ ends, and what is done if the best λ is at an end."""

import numpy as np

from .._base import Array, Floats, checks
from .._fit.solve import Fits

_LAST = 0.2  # the share of the grid whose gain is judged
# It must be this share of the whole gain and of a standard error, or else so many standard errors.
# Less would make paths longer, and models hardly better.
_OF_GAIN, _OF_ERROR, _CLEAR = 1e-3, 0.1, 2
_SURE, _LEAST_PATIENCE = 5, 3  # standard errors of a gain; and steps, without one
_AFTER_CLEAR_TURN = 4  # steps past the best; those beyond it are the slowest of the path


def is_still_rising(mean: Floats, error: Floats) -> bool:
    """Whether the best score is the last, on a grid from the largest λ down, and gained notably."""
    if np.argmax(mean) != len(mean) - 1:
        return False
    gain = mean[-1] - mean[int((1 - _LAST) * (len(mean) - 1))]
    notable = max(_OF_GAIN * (mean[-1] - mean[0]), _OF_ERROR * error[-1])
    return bool(gain > min(notable, _CLEAR * error[-1]))


def _is_above_zero(gains: Floats, errors: float) -> bool:
    """Whether the folds' mean gain is so many standard errors."""
    return len(gains) > 1 and bool(gains.mean() > errors * gains.std(ddof=1) / np.sqrt(len(gains)))


def _is_clear_peak(scores: Floats) -> bool:
    """Whether a clear gain has slowed so much that the next step would lose."""
    if scores.shape[1] < 3:
        return False
    before, last = np.diff(scores[:, -3:].mean(axis=0))
    return bool(2 * last < before) and _is_above_zero(scores[:, -1] - scores[:, 0], _SURE)


def _best_is_clearly_above(scores: Floats, *steps: int) -> bool:
    best = scores[:, scores.sum(axis=0).argmax()]
    return all(_is_above_zero(best - scores[:, step], _CLEAR) for step in steps)


def _steps_past_best(scores: Floats) -> Array:
    """At each step, count those since the best mean score, if it is falling.

    Each fold is graded at the λ that the others choose, so that must hold without any one of them.
    """
    total = scores.sum(axis=0)
    sums, steps = (
        np.vstack([total, *(total - scores if len(scores) > 1 else ())]),
        np.arange(len(total)),
    )
    highest = np.maximum.accumulate(sums, axis=1)
    best = np.maximum.accumulate(np.where(sums == highest, steps, 0), axis=1)
    return np.asarray((steps - best).min(axis=0) * (np.diff(total, prepend=-np.inf) < 0))


def steps_to_turn(scores: Floats, patience: int) -> int:
    """Return how many more steps the folds need at least, or if below 1, how many they need not.

    They stop `patience` steps past their best, or sooner if the score has clearly risen and clearly
    fallen. With a patience of 1, the scores are those of a large cohort, whose smooth curve lets
    its peak be foreseen. Without a clear gain it goes on.
    """
    if not len(scores := scores[np.isfinite(scores).all(axis=1)]):
        return patience
    past, count = _steps_past_best(scores), len(scores[0])
    for end, steps in enumerate(past, 1):
        if (
            steps >= max(patience, _LEAST_PATIENCE)
            or (steps >= _AFTER_CLEAR_TURN and _best_is_clearly_above(scores[:, :end], 0, -1))
            or (patience == 1 and _is_clear_peak(scores[:, :end]))
        ):
            return end - count
    if patience > _AFTER_CLEAR_TURN and _best_is_clearly_above(scores, 0):
        patience = _AFTER_CLEAR_TURN
    return max(patience - int(past[-1]), 1)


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
