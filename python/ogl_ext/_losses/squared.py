"""Half the squared error, of one response or of several."""

import numpy as np

from .._base import Array, ArrayLike, Floats, checks
from .base import Loss, Ratio, Response, Target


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

    def sample_scores(self, values: Floats, eta: Floats) -> Floats:
        return np.asarray(-np.mean((eta - values.reshape(len(values), 1, -1)) ** 2, axis=-1))

    def pair_levels(self, values: Floats, offset: Floats, pairs: Array) -> Floats:
        residuals = values.reshape(offset.shape) - offset
        sums = np.column_stack([np.bincount(pairs, column) for column in residuals.T])
        return np.asarray((sums / np.bincount(pairs)[:, None])[pairs])

    def baseline(self, values: Floats) -> Floats:
        return np.asarray(values.mean(axis=0))

    def field_terms(
        self, values: Floats, eta: Floats, partners: Floats, folds: Array, baseline: Floats
    ) -> Ratio:
        y = values.reshape(eta.shape)
        total = (y - baseline) ** 2
        return Ratio((total - (y - eta) ** 2)[:, None], total[:, None])

    def outcomes(self, eta: Floats, classes: Array | None) -> dict[str, Array]:
        return {"prediction": eta[:, 0] if eta.shape[1] == 1 else eta}
