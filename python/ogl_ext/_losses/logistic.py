"""The log loss of two classes, and of each of many against the rest."""

import numpy as np

from .._base import Array, ArrayLike, Floats, checks
from .base import Loss, Response, Unfittable

_SEPARATED = 1e-9  # of the least weight: a finite optimum has a larger objective


class Logistic(Loss):
    name, measure, labelled = "logistic", "log loss", True

    def response(self, y: ArrayLike, weights: Floats) -> Response:
        labels = checks.one_per(np.asarray(y), "y", len(weights), "row of X")
        classes, codes = checks.distinct(labels, "y")
        self._check_classes(classes, classes[np.unique(codes[weights > 0])])
        return Response(codes.astype(np.float64), classes)

    def _check_classes(self, classes: Array, weighted: Array) -> None:
        if len(present := weighted if len(classes) == 2 else classes) != 2:
            raise ValueError(
                f"the logistic loss needs two classes, but y has {len(present)}: "
                f"{checks.examples(present)}. OverlappingGroupLassoClassifier takes more than two"
            )

    def problems(self, values: Floats, weights: Floats) -> list[Floats | float]:
        if np.ptp(values[weights > 0]) == 0:
            raise Unfittable("the training samples lack a class")
        return [values]

    def check_null(self, objective: float, weights: Floats) -> None:
        if objective < _SEPARATED * weights[weights > 0].min():
            raise Unfittable(
                "the covariates and other unpenalised columns separate the two classes, "
                "so their coefficients have no finite optimum: drop or penalise them"
            )

    def log_probabilities(self, eta: Floats) -> Floats:
        """One per class. A single output is the log odds of the second of two."""
        each = -np.logaddexp(0, np.concatenate([eta, -eta], -1) if eta.shape[-1] == 1 else -eta)
        return np.asarray(each - np.logaddexp.reduce(each, axis=-1, keepdims=True))

    def scores(self, values: Floats, eta: Floats, weights: Floats) -> Floats:
        own = self.log_probabilities(eta)[np.arange(len(values)), :, values.astype(int)]
        return np.asarray(np.average(own, 0, weights))

    def outcomes(self, eta: Floats, classes: Array | None) -> dict[str, Array]:
        best = (eta[:, 0] > 0).astype(int) if eta.shape[1] == 1 else eta.argmax(axis=1)
        second = np.exp(self.log_probabilities(eta)[:, 1])
        return {"prediction": np.asarray(classes)[best], "probability": second}

    def describe(self, classes: Array | None) -> str:
        return f"logistic, for the odds of {np.asarray(classes)[1]}"


class OneAgainstRest(Logistic):
    """One output for two classes, and otherwise one for each."""

    def _check_classes(self, classes: Array, weighted: Array) -> None:
        if len(weighted) < 2:
            only = checks.examples(weighted)
            raise ValueError(f"a classifier needs at least 2 classes, but y has one class: {only}")

    def problems(self, values: Floats, weights: Floats) -> list[Floats | float]:
        count = int(values.max()) + 1
        targets = [(values == k) * 1.0 for k in ([1] if count == 2 else range(count))]
        # With one label the best log odds are infinite. Take those of half a sample of the other.
        odds, used = float(np.log1p(2 * weights.sum())), weights > 0
        return [t if np.ptp(t[used]) else odds if t[used][0] else -odds for t in targets]

    def path_classes(self, classes: Array | None) -> Array:
        return np.arange(2.0)  # the rest, and the one
