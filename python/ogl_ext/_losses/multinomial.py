"""The log loss of many classes, with an output for each."""

import numpy as np

from .._base import Array, Floats, checks
from .base import Response, Target
from .classes import Probable


class Multinomial(Probable):
    name = "multinomial"
    takes_background = False

    def targets(self, y: Response, weights: Floats) -> list[Target]:
        """A class that has no weight is left out of the fit, and taken to be very rare."""
        super().targets(y, weights)
        present = np.bincount(y.values.astype(int), weights) > 0
        size = 100.0 * len(weights) * present.sum() ** 2  # each class has its own intercept
        checks.require_memory(size, f"a model of {present.sum()} classes")
        own, absent = (tuple(np.flatnonzero(which).tolist()) for which in (present, ~present))
        rare = [Target(-self.certain(weights), absent)] if absent else []
        return [Target(1.0 * np.equal.outer(y.values, own), own), *rare]

    def check_offset(self, offset: Floats) -> None:
        if not np.ptp(offset, axis=1).any() and offset.any():
            checks.warn("an offset that all classes share has no effect: give one for each class")

    def path_classes(self, classes: Array | None, outputs: tuple[int, ...]) -> Array:
        return np.asarray(np.asarray(classes)[[*outputs]])

    def accepts(self, outputs: int, classes: int) -> bool:
        return outputs == classes > 1

    def log_probabilities(self, eta: Floats) -> Floats:
        return np.asarray(eta - np.logaddexp.reduce(eta, axis=-1, keepdims=True))

    def outcomes(self, eta: Floats, classes: Array | None) -> dict[str, Array]:
        return super().outcomes(eta, classes) | {"probability": np.exp(self.log_probabilities(eta))}

    def describe(self, classes: Array | None) -> str:
        return f"multinomial, for {len(np.asarray(classes))} classes"
