"""How well the chosen model predicts held-out samples, beside the model without any feature."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from .._fit.model import Model
from .validation import HeldOut, Validated, summarise

_CONFIDENCE = 0.95  # of the one-sided, paired t test over the folds
_ROUNDING = 1e-6  # of a score: a smaller gain is none


class Performance(NamedTuple):
    """Means over the folds. Higher is better."""

    measure: str
    model: float
    null: float
    error: float  # of their difference
    better: bool


def performance(model: Model, done: Validated) -> Performance | None:
    """In the field's measure, or by the loss if the folds are too small for that.

    The validation must have been `with_null`.
    """
    loss, y = model.loss, model.y

    def scores(fold: HeldOut) -> list[float]:
        assert fold.null_eta is not None
        values, weights = y.values[fold.test], model.weights[fold.test]
        fields = [loss.field_score(values, eta, weights, y) for eta in (fold.eta, fold.null_eta)]
        return [*fields, fold.score, fold.null_score]

    found = np.array([*map(scores, done.held_out)])
    measures = {loss.field_measure: found[:, :2], f"score ({loss.measure}, negated)": found[:, 2:]}
    for measure, pairs in measures.items():
        if len(pairs := pairs[np.isfinite(pairs).all(axis=1)]) > 1:
            (gain,), (error,) = summarise(pairs[:, :1] - pairs[:, 1:])
            least = stdtrit(len(pairs) - 1, _CONFIDENCE) * error + _ROUNDING * np.abs(pairs).mean()
            ours, null = pairs.mean(axis=0)
            return Performance(measure, ours, null, error, bool(gain > least))
    return None
