"""The hinge of a support vector machine."""

import numpy as np

from .._base import Array, Floats
from .base import Unfittable
from .classes import TwoClasses


class Hinge(TwoClasses):
    name, measure = "hinge", "mean hinge loss"
    takes_background = False

    def check_null(self, objective: float, weights: Floats) -> None:
        try:
            super().check_null(objective, weights)
        except Unfittable:
            raise Unfittable(
                "the covariates and other unpenalised columns separate the classes, "
                "so the features have nothing to explain: drop or penalise them"
            ) from None

    def sample_scores(self, values: Floats, eta: Floats) -> Floats:
        own = values[:, None] == (1 if eta.shape[-1] == 1 else np.arange(eta.shape[-1]))
        margins = np.where(own[:, None], eta, -eta)
        return np.asarray(-np.maximum(1 - margins, 0).sum(axis=-1))

    def outcomes(self, eta: Floats, classes: Array | None) -> dict[str, Array]:
        return super().outcomes(eta, classes) | {"decision": eta[:, 0]}

    def describe(self, classes: Array | None) -> str:
        return f"hinge, positive for {np.asarray(classes)[1]}"

    def certain(self, weights: Floats) -> float:
        return 1.0
