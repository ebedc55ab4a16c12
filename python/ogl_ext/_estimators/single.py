"""The estimators for one value of alpha."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.types import MatrixLike
from .._fit.path import MAX_ITER
from .._groups.groups import GroupsLike
from .base import Base, Classifier, Regressor

Self = TypeVar("Self", bound="Single")


class Single(Base):
    def __init__(
        self,
        groups: GroupsLike | None = None,
        *,
        alpha: float = 0.01,
        l1_ratio: float = 0.0,
        l1_weights: ArrayLike | None = None,
        overlap: str = "sum",
        fit_intercept: bool = True,
        standardize: bool = False,
        unpenalized: Any = None,
        screening: str = "auto",
        tol: float = 1e-6,
        max_iter: int = MAX_ITER,
        warm_start: bool = False,
        n_threads: int | None = None,
    ) -> None:
        self.groups = groups
        self.alpha = alpha
        self.l1_ratio = l1_ratio
        self.l1_weights = l1_weights
        self.overlap = overlap
        self.fit_intercept = fit_intercept
        self.standardize = standardize
        self.unpenalized = unpenalized
        self.screening = screening
        self.tol = tol
        self.max_iter = max_iter
        self.warm_start = warm_start
        self.n_threads = n_threads

    def fit(
        self: Self, X: MatrixLike, y: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Fit the model, and return the estimator."""
        alphas = checks.strengths(self.alpha, "alpha")
        checks.positive(self.alpha, "alpha")
        task, _, _ = self._prepare(X, y, sample_weight)
        starts = np.atleast_2d(getattr(self, "coef_", []))
        usable = self.warm_start and starts.shape == (len(task.targets), task.design.shape[1])
        self._keep(task, task.fit(alphas, starts if usable else None), 0)
        return self


class OverlappingGroupLasso(Single, Regressor):
    """Minimises ``½ mean (y − Xβ)² + alpha (l1_ratio·‖β‖₁ + (1 − l1_ratio) Σ_g w_g ‖β_g‖)``.

    Parameters
    ----------
    groups : Groups, list of index lists, or dict of name lists, optional
        By default, one group per feature.
    alpha : float
    l1_ratio : float
        From 0 to 1. At 1 this is scikit-learn's ``Lasso``.
    l1_weights : array of shape (n_features,), optional
        Multiplies the ℓ1 term feature by feature.
    unpenalized : list of indices or names, or a mask, optional
        Columns of X that are covariates. They are left out of every term of the penalty.
    warm_start : bool
        Start from the last fit, if it has the same shape.
    overlap, fit_intercept, standardize, screening, tol, max_iter, n_threads
        As for `fit_path`.

    Attributes
    ----------
    coef_, intercept_ : on the scale of X
    selected_groups_ : the names of the nonzero groups, or their indices if they have no names
    dual_gap_ : a bound on the objective's distance from its optimum
    converged_, n_iter_

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(size=(50, 4))
    >>> model = OverlappingGroupLasso({"a": [0, 1], "b": [1, 2, 3]}, alpha=0.1)
    >>> model.fit(X, X[:, 0]).selected_groups_
    ['a']
    """


class OverlappingGroupLassoClassifier(Single, Classifier):
    """`OverlappingGroupLasso` with the mean log loss. Many classes go one against the rest.

    It has the same parameters and attributes, and `classes_`. `coef_` has one row per problem, and
    `selected_groups_` lists the groups that any of them uses.

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(size=(50, 4))
    >>> y = np.where(X[:, 0] > 0, "case", "control")
    >>> OverlappingGroupLassoClassifier([[0, 1], [1, 2, 3]], alpha=0.1).fit(X, y).selected_groups_
    [0]
    """
