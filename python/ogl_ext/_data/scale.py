"""Whether new samples are on the scale of the training samples."""

from typing import NamedTuple

import numpy as np

from .._base import Floats, Mask
from .._base.refusals import refuse

FEWEST_TO_RESCALE = 20  # samples
# The typical feature of a cohort of other patients has its mean within a standard deviation of the
# training mean, and its own within a factor of two. Few samples or features widen both limits.
_FAR, _WIDER = 1.0, np.log(2)
_FEWEST_FOR_SPREAD = 5
_CHANCE = 1e-6
_RAW = 10  # times the standard deviation of logarithms
_STANDARD = 0.1  # from a mean of 0 and a standard deviation of 1


class Scale(NamedTuple):
    """Of each feature."""

    means: Floats
    deviations: Floats

    def of(self, features: Mask) -> "Scale":
        return Scale(self.means[features], self.deviations[features])

    def typical(self) -> str:
        return f"{np.median(self.means):.3g} ± {np.median(self.deviations):.2g}"

    @property
    def is_constant(self) -> Mask:
        return self.deviations <= 1e-12 * np.abs(self.means)

    @property
    def is_standardised(self) -> bool:
        errors = np.abs(self.means), np.abs(self.deviations - 1)
        return bool(np.median(errors, axis=1).max() < _STANDARD)


def cannot_be_constant(trained: Scale, new: Scale, samples: int) -> Mask:
    """Mark the features that so many samples would hardly all have at their new mean.

    An indicator may, as that of sex does in a cohort of women.
    """
    variances, squares = trained.deviations**2, (new.means - trained.means) ** 2
    is_indicator = np.isclose(variances, trained.means * (1 - trained.means), rtol=0.02)
    chance = (variances / np.maximum(variances + squares, 1e-300)) ** samples  # Cantelli's bound
    is_far = (squares >= variances) & (chance < _CHANCE) & (samples >= _FEWEST_FOR_SPREAD)
    return np.asarray(is_far & ~is_indicator)


def _way_out(trained: Scale, new: Scale) -> str:
    sizes = [np.median(np.hypot(*it)) for it in (trained, new)]
    if new.is_standardised and not trained.is_standardised:
        return "They look standardised, and the model's were not. Give them as measured, or give"
    if trained.is_standardised:
        return "The model's were standardised, and these are not. To do that, give"
    if sizes[1] > _RAW * sizes[0]:
        return (
            "They look like raw counts or intensities, where the model may have had logarithms. "
            "If so, take their logarithms (in a study, by counts=True or log=True), and give"
        )
    if sizes[0] > _RAW * sizes[1]:
        return (
            "They look like logarithms, or other units. Give them as the model had them, or at "
            "least give"
        )
    return "They seem to come from another platform, or to be normalised in another way. Give"


def _differs(trained: Scale, new: Scale, samples: int) -> bool:
    shifts = np.abs(new.means - trained.means) / trained.deviations
    chance = 3 / np.sqrt(samples) + 2 / np.sqrt(len(shifts))
    if np.median(shifts) > _FAR + chance:
        return True
    ratios, varies = new.deviations / trained.deviations, new.deviations > 0
    if samples < _FEWEST_FOR_SPREAD or not varies.any():
        return False
    widening = np.log(np.median(ratios[varies]))
    if samples >= FEWEST_TO_RESCALE and new.is_standardised:  # which is no matter of chance
        return bool(np.median(shifts) > _FAR / 2 or abs(widening) > _WIDER)
    # Patients of one kind vary little too, but not about the very means of training.
    narrowing = -np.log(np.median(np.hypot(ratios, shifts)[varies]))
    return bool(max(widening, narrowing - _WIDER) > _WIDER + chance * 2 / 3)


def check_scale(trained: Scale, new: Scale, samples: int) -> None:
    """Refuse so many new samples if their typical feature is unlike that of training."""
    usable = (trained.deviations > 0) & np.isfinite(new.means)
    trained, new = trained.of(usable), new.of(usable)
    if usable.any() and _differs(trained, new, samples):
        refuse(
            "scale",
            f"the features are on another scale than in training: a typical one has "
            f"{new.typical()}, against {trained.typical()}",
            f"{_way_out(trained, new)} rescale=True",
        )
