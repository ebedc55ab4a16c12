"""Scoring the steps of a fold's path with any of scikit-learn's scorers."""

import copy
from contextlib import suppress
from typing import Any

import numpy as np
from sklearn import get_config
from sklearn.metrics import check_scoring

from .._base import Array, Floats, MatrixLike, checks
from .._fit.model import Model
from .._losses.base import Loss
from .folds import Scorer, Trained, default_scores
from .linear import Classifier, Hazards, Linear, Regressor


def _stand_in(loss: Loss) -> Linear:
    estimator = Classifier() if loss.labelled else Hazards() if loss.timed else Regressor()
    estimator.__dict__.update(loss=loss.name, _loss=loss)
    return estimator


def _forms_of_y(model: Model, given: Any) -> list[Any]:
    """A survival outcome with names comes as it was given, or else as two columns of numbers."""
    values, classes = model.y.values, model.y.classes
    if not model.loss.timed:
        return [values if classes is None else classes[values.astype(int)]]
    has_names = hasattr(given, "iloc") or getattr(getattr(given, "dtype", None), "names", None)
    return [given, values[:, :2]] if has_names else [values[:, :2]]


def _wants_weights(scorer: Any) -> bool:
    """Tell whether a scorer takes weights, which it may decline by metadata routing."""
    if not (get_config()["enable_metadata_routing"] and hasattr(scorer, "get_metadata_routing")):
        return True
    requests = getattr(getattr(scorer.get_metadata_routing(), "score", None), "requests", {})
    return requests.get("sample_weight") is not False


class _Caller:
    """Calls a scorer with the first form of y that it accepts, and weights if it takes them."""

    def __init__(self, scorer: Any, model: Model, given: Any) -> None:
        self._scorer, self._weights, self._forms = scorer, model.weights, _forms_of_y(model, given)
        self._weighted = model.options.sample_weight is not None and _wants_weights(scorer)

    def __call__(self, shown: Linear, X: MatrixLike, test: Array) -> float:
        first, *others = self._forms
        try:
            return self._score(shown, X, first, test)
        except Exception:
            for y in others:
                with suppress(Exception):
                    score, self._forms = self._score(shown, X, y, test), [y]
                    return score
            raise

    def _score(self, shown: Linear, X: MatrixLike, y: Any, test: Array) -> float:
        rows = y.iloc[test] if hasattr(y, "iloc") else y[test]
        if not self._weighted:
            return float(self._scorer(shown, X, rows))
        try:
            return float(self._scorer(shown, X, rows, sample_weight=self._weights[test]))
        except TypeError:
            with suppress(TypeError):
                score, self._weighted = float(self._scorer(shown, X, rows)), False
                checks.warn("scoring takes no sample_weight, so held-out samples count alike")
                return score
            raise


def as_scorer(scoring: Any, model: Model, y: Any, estimator: Linear | None = None) -> Scorer:
    """Wrap a scikit-learn scorer, which is shown a copy of the `estimator` at each step."""
    if scoring is None:
        return default_scores
    if not (isinstance(scoring, str) or callable(scoring)):
        raise ValueError(f"scoring must be one scorer, by name or as a function, not {scoring!r}")
    if isinstance(scoring, str) and (metric := model.loss.metrics.get(scoring)):
        return lambda model, _, test, eta: np.array(
            [metric(model.y.values[test], each, model.weights[test]) for each in eta[..., 0].T]
        )
    template, classes = estimator or _stand_in(model.loss), model.y.classes
    score = _Caller(check_scoring(None, scoring), model, y)

    def score_path(model: Model, fold: Trained, test: Array, eta: Floats) -> Floats:
        fits, used, shown = fold.fits, model.weights[test] > 0, copy.copy(template)
        test, eta, scores = test[used], eta[used], np.full(fits.steps, np.nan)
        X = test if isinstance(scoring, str) else model.design.data[test]  # only a function reads X
        shown.__dict__.pop("feature_names_in_", None)  # X has lost its names
        shown.__dict__.update({} if classes is None else {"classes_": classes})
        if isinstance(shown, Hazards):
            strata, everyone = model.options.strata, fold.eta(np.arange(len(model.weights)))
            shown._held_out_strata = None if strata is None else np.ravel(strata)[test]  # noqa: SLF001
        for k in range(fits.steps):
            shown._show(fits.predictor.at(k))  # noqa: SLF001
            shown._held_out = X, eta[:, k]  # noqa: SLF001
            if isinstance(shown, Hazards):
                shown._show_baselines(fold.model, everyone[:, k])  # noqa: SLF001
            try:
                scores[k] = score(shown, X, test)
            except ValueError:
                if classes is None or len(np.unique(model.y.values[test])) == len(classes):
                    raise
        return scores

    return score_path
