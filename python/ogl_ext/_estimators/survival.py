"""The estimators for times to an event."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from .._base import ArrayLike, Floats, MatrixLike, checks
from .._fit.model import Model
from .._fit.solve import Fits
from .._losses.concordance import concordance
from .._losses.cox import TIES, Cox, survival
from .base import Base
from .cross_validated import CrossValidated
from .single import Single

Self = TypeVar("Self", bound="OverlappingGroupLassoCox")
SelfCV = TypeVar("SelfCV", bound="OverlappingGroupLassoCoxCV")


@dataclass(eq=False, repr=False, kw_only=True)
class Survival(Base):
    _loss = Cox()

    ties: str = TIES[0]

    def _keep(self, model: Model, fits: Fits, k: int) -> None:
        super()._keep(model, fits, k)
        assert isinstance(model.loss, Cox)
        eta = model.linear_predictor(fits.predictor.at(k), np.arange(len(model.weights)))[:, 0]
        found = model.loss.baselines(model.y.values, eta, model.weights)
        self._baselines = {
            label: tuple(curve) for label, curve in found.items()
        }  # plain, to pickle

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
        return survival(self._baselines, eta, times, strata)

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
        return concordance(Cox(strata=strata).response(y, weights).values, eta, weights)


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
    ) -> Self:
        """Fit the model, with a baseline hazard for each label in `strata`."""
        return self._fit(
            self._model(X, y, sample_weight=sample_weight, offset=offset, strata=strata)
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
    ) -> SelfCV:
        """Choose alpha and refit. Here `groups` labels the samples, as for ``GroupKFold``."""
        model = self._model(X, y, sample_weight=sample_weight, offset=offset, strata=strata)
        return self._fit(model, model.y.values[:, 1], groups)
