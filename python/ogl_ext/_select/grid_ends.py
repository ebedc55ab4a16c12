"""What is done if the best λ is at an end of the grid."""

import numpy as np

from .._base import Floats, checks
from .._fit.solve import Fits

_LAST = 0.2  # the share of the grid whose gain is judged
# It must be this share of the whole gain and of a standard error, or else so many standard errors.
# Less would make paths longer, and models hardly better.
_OF_GAIN, _OF_ERROR, _CLEAR = 1e-3, 0.1, 2


def is_still_rising(mean: Floats, error: Floats) -> bool:
    """Whether the best score is the last, on a grid from the largest λ down, and gained notably."""
    if np.argmax(mean) != len(mean) - 1:
        return False
    gain = mean[-1] - mean[int((1 - _LAST) * (len(mean) - 1))]
    notable = max(_OF_GAIN * (mean[-1] - mean[0]), _OF_ERROR * error[-1])
    return bool(gain > min(notable, _CLEAR * error[-1]))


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
