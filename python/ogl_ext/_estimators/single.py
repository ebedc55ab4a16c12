"""The estimators for one value of alpha."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from .._base import ArrayLike, MatrixLike, checks
from .._fit.model import Model
from .._fit.solve import Settings, solve
from .base import Base, BaseClassifier, BaseRegressor

Self = TypeVar("Self", bound="Single")


@dataclass(eq=False, repr=False, kw_only=True)
class Single(Base):
    alpha: float = 0.01
    warm_start: bool = False

    def fit(
        self: Self,
        X: MatrixLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        offset: ArrayLike | None = None,
    ) -> Self:
        """Fit the model, and return the estimator. `offset` is added to the linear predictor."""
        return self._fit(self._model(X, y, sample_weight=sample_weight, offset=offset))

    def _fit(self: Self, model: Model) -> Self:
        alphas = checks.strengths(self.alpha, "alpha")
        checks.positive(self.alpha, "alpha")
        starts = np.atleast_2d(getattr(self, "coef_", []))
        settings = Settings(
            screening=self.screening,
            tol=self.tol,
            max_iter=self.max_iter,
            lambdas=alphas,
            unit=model.weights.sum(),
        )
        usable = self.warm_start and starts.shape == (model.outputs, self.n_features_in_)
        usable = usable and not getattr(self, "background_", 0)  # coef_ is then dense
        fits = solve(model, settings, starts=starts if usable else None)
        self._keep(model, fits, 0)
        settings.warn_unless_converged(fits.paths)
        return self


@dataclass(eq=False, repr=False, kw_only=True)
class OverlappingGroupLasso(Single, BaseRegressor):
    """Minimises ``½ mean (y − Xβ)² + alpha (l1_ratio·‖β‖₁ + (1 − l1_ratio) Σ_g w_g ‖β_g‖)``.

    A ridge adds ``alpha·l2·‖β‖²/2``. The parameters that are not listed are those of `fit_path`.

    Parameters
    ----------
    groups : Groups, list of index lists, or dict of name lists, optional
        By default, one group per feature.
    alpha : float
        λ over the total sample weight.
    loss : {"squared", "poisson"}
        The first takes several responses too, and `coef_` then has a row for each. The second is
        half the mean deviance, and predicts the expected count; `score` is still R².
    l1_ratio : float
        From 0 to 1. At 1 this is scikit-learn's ``Lasso``.
    l1_weights : array of shape (n_features,), optional
        Multiplies the ℓ1 term feature by feature.
    unpenalized : list of indices or names, or a mask, optional
        Columns of X that are covariates. They are left out of every term of the penalty.
    warm_start : bool
        Start from the last fit, if it has the same shape and had no background.

    Attributes
    ----------
    coef_, intercept_ : array or float
        On the scale of X. With a background, `coef_` is the sum of both parts.
    background_ : float
        The share that the background was given.
    selected_groups_ : list
        The names of the nonzero groups, or their indices if they have no names.
    dual_gap_ : float
        A bound on the objective's distance from its optimum.
    converged_ : bool
    n_iter_ : int

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(size=(50, 4))
    >>> model = OverlappingGroupLasso({"a": [0, 1], "b": [1, 2, 3]}, alpha=0.1)
    >>> model.fit(X, X[:, 0]).selected_groups_
    ['a']
    """


@dataclass(eq=False, repr=False, kw_only=True)
class OverlappingGroupLassoClassifier(Single, BaseClassifier):
    """`OverlappingGroupLasso` for labels. It has the same parameters, attributes and `classes_`.

    Parameters
    ----------
    loss : {"logistic", "multinomial", "hinge"}
        The multinomial loss selects a group for all classes at once, and `coef_` has a row for
        each. The others fit each of three or more classes against the rest, and `selected_groups_`
        lists the groups that any of them uses. The hinge gives no probabilities.

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(size=(50, 4))
    >>> y = np.where(X[:, 0] > 0, "case", "control")
    >>> OverlappingGroupLassoClassifier([[0, 1], [1, 2, 3]], alpha=0.1).fit(X, y).selected_groups_
    [0]
    """
