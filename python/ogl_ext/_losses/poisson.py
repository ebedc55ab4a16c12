"""Half the Poisson deviance, for counts or rates."""

import numpy as np
from scipy.special import xlogy

from .._base import Array, ArrayLike, Floats, Mask, checks
from .._base.refusals import refuse
from .base import Loss, Ratio, Response, Target, Unfittable

_WIDEST_OFFSET = 230.0  # the logarithm of the largest number that is accepted
_CLEAR_EVIDENCE = 20.0  # a fall in the deviance, over the dispersion, that chance does not give
_LEAST_DISPERSION = 1e-12  # of the total count: below it, a deviance is rounding


class Poisson(Loss):
    name, measure, never_negative = "poisson", "mean Poisson deviance", True
    field_measure = "share of the deviance explained"

    def response(self, y: ArrayLike, weights: Floats) -> Response:
        if checks.numeric(y, "y").shape[1:] > (1,):
            raise ValueError("only the squared loss takes several responses: fit each count alone")
        values = checks.vector(y, "y", len(weights), "row of X")
        if values.min() < 0:
            place = np.argmin(values)
            raise ValueError(
                f"y[{place}] is {values[place]:g}, but a count or a rate cannot be negative: "
                "give the counts themselves, not centred or logged"
            )
        if values.max() > checks.LARGEST:
            raise ValueError("y has values beyond 1e100, whose squares may overflow: rescale it")
        return Response(values)

    def check_offset(self, offset: Floats) -> None:
        if np.abs(offset).max() > _WIDEST_OFFSET:
            raise ValueError(
                f"the offset reaches {offset.flat[np.argmax(np.abs(offset))]:g}, whose "
                "exponential is out of range: give the logarithm of the exposure"
            )

    def _null_deviance(self, values: Floats, offset: Floats, weights: Floats) -> float:
        rate = weights @ values / (weights @ np.exp(offset))
        eta = (offset + np.log(rate))[:, None, None]
        return float(-weights @ self.sample_scores(values, eta)[:, 0])

    def check_response(self, values: Floats, offset: Floats, weights: Floats) -> None:
        """Counts that follow the offset, and not its exponential, show it to be an exposure."""
        if offset.min() <= 0 or not weights @ values:
            return
        given, logged = (
            self._null_deviance(values, it, weights) for it in (offset[:, 0], np.log(offset[:, 0]))
        )
        dispersion = np.maximum(logged / np.sum(weights > 0), weights @ values * _LEAST_DISPERSION)
        if given - logged > _CLEAR_EVIDENCE * dispersion:
            refuse(
                "exposure",
                f"the offset, from {offset.min():.3g} to {offset.max():.3g}, looks like an "
                "exposure: its logarithm fits the counts far better (a deviance of "
                f"{logged:.4g} against {given:.4g})",
                "An offset is added to the log of the rate, so give log(exposure)",
            )

    def targets(self, y: Response, weights: Floats) -> list[Target]:
        if not y.values[weights > 0].any():
            raise Unfittable("every count is 0, so the log of the rate has no finite optimum")
        return [Target(y.values)]

    def sample_scores(self, values: Floats, eta: Floats) -> Floats:
        y, log_mean = values[:, None], np.minimum(eta[..., 0], _WIDEST_OFFSET)
        return np.asarray(-2 * (np.exp(log_mean) - y + xlogy(y, y) - y * log_mean))

    def has_nothing_to_compare(self, values: Floats, pairs: Array) -> Mask:
        return np.asarray(np.bincount(pairs, values)[pairs] == 0)

    def pair_levels(self, values: Floats, offset: Floats, pairs: Array) -> Floats:
        self.check_offset(offset)
        rates = np.bincount(pairs, values) / np.bincount(pairs, np.exp(offset[:, 0]))
        return np.asarray(np.log(rates)[pairs, None])

    def baseline(self, values: Floats) -> float:
        return float(np.log(values.mean()))

    def field_terms(
        self, values: Floats, eta: Floats, partners: Floats, folds: Array, baseline: Floats
    ) -> Ratio:
        total = -self.sample_scores(values, baseline[:, None])[..., None]
        return Ratio(total + self.sample_scores(values, eta[:, None])[..., None], total)

    def outcomes(self, eta: Floats, classes: Array | None) -> dict[str, Array]:
        return {"prediction": np.exp(eta[:, 0])}
