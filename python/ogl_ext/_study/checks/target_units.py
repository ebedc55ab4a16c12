"""Several targets on different scales, of which the widest would decide what is selected."""

from collections.abc import Sequence

import numpy as np

from ..._base import Floats
from ..._base.refusals import should_correct

_WIDEST_RATIO = 3  # of standard deviations: the narrower target then has a tenth of the say


def target_units(y: Floats, names: Sequence[str]) -> Floats:
    """Return what each target is to be divided by for the fit."""
    spreads = y.std(axis=0)
    spreads = np.where(np.ptp(y, axis=0) > 0, spreads, spreads.max())
    sign = (
        f"targets: {names[spreads.argmax()]!r} has a standard deviation of {spreads.max():.3g}, "
        f"and {names[spreads.argmin()]!r} of {spreads.min():.3g}"
    )
    correction = "each is fitted in standard deviations, and reported in its own units"
    is_uneven = spreads.max() > _WIDEST_RATIO * spreads.min()
    if is_uneven and should_correct("target-units", sign, correction):
        return np.asarray(spreads)
    return np.ones(len(names))
