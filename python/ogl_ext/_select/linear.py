"""A linear model as scikit-learn's scorers see it. The estimators build on it."""

from typing import Any, cast

import numpy as np
import scipy.sparse as sp
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.metrics import accuracy_score, r2_score
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from .._base import Array, ArrayLike, Floats, MatrixLike, checks
from .._base.refusals import accepting
from .._base.runtime import thread_setting
from .._data.identity import UNKNOWN
from .._fit.model import Model
from .._fit.predictor import Predictor
from .._losses import LOSSES, losses_for
from .._losses.base import Loss
from .._losses.classes import Classes, Probable
from .._losses.concordance import concordance
from .._losses.cox import Cox, survival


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
        """Return the linear predictor, with one column per output."""
        if self._held_out is not None and X is self._held_out[0]:
            return self._held_out[1]
        check_is_fitted(self, "coef_")
        coefs, threads = sp.csr_array(np.atleast_2d(self.coef_)), getattr(self, "n_threads", None)
        count = coefs.shape[0]
        predictor = Predictor(coefs, self.intercept_, np.zeros((count, 0)), self._identity, count)
        with accepting(getattr(self, "accept", None)):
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
        """Return the probabilities, with one column per entry of `classes_`. Each row sums to 1."""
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
        """Keep the baseline hazards. `eta` is the linear predictor of all the model's samples."""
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
