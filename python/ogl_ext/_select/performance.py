"""How well the chosen model predicts held-out samples, beside the model without any feature."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from .._base import runtime
from .._fit.model import Model
from .._fit.solve import null_fit
from .validation import HeldOut, Trained, Validated, default_scores, summarise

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
    """In the field's measure, or by the loss if the folds are too small for that."""
    loss, y = model.loss, model.y

    def scores(fold: HeldOut, threads: int) -> list[float]:
        train, test, eta, score = fold
        part = model.trained_on(train, threads)
        null = Trained(part, null_fit(part))
        both, weights = (eta, (plain := null.eta(test))[:, 0]), model.weights[test]
        fields = [loss.field_score(y.values[test], each, weights, y) for each in both]
        return [*fields, score, default_scores(model, null, test, plain)[0]]

    found = np.array(runtime.side_by_side(scores, done.held_out, None, model.threads))
    measures = {loss.field_measure: found[:, :2], f"score ({loss.measure}, negated)": found[:, 2:]}
    for measure, pairs in measures.items():
        if len(pairs := pairs[np.isfinite(pairs).all(axis=1)]) > 1:
            (gain,), (error,) = summarise(pairs[:, :1] - pairs[:, 1:])
            least = stdtrit(len(pairs) - 1, _CONFIDENCE) * error + _ROUNDING * np.abs(pairs).mean()
            ours, null = pairs.mean(axis=0)
            return Performance(measure, ours, null, error, bool(gain > least))
    return None
