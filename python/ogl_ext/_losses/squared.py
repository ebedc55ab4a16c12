"""Half the squared error, of one response or of several."""

import numpy as np

from .._base import Array, ArrayLike, Floats, checks
from .base import Loss, Response, Target


class Squared(Loss):
    name, measure, field_measure, several = "squared", "mean squared error", "R²", True
    additive_noise = True

    def response(self, y: ArrayLike, weights: Floats) -> Response:
        values = checks.numeric(y, "y")
        if not (values.ndim == 2 and len(values) == len(weights) and values.shape[1] > 1):
            values = checks.one_per(values, "y", len(weights), "row of X")
        values = checks.finite(values, "y")
        if np.abs(values).max() > checks.LARGEST:
            raise ValueError("y has values beyond 1e100, whose squares may overflow: rescale it")
        return Response(values)

    def targets(self, y: Response, weights: Floats) -> list[Target]:
        return [Target(y.values, tuple(range(y.values[0].size)))]

    def accepts(self, outputs: int, classes: int) -> bool:
        return outputs > 0 == classes

    def scores(self, values: Floats, eta: Floats, weights: Floats) -> Floats:
        errors = (eta - values.reshape(len(values), 1, -1)) ** 2
        return np.asarray(-np.average(errors.mean(axis=-1), 0, weights))

    def field_score(self, values: Floats, eta: Floats, weights: Floats, whole: Response) -> float:
        errors = np.average((eta - values.reshape(eta.shape)) ** 2, 0, weights)
        variances = np.atleast_1d(whole.values.var(axis=0))
        return float(np.mean(1 - errors / variances)) if variances.all() else np.nan

    def outcomes(self, eta: Floats, classes: Array | None) -> dict[str, Array]:
        return {"prediction": eta[:, 0] if eta.shape[1] == 1 else eta}
