"""What the rest of the package may ask of a loss."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._base import Array, ArrayLike, Floats, Mask

Metric = Callable[[Floats, Floats, Floats], float]  # of the values, one eta, and the weights


class Unfittable(ValueError):
    """These samples give no finite optimum. A fold that raises it is left out."""


class Response(NamedTuple):
    values: Floats
    classes: Array | None = None  # if so, the values are places among them
    note: str = ""  # how y was read, if that took a guess


class Target(NamedTuple):
    """What the core is to fit for some outputs, or else their constant linear predictor."""

    y: Floats | float
    outputs: tuple[int, ...] = (0,)


def divided(part: Floats, whole: Floats) -> Floats:
    """Divide, with NaN where the whole is 0."""
    return part / np.where(whole > 0, whole, np.nan)


class Ratio(NamedTuple):
    """A measure that is the mean over some outputs of a part of a whole.

    Both are (draws, outputs), with a first axis for the samples until those are `summed`.
    """

    part: Floats
    whole: Floats

    def summed(self, weights: Floats) -> "Ratio":
        """Sum over the samples, with a column of weights for each draw."""
        return Ratio(*(np.sum(weights[..., None] * terms, axis=0) for terms in self))

    def each(self) -> Floats:
        """Return each draw's mean ratio over the outputs that it can measure, or NaN."""
        shares = np.nansum(divided(self.part, self.whole), axis=1)
        return divided(shares, np.sum(self.whole > 0, axis=1))

    def pooled(self) -> float:
        """Return the ratio of all draws together.

        Unlike their mean, it is not swayed by one with a tiny whole.
        """
        together = Ratio(*(each.sum(axis=0, keepdims=True) for each in self))
        return float(together.each()[0])


class Loss(ABC):
    """A linear predictor `eta` has samples on its first axis, and outputs on its last."""

    name: str  # for users, and in stored files
    measure: str  # what `scores` is minus
    field_measure: str  # by which its users judge predictions
    labelled = False  # whether y holds classes
    timed = False  # whether it holds times and events
    several = False  # whether y may hold several responses
    never_negative = False  # whether it must be at least 0
    separable = True  # whether each sample has a summand of its own
    additive_noise = False  # whether y is eta plus noise, so that residuals can be exchanged
    takes_background = True
    has_intercept = True  # or else it ignores a shift of eta

    @property
    def core_name(self) -> str:
        return self.name

    @property
    def metrics(self) -> dict[str, Metric]:
        """The scores that it knows by name, besides scikit-learn's."""
        return {}

    def configured(self, ties: str, strata: ArrayLike | None, entry: ArrayLike | None) -> "Loss":
        given = {"strata": strata is not None, "entry": entry is not None, "ties": ties != "efron"}
        for option in (option for option in given if given[option]):
            raise ValueError(f"{option} belongs to the cox loss, not to {self.name}: leave it out")
        return self

    @abstractmethod
    def response(self, y: ArrayLike, weights: Floats) -> Response:
        """Checks y."""

    def targets(self, y: Response, weights: Floats) -> list[Target]:
        """Split the response into the targets of separate regressions."""
        return [Target(y.values)]

    def check_offset(self, offset: Floats) -> None:  # noqa: B027
        """May refuse it."""

    def check_response(self, values: Floats, offset: Floats, weights: Floats) -> None:  # noqa: B027
        """Refuse data that look like a common mistake."""

    def fold_labels(self, values: Floats) -> Array | None:
        """Labels that each fold should get an even share of."""
        return values if self.labelled else None

    def strata_of(self, values: Floats) -> Array:
        """Samples are compared only with those that have the same one of these labels."""
        return np.zeros(len(values))

    def with_strata(self, values: Floats, strata: Array) -> Floats:
        """Return these outcomes, for samples that are in those strata."""
        return values

    def has_nothing_to_compare(self, values: Floats, pairs: Array) -> Mask:
        """Mark the samples whose pairs say nothing of the features."""
        return np.zeros(len(values), bool)

    def pair_levels(self, values: Floats, offset: Floats, pairs: Array) -> Floats:
        """Return the intercept of each sample's pair, beside the offset."""
        return np.zeros(offset.shape)

    def path_classes(self, classes: Array | None, outputs: tuple[int, ...]) -> Array | None:
        return classes

    def accepts(self, outputs: int, classes: int) -> bool:
        """Whether one path can have so many."""
        return (outputs, classes) == (1, 2 * self.labelled)

    def check_null(self, objective: float, weights: Floats) -> None:  # noqa: B027
        """May refuse the fit, given how far above its least value the unpenalised columns get."""

    def sample_scores(self, values: Floats, eta: Floats) -> Floats:
        """The default score of each sample at each step, if the loss is `separable`.

        `eta` has the shape (samples, steps, outputs).
        """
        raise NotImplementedError

    def scores(self, values: Floats, eta: Floats, weights: Floats) -> Floats:
        """Return the samples' mean score at each step."""
        return np.asarray(
            np.einsum("i,ik->k", weights / weights.sum(), self.sample_scores(values, eta))
        )

    def drawn_scores(self, values: Floats, eta: Floats, weights: Floats) -> Floats:
        """Return the mean score for each column of `weights`, as (draws, steps).

        NaN for a column of zeros.
        """
        return divided(weights.T @ self.sample_scores(values, eta), weights.sum(axis=0)[:, None])

    def baseline(self, values: Floats) -> Floats | float:
        """The constant linear predictor that explains none of the variance or deviance."""
        return 0.0

    @abstractmethod
    def field_terms(
        self, values: Floats, eta: Floats, partners: Floats, folds: Array, baseline: Floats
    ) -> Ratio:
        """Return what each sample adds to the `field_measure`, of which higher is better.

        If that compares samples, `partners` has the weights of the others, with a column for each
        draw. Each fold has its own intercept, so samples of different `folds` are not compared.
        """

    def limiting_samples(self, values: Floats) -> Mask | None:
        """Mark the samples that every comparison needs, if the measure compares pairs."""
        return None

    @abstractmethod
    def outcomes(self, eta: Floats, classes: Array | None) -> dict[str, Array]:
        """Return what is predicted, "prediction" first. Some have a column for each output."""

    def describe(self, classes: Array | None) -> str:
        return self.name
