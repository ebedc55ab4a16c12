"""What the losses of labels share."""

from abc import abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from .._base import Array, ArrayLike, Floats, checks
from .base import Loss, Response, Unfittable

_SEPARATED = 1e-9  # of the least weight: a finite optimum has a larger objective


class Classes(Loss):
    labelled = True

    def response(self, y: ArrayLike, weights: Floats) -> Response:
        labels = checks.one_per(np.asarray(y), "y", len(weights), "row of X")
        classes, codes = checks.distinct(labels, "y")
        self._check_classes(classes, classes[np.unique(codes[weights > 0])])
        return Response(codes.astype(np.float64), classes)

    def _check_classes(self, classes: Array, weighted: Array) -> None:
        if len(weighted) < 2:
            only = checks.examples(weighted)
            raise ValueError(f"a classifier needs at least 2 classes, but y has one class: {only}")

    def problems(self, values: Floats, weights: Floats) -> list[Floats | float]:
        if np.ptp(values[weights > 0]) == 0:
            raise Unfittable("the training samples lack a class")
        return [values]

    def check_null(self, objective: float, weights: Floats) -> None:
        if objective < _SEPARATED * weights[weights > 0].min():
            raise Unfittable(
                "the covariates and other unpenalised columns separate the classes, "
                "so their coefficients have no finite optimum: drop or penalise them"
            )

    def outcomes(self, eta: Floats, classes: Array | None) -> dict[str, Array]:
        best = (eta[:, 0] > 0).astype(int) if eta.shape[1] == 1 else eta.argmax(axis=1)
        return {"prediction": np.asarray(classes)[best]}

    def for_any_number(self) -> "Classes":
        """The loss that a classifier uses."""
        return self


@dataclass(frozen=True)
class TwoClasses(Classes):
    """One output for two classes. If `against_rest`, more are taken too, with an output each."""

    against_rest: bool = False

    def for_any_number(self) -> "TwoClasses":
        return replace(self, against_rest=True)

    def _check_classes(self, classes: Array, weighted: Array) -> None:
        if self.against_rest:
            super()._check_classes(classes, weighted)
        elif len(present := weighted if len(classes) == 2 else classes) != 2:
            raise ValueError(
                f"the {self.name} loss needs two classes, but y has {len(present)}: "
                f"{checks.examples(present)}. The multinomial loss and "
                "OverlappingGroupLassoClassifier take more than two"
            )

    def problems(self, values: Floats, weights: Floats) -> list[Floats | float]:
        if not self.against_rest:
            return super().problems(values, weights)
        count = int(values.max()) + 1
        targets = [(values == k) * 1.0 for k in ([1] if count == 2 else range(count))]
        sure, used = self.certain(weights), weights > 0
        return [t if np.ptp(t[used]) else sure if t[used][0] else -sure for t in targets]

    @abstractmethod
    def certain(self, weights: Floats) -> float:
        """The linear predictor for a class that every training sample has."""

    def path_classes(self, classes: Array | None) -> Array | None:
        return np.arange(2.0) if self.against_rest else classes  # the rest, and the one
