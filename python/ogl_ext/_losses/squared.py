"""Half the squared error."""

import numpy as np

from .._base import Array, ArrayLike, Floats, checks
from .base import Loss, Response


class Squared(Loss):
    name, measure = "squared", "mean squared error"

    def response(self, y: ArrayLike, weights: Floats) -> Response:
        values = checks.vector(y, "y", len(weights), "row of X")
        if np.abs(values).max() > checks.LARGEST:
            raise ValueError("y has values beyond 1e100, whose squares may overflow: rescale it")
        return Response(values)

    def scores(self, values: Floats, eta: Floats, weights: Floats) -> Floats:
        return np.asarray(-np.average((eta[..., 0] - values[:, None]) ** 2, 0, weights))

    def outcomes(self, eta: Floats, classes: Array | None) -> dict[str, Array]:
        return {"prediction": eta[:, 0]}
