"""The log loss of two classes."""

import numpy as np

from .._base import Array, Floats
from .classes import TwoClasses


class Logistic(TwoClasses):
    name, measure = "logistic", "log loss"

    def log_probabilities(self, eta: Floats) -> Floats:
        """One per class. A single output is the log odds of the second of two."""
        each = -np.logaddexp(0, np.concatenate([eta, -eta], -1) if eta.shape[-1] == 1 else -eta)
        return np.asarray(each - np.logaddexp.reduce(each, axis=-1, keepdims=True))

    def scores(self, values: Floats, eta: Floats, weights: Floats) -> Floats:
        own = self.log_probabilities(eta)[np.arange(len(values)), :, values.astype(int)]
        return np.asarray(np.average(own, 0, weights))

    def outcomes(self, eta: Floats, classes: Array | None) -> dict[str, Array]:
        second = np.exp(self.log_probabilities(eta)[:, 1])
        return super().outcomes(eta, classes) | {"probability": second}

    def describe(self, classes: Array | None) -> str:
        return f"logistic, for the odds of {np.asarray(classes)[1]}"

    def certain(self, weights: Floats) -> float:
        """The best log odds are infinite. These are the odds against half a sample."""
        return float(np.log1p(2 * weights.sum()))
