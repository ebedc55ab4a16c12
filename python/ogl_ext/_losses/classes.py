"""What the losses of labels share."""

from abc import abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from .._base import Array, ArrayLike, Floats, Mask, checks
from .base import Loss, Ratio, Response, Target, Unfittable
from .concordance import concordant_pairs

_SEPARATED = 1e-9  # of the least weight: a finite optimum has a larger objective


def class_scores(eta: Floats) -> dict[int, Floats]:
    """Return the scores that rank the samples for each class against the rest.

    Of two classes, for the second.
    """
    if eta.shape[1] == 1:
        return {1: eta[:, 0]}
    return dict(enumerate((eta - np.logaddexp.reduce(eta, axis=1, keepdims=True)).T))


class Classes(Loss):
    labelled, field_measure = True, "AUC"

    def response(self, y: ArrayLike, weights: Floats) -> Response:
        labels = checks.one_per(np.asarray(y), "y", len(weights), "row of X")
        classes, codes = checks.distinct(labels, "y")
        self._check_classes(classes, classes[np.unique(codes[weights > 0])])
        return Response(codes.astype(np.float64), classes)

    def _check_classes(self, classes: Array, weighted: Array) -> None:
        if len(weighted) < 2:
            only = checks.examples(weighted)
            raise ValueError(f"a classifier needs at least 2 classes, but y has one class: {only}")

    def targets(self, y: Response, weights: Floats) -> list[Target]:
        if np.ptp(y.values[weights > 0]) == 0:
            raise Unfittable("the training samples lack a class")
        return [Target(y.values)]

    def certain(self, weights: Floats) -> float:
        """The linear predictor for a class that every training sample has.

        The best log odds are infinite. These are the odds against half a sample.
        """
        return float(np.log1p(2 * weights.sum()))

    def check_null(self, objective: float, weights: Floats) -> None:
        if objective < _SEPARATED * weights[weights > 0].min():
            raise Unfittable(
                "the covariates and other unpenalised columns separate the classes, "
                "so their coefficients have no finite optimum: drop or penalise them"
            )

    def field_terms(
        self, values: Floats, eta: Floats, partners: Floats, folds: Array, baseline: Floats
    ) -> Ratio:
        """Return the terms of the AUC; with several outputs, of each class against the rest."""
        # The AUC is the concordance of a study in which the cases die at once.
        counts = [
            concordant_pairs(np.column_stack([0 * values, values == t, folds]), score, partners)
            for t, score in class_scores(eta).items()
        ]
        return Ratio(*map(np.dstack, zip(*counts, strict=True)))

    def has_nothing_to_compare(self, values: Floats, pairs: Array) -> Mask:
        means = np.bincount(pairs, values) / np.bincount(pairs)
        return np.asarray(np.bincount(pairs, values != means[pairs])[pairs] == 0)

    def limiting_samples(self, values: Floats) -> Mask:
        return np.asarray(values != np.argmax(np.bincount(values.astype(int))))

    def outcomes(self, eta: Floats, classes: Array | None) -> dict[str, Array]:
        best = (eta[:, 0] > 0).astype(int) if eta.shape[1] == 1 else eta.argmax(axis=1)
        return {"prediction": np.asarray(classes)[best]}

    def for_any_number(self) -> "Classes":
        """The loss that a classifier uses."""
        return self


class Probable(Classes):
    """The log loss of some model of the classes' probabilities."""

    measure = "log loss"

    @abstractmethod
    def log_probabilities(self, eta: Floats) -> Floats:
        """Return the log probability of each class, on the last axis."""

    def sample_scores(self, values: Floats, eta: Floats) -> Floats:
        return self.log_probabilities(eta)[np.arange(len(values)), :, values.astype(int)]


@dataclass(frozen=True)
class TwoClasses(Classes):
    """One output for two classes. If `against_rest`, more are taken too, with an output each."""

    against_rest: bool = False
    reversed: bool = False  # whether the output is for the class that sorts first

    def response(self, y: ArrayLike, weights: Floats) -> Response:
        values, classes, note = super().response(y, weights)
        if self.reversed:
            return Response(1 - values, np.asarray(classes)[::-1], note)
        return Response(values, classes, note)

    def for_any_number(self) -> "TwoClasses":
        return replace(self, against_rest=True)

    def _check_classes(self, classes: Array, weighted: Array) -> None:
        if self.against_rest:
            super()._check_classes(classes, weighted)
        elif len(present := weighted if len(classes) == 2 else classes) != 2:
            advice = ". The multinomial loss and OverlappingGroupLassoClassifier take more than two"
            raise ValueError(
                f"the {self.name} loss needs two classes, but y has {len(present)}: "
                f"{checks.examples(present)}{advice * (len(present) > 2)}"
            )

    def targets(self, y: Response, weights: Floats) -> list[Target]:
        if not self.against_rest:
            return super().targets(y, weights)
        count, sure, used = int(y.values.max()) + 1, self.certain(weights), weights > 0
        each = [(y.values == k) * 1.0 for k in ([1] if count == 2 else range(count))]
        return [
            Target(own if np.ptp(own[used]) else sure if own[used][0] else -sure, (t,))
            for t, own in enumerate(each)
        ]

    def path_classes(self, classes: Array | None, outputs: tuple[int, ...]) -> Array | None:
        return np.arange(2.0) if self.against_rest else classes  # the rest, and the one
