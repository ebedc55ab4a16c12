"""The estimators for times to an event."""

from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from .._base import ArrayLike, MatrixLike
from .._fit.model import Model
from .._fit.solve import Fits
from .._losses.baseline import Baseline, pooled
from .._losses.cox import TIES
from .._select.linear import Hazards
from .base import Base
from .cross_validated import CrossValidated
from .single import Single

Self = TypeVar("Self", bound="OverlappingGroupLassoCox")
SelfCV = TypeVar("SelfCV", bound="OverlappingGroupLassoCoxCV")


@dataclass(eq=False, repr=False, kw_only=True)
class Survival(Base, Hazards):
    ties: str = TIES[0]

    def _keep(self, model: Model, fits: Fits, k: int) -> None:
        super()._keep(model, fits, k)
        everyone = np.arange(len(model.weights))
        self._show_baselines(model, model.linear_predictor(fits.predictor.at(k), everyone)[:, 0])

    def _state(self) -> dict[str, Any]:
        """A pickle does not hold the time of any one person's event."""
        state = super()._state()
        if "_baselines" not in state:
            return state
        curves = {label: tuple(pooled(Baseline(*it))) for label, it in self._baselines.items()}
        return state | {"_baselines": curves}


@dataclass(eq=False, repr=False, kw_only=True)
class OverlappingGroupLassoCox(Single, Survival):
    """`OverlappingGroupLasso` with minus the log partial likelihood, over the number of samples.

    y has two columns, the time and the event, or is a structured array as in scikit-survival.
    `predict` gives the log hazard ratio. There is no intercept.

    Parameters
    ----------
    ties : {"efron", "breslow"}
        The rule for events at the same time.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(90, 4))
    >>> y = np.column_stack([rng.exponential(np.exp(-X[:, 0])), rng.random(90) < 0.8])
    >>> model = OverlappingGroupLassoCox({"a": [0, 1], "b": [1, 2, 3]}, alpha=0.15).fit(X, y)
    >>> model.selected_groups_, model.predict_survival(X[:2], [0.5, 1, 2]).shape
    (['a'], (2, 3))
    """

    def fit(
        self: Self,
        X: MatrixLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        offset: ArrayLike | None = None,
        strata: ArrayLike | None = None,
        entry: ArrayLike | None = None,
    ) -> Self:
        """Fit the model, with a baseline hazard for each label in `strata`; `entry` may be late."""
        return self._fit(
            self._model(
                X, y, sample_weight=sample_weight, offset=offset, strata=strata, entry=entry
            )
        )


@dataclass(eq=False, repr=False, kw_only=True)
class OverlappingGroupLassoCoxCV(CrossValidated, Survival):
    """`OverlappingGroupLassoCox`, with alpha chosen by cross-validation.

    As `OverlappingGroupLassoCV`, but the events are spread evenly over the folds. The default score
    is the log partial likelihood of all samples less that of the training samples, per held-out
    sample; `scoring` may also be "concordance".

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(90, 4))
    >>> y = np.column_stack([rng.exponential(np.exp(-X[:, 0])), rng.random(90) < 0.8])
    >>> OverlappingGroupLassoCoxCV(alphas=10).fit(X, y).score(X, y) > 0.6
    True
    """

    def fit(
        self: SelfCV,
        X: MatrixLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        groups: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        strata: ArrayLike | None = None,
        entry: ArrayLike | None = None,
    ) -> SelfCV:
        """Choose alpha and refit. Here `groups` labels the samples, as for ``GroupKFold``."""
        model = self._model(
            X, y, sample_weight=sample_weight, offset=offset, strata=strata, entry=entry
        )
        return self._fit(model, model.y.values[:, 1], groups, y)
