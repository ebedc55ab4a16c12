"""The estimators that choose alpha by cross-validation."""

import copy
import numbers
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from sklearn.model_selection import check_cv
from sklearn.utils.validation import check_is_fitted

from .._base import Array, ArrayLike, Axes, MatrixLike, checks, plots
from .._fit.model import Model
from .._fit.result import without_duals
from .._fit.solve import Settings
from .._select.resampling import Resampling
from .._select.scoring import as_scorer
from .._select.validation import summarise, validate
from .base import Base, BaseClassifier, BaseRegressor

Self = TypeVar("Self", bound="CrossValidated")


@dataclass(eq=False, repr=False, kw_only=True)
class CrossValidated(Base):
    alphas: int | ArrayLike | None = 100
    alpha_min_ratio: float = 1e-3
    cv: Any = 5
    scoring: Any = None
    rule: str = "best"
    n_jobs: int | None = None
    max_groups: int | None = None
    max_features: int | None = None

    def fit(
        self: Self,
        X: MatrixLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        groups: ArrayLike | None = None,
        offset: ArrayLike | None = None,
    ) -> Self:
        """Choose alpha and refit. Here `groups` labels the samples, as for ``GroupKFold``."""
        model = self._model(X, y, sample_weight=sample_weight, offset=offset)
        return self._fit(model, np.reshape(np.asarray(y), model.y.values.shape), groups, y)

    def _fit(self: Self, model: Model, labels: Array, groups: ArrayLike | None, y: Any) -> Self:
        """The splitter sees the `labels`, and a scorer `y`."""
        grid, total = self._grid(), model.weights.sum()
        balanced = model.loss.fold_labels(model.y.values) is not None
        splitter = check_cv(self.cv, labels, classifier=balanced)
        splits = list(splitter.split(np.empty((len(labels), 1)), labels, groups))
        splits = Resampling.of(model).checked(splits)
        settings = Settings(
            screening=self.screening,
            tol=self.tol,
            max_iter=self.max_iter,
            max_groups=self.max_groups,
            max_features=self.max_features,
            unit=total,
            **grid,
        )
        scorer = as_scorer(self.scoring, model, y, self)
        done = validate(model, settings, splits, self.rule, "alpha_min_ratio", scorer, self.n_jobs)
        self._keep(model, done.fits, done.step)
        self.paths_ = [*map(without_duals, done.fits.paths)]
        self.cv_scores_, self.cv_converged_ = done.scores, done.converged
        self.alphas_ = grid.get("lambdas", self.paths_[0].lambdas / total)[: done.fits.steps]
        self.alpha_ = float(self.alphas_[done.step])
        return self

    def _state(self) -> dict[str, Any]:
        """Leave out any dual points, which an estimator of an earlier release has."""
        state = super()._state()
        if "paths_" not in state:
            return state
        return state | {"paths_": [*map(without_duals, self.paths_)]}

    def get_metadata_routing(self) -> Any:
        """Say what scikit-learn is to pass on. `fit` asks for `groups` if the splitter does."""
        request = super().get_metadata_routing()
        if request.fit.requests.get("groups") is None and hasattr(self.cv, "get_metadata_routing"):
            splitter = getattr(self.cv.get_metadata_routing(), "split", None)
            if alias := getattr(splitter, "requests", {}).get("groups"):
                request = copy.deepcopy(request)
                request.fit.add_request(param="groups", alias=alias)
        return request

    def _grid(self) -> dict[str, Any]:
        if self.alphas is not None and not isinstance(self.alphas, numbers.Integral):
            return {"lambdas": np.sort(checks.strengths(self.alphas, "alphas"))[::-1]}
        count = 100 if self.alphas is None else checks.integer(self.alphas, "alphas")
        ratio = checks.positive(self.alpha_min_ratio, "alpha_min_ratio", below=1)
        return {"n_lambdas": count, "lambda_min_ratio": ratio}

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draw the mean held-out score against alpha, with one standard error either side."""
        check_is_fitted(self, "cv_scores_")
        mean, error = summarise(self.cv_scores_)
        return plots.cross_validation(self.alphas_, mean, error, self.alpha_, "alpha", ax)


@dataclass(eq=False, repr=False, kw_only=True)
class OverlappingGroupLassoCV(CrossValidated, BaseRegressor):
    """`OverlappingGroupLasso`, with alpha chosen by cross-validation over whole paths.

    It also has that class's parameters, except `alpha` and `warm_start`, and its attributes.

    Parameters
    ----------
    alphas : int or array
        The values to try, or the length of a geometric grid from the least that selects nothing.
    alpha_min_ratio : float
        That grid's last value over its first.
    cv : int, splitter, or list of (train, test)
        A number of folds is split as by scikit-learn, without shuffling.
    scoring : str or callable, optional
        Any scikit-learn scorer. By default, minus the mean squared error or deviance.
    rule : {"best", "1se"}
        "1se" takes the largest alpha within one standard error of the best score.
    n_jobs : int, optional
        As for `cross_validate`.
    max_groups, max_features : int, optional
        End the grid before the first alpha at which the fit to all samples selects more.

    Attributes
    ----------
    alpha_ : float
    alphas_ : array
    cv_scores_, cv_converged_ : (folds, alphas)
    paths_ : list of SolutionPath
        The refit on all samples, on the paper's scale: λ is alpha times the total sample weight.
        They have no dual points.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(80, 4))
    >>> model = OverlappingGroupLassoCV({"a": [0, 1], "b": [1, 2, 3]}, rule="1se")
    >>> model.fit(X, X[:, 0] + rng.normal(size=80)).selected_groups_
    ['a']
    """


@dataclass(eq=False, repr=False, kw_only=True)
class OverlappingGroupLassoClassifierCV(CrossValidated, BaseClassifier):
    """`OverlappingGroupLassoClassifier`, with one alpha for all classes chosen by cross-validation.

    As `OverlappingGroupLassoCV`, but folds are stratified and the default score is minus the mean
    loss.

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(size=(80, 4))
    >>> model = OverlappingGroupLassoClassifierCV(alphas=10).fit(X, X[:, 0] > 0)
    >>> model.cv_scores_.shape
    (5, 10)
    """
