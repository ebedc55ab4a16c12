"""A linear model as scikit-learn's scorers see it. The estimators build on it."""

import copy
from contextlib import suppress
from typing import Any, cast

import numpy as np
import scipy.sparse as sp
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.metrics import check_scoring
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from .._base import Array, ArrayLike, Floats, MatrixLike, checks
from .._base.runtime import thread_setting
from .._data.identity import UNKNOWN
from .._fit.model import Model
from .._fit.predictor import Predictor
from .._losses import LOSSES, losses_for
from .._losses.base import Loss
from .._losses.classes import Classes, Probable
from .validation import Scorer, Trained, default_scores


class Linear(BaseEstimator):
    _loss: Loss
    _identity = UNKNOWN
    _held_out: tuple[MatrixLike, Floats] | None = None  # samples whose predictions are known

    def _show(self, predictor: Predictor) -> None:
        self.coef_, self.intercept_ = predictor.coefs.toarray(), predictor.intercepts
        if not self._loss.labelled and predictor.outputs == 1:
            self.coef_, self.intercept_ = self.coef_[0], self.intercept_[0]
        self._identity = predictor.identity

    def _checked(self, X: MatrixLike) -> MatrixLike:
        return X

    def _decisions(self, X: MatrixLike, offset: ArrayLike | None) -> Floats:
        """With one column per output."""
        if self._held_out is not None and X is self._held_out[0]:
            return self._held_out[1]
        check_is_fitted(self, "coef_")
        coefs, threads = sp.csr_array(np.atleast_2d(self.coef_)), getattr(self, "n_threads", None)
        count = coefs.shape[0]
        predictor = Predictor(coefs, self.intercept_, np.zeros((count, 0)), self._identity, count)
        return predictor(self._checked(X), None, offset, thread_setting(threads))[:, 0]

    def predict(self, X: MatrixLike, *, offset: ArrayLike | None = None) -> Array:
        """The mean of y, the most probable class, or the log hazard ratio."""
        eta = self._decisions(X, offset)
        return self._loss.outcomes(eta, getattr(self, "classes_", None))["prediction"]


class Regressor(RegressorMixin, Linear):
    loss: str = "squared"

    @property
    def _loss(self) -> Loss:  # type: ignore[override]
        return LOSSES[checks.choice(self.loss, "loss", losses_for())]


def _gives_probabilities(classifier: "Classifier") -> bool:
    return isinstance(LOSSES.get(classifier.loss), Probable)


class Classifier(ClassifierMixin, Linear):
    loss: str = losses_for(labelled=True)[0]

    @property
    def _loss(self) -> Any:  # type: ignore[override]
        loss = LOSSES[checks.choice(self.loss, "loss", losses_for(labelled=True))]
        return cast(Classes, loss).for_any_number()

    def decision_function(self, X: MatrixLike, *, offset: ArrayLike | None = None) -> Floats:
        """The linear predictor of each class; of two, that of the second over the first."""
        decisions = self._decisions(X, offset)
        if decisions.shape[1] == 2:
            return decisions[:, 1] - decisions[:, 0]
        return decisions[:, 0] if decisions.shape[1] == 1 else decisions

    @available_if(_gives_probabilities)
    def predict_log_proba(self, X: MatrixLike, *, offset: ArrayLike | None = None) -> Floats:
        """The logarithm of `predict_proba`."""
        return np.asarray(self._loss.log_probabilities(self._decisions(X, offset)))

    @available_if(_gives_probabilities)
    def predict_proba(self, X: MatrixLike, *, offset: ArrayLike | None = None) -> Floats:
        """One column per entry of `classes_`. Each row sums to 1."""
        return np.asarray(np.exp(self.predict_log_proba(X, offset=offset)))


def _stand_in(loss: Loss) -> Linear:
    estimator = Classifier() if loss.labelled else Linear() if loss.timed else Regressor()
    estimator.__dict__.update(loss=loss.name, _loss=loss)
    return estimator


def as_scorer(scoring: Any, model: Model, estimator: Linear | None = None) -> Scorer:
    """It is shown a throwaway copy of the `estimator`, as fitted at each step in turn."""
    if scoring is None:
        return default_scores
    if not (isinstance(scoring, str) or callable(scoring)):
        raise ValueError(f"scoring must be one scorer, by name or as a function, not {scoring!r}")
    if isinstance(scoring, str) and (metric := model.loss.metrics.get(scoring)):
        return lambda model, _, test, eta: np.array(
            [metric(model.y.values[test], each, model.weights[test]) for each in eta[..., 0].T]
        )
    template = estimator or _stand_in(model.loss)
    scorer, classes = check_scoring(None, scoring), model.y.classes
    y = model.y.values if classes is None else classes[model.y.values.astype(int)]
    y = y[:, :2] if model.loss.timed else y
    weighted = model.options.sample_weight is not None

    def score(shown: Linear, X: MatrixLike, test: Array) -> float:
        nonlocal weighted
        if weighted:
            try:
                return float(scorer(shown, X, y[test], sample_weight=model.weights[test]))
            except TypeError as error:
                with suppress(TypeError):
                    unweighted, weighted = float(scorer(shown, X, y[test])), False
                    checks.warn("scoring takes no sample_weight, so held-out samples count alike")
                    return unweighted
                raise error
        return float(scorer(shown, X, y[test]))

    def score_path(model: Model, fold: Trained, test: Array, eta: Floats) -> Floats:
        fits, used, shown = fold.fits, model.weights[test] > 0, copy.copy(template)
        test, eta, scores = test[used], eta[used], np.full(fits.steps, np.nan)
        X = test if isinstance(scoring, str) else model.design.data[test]  # only a function reads X
        shown.__dict__.pop("feature_names_in_", None)  # X has lost its names
        shown.__dict__.update({} if classes is None else {"classes_": classes})
        for k in range(fits.steps):
            shown._show(fits.predictor.at(k))  # noqa: SLF001
            shown._held_out = X, eta[:, k]  # noqa: SLF001
            try:
                scores[k] = score(shown, X, test)
            except ValueError:
                if classes is None or len(np.unique(y[test])) == len(classes):
                    raise
        return scores

    return score_path
