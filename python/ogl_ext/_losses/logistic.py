"""The log loss of two classes."""

import numpy as np

from .._base import Array, Floats
from .classes import Probable, TwoClasses


class Logistic(TwoClasses, Probable):
    name = "logistic"

    def log_probabilities(self, eta: Floats) -> Floats:
        """A single output is the log odds of the second of two."""
        each = -np.logaddexp(0, np.concatenate([eta, -eta], -1) if eta.shape[-1] == 1 else -eta)
        return np.asarray(each - np.logaddexp.reduce(each, axis=-1, keepdims=True))

    def outcomes(self, eta: Floats, classes: Array | None) -> dict[str, Array]:
        second = np.exp(self.log_probabilities(eta)[:, 1])
        return super().outcomes(eta, classes) | {"probability": second}

    def describe(self, classes: Array | None) -> str:
        return f"logistic, for the odds of {np.asarray(classes)[1]}"
