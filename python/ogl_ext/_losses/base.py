"""What the rest of the package may ask of a loss."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from .._base import Array, ArrayLike, Floats


class Unfittable(ValueError):
    """These samples give no finite optimum. A fold that raises it is left out."""


class Response(NamedTuple):
    values: Floats
    classes: Array | None = None  # if so, the values are places among them


class Loss(ABC):
    """A linear predictor `eta` has samples on its first axis, and outputs on its last."""

    name: str  # here, in the compiled core and in stored files
    measure: str  # what `scores` is minus
    labelled = False  # whether y holds classes

    @abstractmethod
    def response(self, y: ArrayLike, weights: Floats) -> Response:
        """Checks y."""

    def problems(self, values: Floats, weights: Floats) -> list[Floats | float]:
        """For each output: what the core is to fit, or else a constant linear predictor."""
        return [values]

    def path_classes(self, classes: Array | None) -> Array | None:
        return classes

    def check_null(self, objective: float, weights: Floats) -> None:  # noqa: B027
        """May refuse the fit, given the objective of the unpenalised part alone."""

    @abstractmethod
    def scores(self, values: Floats, eta: Floats, weights: Floats) -> Floats:
        """The default score of held-out samples, for `eta` of shape (samples, steps, outputs)."""

    @abstractmethod
    def outcomes(self, eta: Floats, classes: Array | None) -> dict[str, Array]:
        """The columns of a table of predictions. The first is "prediction"."""

    def describe(self, classes: Array | None) -> str:
        return self.name
