"""What the four estimators share: reading the data, keeping a fit, and predicting."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, column_or_1d, validate_data

from .._base import checks
from .._base.types import Array, Floats, MatrixLike
from .._data.design import as_design, is_dask_array
from .._fit.model import Options, sample_weights, thread_setting
from .._fit.path import Settings, warn_unless_converged
from .._io.bed import Genotypes
from .._select import folds
from .task import Fits, Task, column_mask, penalty_terms


class Base(BaseEstimator):
    _loss: str

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _checked(self, X: MatrixLike, *, reset: bool) -> MatrixLike:
        if isinstance(X, Genotypes) or is_dask_array(X):
            return validate_data(self, X, reset=reset, skip_check_array=True)
        return validate_data(self, X, reset=reset, accept_sparse=("csc", "csr", "coo"))

    def _encode(self, y: Array, weights: Floats) -> list[Floats]:
        raise NotImplementedError

    def _prepare(
        self, X: MatrixLike, y: Any, sample_weight: ArrayLike | None
    ) -> tuple[Task, Any, Array]:
        """The task, with X and y as scikit-learn's checks leave them."""
        if y is None:
            raise ValueError(
                f"{type(self).__name__} requires y to be passed, but the target y is None"
            )
        settings = Settings(self.screening, None, self.tol, self.max_iter)
        X = self._checked(X, reset=True)
        names = (*self.feature_names_in_,) if hasattr(self, "feature_names_in_") else None
        design = replace(as_design(X, thread_setting(self.n_threads)), names=names)
        y = checks.one_per(column_or_1d(y, warn=True), "y", design.shape[0], "row of X")
        weights = sample_weights(sample_weight, len(y))
        groups, l1 = penalty_terms(self, design)
        options = Options(
            l1=l1,
            loss=self._loss,
            overlap=self.overlap,
            fit_intercept=self.fit_intercept,
            standardize=self.standardize,
            n_threads=self.n_threads,
            unpenalized=column_mask(self.unpenalized, design),
        )
        return Task(design, self._encode(y, weights), groups, options, settings, weights), X, y

    def _set_coefficients(self, fits: Fits, k: int) -> None:
        self.coef_, self.intercept_ = fits.at(k)
        if self._loss == "squared":
            self.coef_, self.intercept_ = self.coef_[0], self.intercept_[0]

    def _keep(self, task: Task, fits: Fits, k: int) -> None:
        self._set_coefficients(fits, k)
        paths = fits.solved
        active = sorted({g for path in paths for g in path._row(path._group_norms, k)[0]})
        self.selected_groups_ = [paths[0]._group_name(g) for g in active]
        self.dual_gap_ = float(max(path.gaps[k] for path in paths) / task.weights.sum())
        self.converged_ = bool(fits.converged[k])
        self.n_iter_ = max(1, *(int(path.n_iter.sum()) for path in paths))
        for path in paths:
            warn_unless_converged(path, self.tol)

    def _decisions(self, X: MatrixLike) -> Floats:
        """With one column per problem."""
        check_is_fitted(self, "coef_")
        threads, coefs = thread_setting(self.n_threads), sp.csr_array(np.atleast_2d(self.coef_))
        design = as_design(self._checked(X, reset=False), threads)
        return np.asarray(design.times(coefs, threads) + self.intercept_)


class Regressor(RegressorMixin, Base):
    _loss = "squared"

    def _encode(self, y: Array, weights: Floats) -> list[Floats]:
        return [checks.finite(y, "y")]

    def _default_scores(self, y: Array, decisions: Floats, weights: Floats) -> Floats:
        return folds.negative_squared_error(y.astype(float), decisions[..., 0], weights)

    def predict(self, X: MatrixLike) -> Floats:
        """``X @ coef_ + intercept_``."""
        return self._decisions(X)[:, 0]


class Classifier(ClassifierMixin, Base):
    _loss = "logistic"

    def _encode(self, y: Array, weights: Floats) -> list[Floats]:
        classes, codes = checks.distinct(y, "y")
        check_classification_targets(y)
        if np.ptp(codes[weights > 0]) == 0:
            only = checks.examples(y[weights > 0][:1])
            raise ValueError(f"a classifier needs at least 2 classes, but y has one class: {only}")
        self.classes_ = classes
        return [(codes == k) * 1.0 for k in ([1] if len(classes) == 2 else range(len(classes)))]

    def _default_scores(self, y: Array, decisions: Floats, weights: Floats) -> Floats:
        return folds.negative_log_loss(np.searchsorted(self.classes_, y), decisions, weights)

    def decision_function(self, X: MatrixLike) -> Floats:
        """The log odds of the second class, or with more than two, of each against the rest."""
        decisions = self._decisions(X)
        return decisions[:, 0] if decisions.shape[1] == 1 else decisions

    def predict_log_proba(self, X: MatrixLike) -> Floats:
        """The logarithm of `predict_proba`."""
        return folds.log_probabilities(self._decisions(X))

    def predict_proba(self, X: MatrixLike) -> Floats:
        """One column per entry of `classes_`. Each row sums to 1."""
        return np.exp(self.predict_log_proba(X))

    def predict(self, X: MatrixLike) -> Array:
        """The most probable class."""
        decisions = self.decision_function(X)
        best = (decisions > 0).astype(int) if decisions.ndim == 1 else decisions.argmax(axis=1)
        return np.asarray(self.classes_[best])
