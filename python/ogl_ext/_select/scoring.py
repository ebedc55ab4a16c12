"""A linear model as scikit-learn's scorers see it. The estimators build on it."""

import copy
from itertools import product
from typing import Any, cast

import numpy as np
import scipy.sparse as sp
from sklearn import get_config
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.metrics import accuracy_score, check_scoring, r2_score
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
from .._losses.concordance import concordance
from .._losses.cox import Cox, survival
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

    def score(
        self,
        X: MatrixLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        offset: ArrayLike | None = None,
    ) -> float:
        """R², also for the Poisson loss."""
        return float(r2_score(y, self.predict(X, offset=offset), sample_weight=sample_weight))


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

    def score(
        self,
        X: MatrixLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        offset: ArrayLike | None = None,
    ) -> float:
        """The share of the samples whose class is predicted."""
        return float(accuracy_score(y, self.predict(X, offset=offset), sample_weight=sample_weight))


class Hazards(Linear):
    _loss = Cox()
    _held_out_strata: Array | None = None

    def _show_baselines(self, model: Model, eta: Floats) -> None:
        """`eta` is the linear predictor of all the model's samples."""
        assert isinstance(model.loss, Cox)
        found = model.loss.baselines(model.y.values, eta, model.weights)
        self._baselines = {label: tuple(it) for label, it in found.items()}  # plain, to pickle

    def _strata_of(self, X: MatrixLike, strata: ArrayLike | None) -> ArrayLike | None:
        """A scorer is not told those of the samples that it is given."""
        is_held_out = self._held_out is not None and X is self._held_out[0]
        return self._held_out_strata if strata is None and is_held_out else strata

    def predict_survival(
        self,
        X: MatrixLike,
        times: ArrayLike,
        *,
        strata: ArrayLike | None = None,
        offset: ArrayLike | None = None,
    ) -> Floats:
        """The chance of having had no event by each of the `times`, of shape (samples, times).

        It follows the stratum's baseline hazard, and stays level after the last event.
        """
        eta = self.predict(X, offset=offset)
        return survival(self._baselines, eta, times, self._strata_of(X, strata))

    def score(
        self,
        X: MatrixLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        strata: ArrayLike | None = None,
        offset: ArrayLike | None = None,
    ) -> float:
        """Harrell's concordance: 0.5 is chance, and 1 is perfect. Pairs lie within a stratum."""
        eta = self.predict(X, offset=offset)
        given = 1.0 if sample_weight is None else sample_weight
        weights = checks.one_or_each(given, "sample_weight", len(eta), "sample", signed=False)
        values = Cox(strata=self._strata_of(X, strata)).response(y, weights).values
        return concordance(values, eta, weights)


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
    """With metadata routing, a scorer may decline them."""
    if not (get_config()["enable_metadata_routing"] and hasattr(scorer, "get_metadata_routing")):
        return True
    requests = getattr(getattr(scorer.get_metadata_routing(), "score", None), "requests", {})
    return requests.get("sample_weight") is not False


class _Caller:
    """Calls a scorer with the first form of y that it accepts, and weights if it takes them."""

    def __init__(self, scorer: Any, model: Model, given: Any) -> None:
        self._scorer, self._weights = scorer, model.weights
        self._weighted = model.options.sample_weight is not None and _wants_weights(scorer)
        options = [True, False] if self._weighted else [False]
        self._ways = [*product(_forms_of_y(model, given), options)]

    def __call__(self, shown: Linear, X: MatrixLike, test: Array) -> float:
        errors, ways = [], self._ways
        for y, weighted in ways:
            rows = y.iloc[test] if hasattr(y, "iloc") else y[test]
            weights = {"sample_weight": self._weights[test]} if weighted else {}
            try:
                score = float(self._scorer(shown, X, rows, **weights))
            except Exception as error:
                is_last_form = y is ways[-1][0]
                if is_last_form and not isinstance(error, TypeError):
                    raise
                errors.append(error)
                continue
            if self._weighted and not weighted and errors:
                checks.warn("scoring takes no sample_weight, so held-out samples count alike")
            self._ways = [(y, weighted)]
            return score
        raise errors[0]


def as_scorer(scoring: Any, model: Model, y: Any, estimator: Linear | None = None) -> Scorer:
    """It is shown a throwaway copy of the `estimator`, as fitted at each step in turn."""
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
