"""The estimators that choose alpha by cross-validation."""

from __future__ import annotations

import copy
import numbers
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike
from sklearn.metrics import check_scoring
from sklearn.model_selection import check_cv
from sklearn.utils.validation import check_is_fitted

from .._base import checks
from .._base.types import Array, Flags, Floats, MatrixLike
from .._fit.path import MAX_ITER, Grid
from .._groups.groups import GroupsLike
from .._select import folds
from .base import Base, Classifier, Regressor
from .task import Fits, Task

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Self = TypeVar("Self", bound="CrossValidated")


class CrossValidated(Base):
    def __init__(
        self,
        groups: GroupsLike | None = None,
        *,
        alphas: int | ArrayLike | None = 100,
        alpha_min_ratio: float = 1e-3,
        cv: Any = 5,
        scoring: Any = None,
        rule: str = "best",
        n_jobs: int | None = None,
        l1_ratio: float = 0.0,
        l1_weights: ArrayLike | None = None,
        overlap: str = "sum",
        fit_intercept: bool = True,
        standardize: bool = False,
        unpenalized: Any = None,
        screening: str = "auto",
        tol: float = 1e-6,
        max_iter: int = MAX_ITER,
        n_threads: int | None = None,
    ) -> None:
        self.groups = groups
        self.alphas = alphas
        self.alpha_min_ratio = alpha_min_ratio
        self.cv = cv
        self.scoring = scoring
        self.rule = rule
        self.n_jobs = n_jobs
        self.l1_ratio = l1_ratio
        self.l1_weights = l1_weights
        self.overlap = overlap
        self.fit_intercept = fit_intercept
        self.standardize = standardize
        self.unpenalized = unpenalized
        self.screening = screening
        self.tol = tol
        self.max_iter = max_iter
        self.n_threads = n_threads

    def fit(
        self: Self,
        X: MatrixLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Choose alpha and refit. Here `groups` labels the samples, as for ``GroupKFold``."""
        checks.choice(self.rule, "rule", folds.RULES)
        task, X, labels = self._prepare(X, y, sample_weight)
        splitter = check_cv(self.cv, labels, classifier=self._loss == "logistic")
        splits = list(splitter.split(np.empty((len(labels), 1)), labels, groups))
        scorer = None if self.scoring is None else check_scoring(self, self.scoring)
        alphas = self._grid(task)

        def run(fold: folds.Fold) -> tuple[Floats, Flags, bool]:
            options = replace(task.options, n_threads=fold.n_threads)
            fits = replace(task, weights=fold.weights, options=options).fit(alphas)
            held_out, weights = labels[fold.test], task.weights[fold.test]
            if scorer is None:
                decisions = fits.decisions(fold.n_threads)[fold.test]
                scores = self._default_scores(held_out, decisions, weights)
            else:
                rows = (X.tocsr() if sp.issparse(X) else X)[fold.test]
                extra = {} if sample_weight is None else {"sample_weight": weights}
                step = copy.copy(self).set_params(n_threads=fold.n_threads)
                scores = step._score_path(fits, scorer, rows, held_out, extra)
            return scores, fits.converged, len(fits.solved) < len(fits.paths)

        results = folds.run_folds(run, splits, task.weights, self.n_jobs, self.n_threads)
        scores, converged, lacking = (np.array(part) for part in zip(*results, strict=True))
        if lacking.any():
            checks.warn(
                f"the training samples of folds {np.flatnonzero(lacking).tolist()} lack a class, "
                "which those folds take to be very rare. Stratified folds avoid this"
            )
        folds.warn_unless_converged(converged)
        k = folds.choose(alphas, scores, self.rule)
        final = task.fit(alphas)
        self._keep(task, final, k)
        self.alphas_, self.alpha_, self.paths_ = alphas, float(alphas[k]), final.solved
        self.cv_scores_, self.cv_converged_ = scores, converged
        return self

    def _grid(self, task: Task) -> Floats:
        if self.alphas is not None and not isinstance(self.alphas, numbers.Integral):
            return np.sort(checks.strengths(self.alphas, "alphas"))[::-1]
        count = 100 if self.alphas is None else checks.integer(self.alphas, "alphas")
        ratio = checks.positive(self.alpha_min_ratio, "alpha_min_ratio", below=1)
        return Grid(None, count, ratio).values(task.alpha_max)

    def _score_path(
        self, fits: Fits, scorer: Any, X: Any, y: Array, extra: dict[str, Any]
    ) -> Floats:
        """Shows the scorer this estimator, a throwaway copy, as fitted at each step in turn."""
        if hasattr(self, "feature_names_in_"):
            del self.feature_names_in_  # X has lost its names
        scores = np.full(fits.steps, np.nan)
        for k in range(fits.steps):
            self._set_coefficients(fits, k)
            try:
                scores[k] = scorer(self, X, y, **extra)
            except ValueError:
                if self._loss == "squared" or len(np.unique(y)) == len(self.classes_):
                    raise
        return scores

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draw the mean held-out score against alpha, with one standard error either side."""
        from .._report import plots

        check_is_fitted(self, "cv_scores_")
        axes = plots.axes_or_new(ax)
        return plots.cross_validation(self.alphas_, self.cv_scores_, self.alpha_, "alpha", axes)


class OverlappingGroupLassoCV(CrossValidated, Regressor):
    """`OverlappingGroupLasso`, with alpha chosen by cross-validation over whole paths.

    Parameters
    ----------
    alphas : int or array
        The values to try, or the length of a geometric grid from the least that selects nothing.
    alpha_min_ratio : float
        That grid's last value over its first.
    cv : int, splitter, or list of (train, test)
    scoring : str or callable, optional
        Any scikit-learn scorer. By default, minus the mean squared error.
    rule : {"best", "1se"}
        "1se" takes the largest alpha within one standard error of the best score.
    n_jobs : int, optional
        Folds run at once. They share `n_threads`; by default each fold gets one thread.

    The other parameters are those of `OverlappingGroupLasso`.

    Attributes
    ----------
    alpha_, alphas_
    cv_scores_, cv_converged_ : (folds, alphas)
    paths_ : list of SolutionPath
        The refit on all samples, on the paper's scale: λ is alpha times the total sample weight.

    The other attributes are those of `OverlappingGroupLasso`.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(80, 4))
    >>> model = OverlappingGroupLassoCV({"a": [0, 1], "b": [1, 2, 3]}, rule="1se")
    >>> model.fit(X, X[:, 0] + rng.normal(size=80)).selected_groups_
    ['a']
    """


class OverlappingGroupLassoClassifierCV(CrossValidated, Classifier):
    """`OverlappingGroupLassoClassifier`, with one alpha for all classes chosen by cross-validation.

    As `OverlappingGroupLassoCV`, but folds are stratified and the default score is minus the log
    loss.

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(size=(80, 4))
    >>> model = OverlappingGroupLassoClassifierCV(alphas=10).fit(X, X[:, 0] > 0)
    >>> model.cv_scores_.shape
    (5, 10)
    """
