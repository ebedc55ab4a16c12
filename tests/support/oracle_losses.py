"""Each loss from its definition: for cvxpy, in NumPy, and its least value along a slope."""

import cvxpy as cp
import numpy as np
from scipy.special import entr, logsumexp, softmax, xlogy


class Separable:
    bounded = True  # its curvature
    dual_error = 1e-9
    outputs = ()  # the shape of one sample's linear predictor

    def __init__(self, y, weights, options):
        self.used = weights > 0
        self.y, self.w = y[self.used], weights[self.used]

    def expression(self, eta):
        return self.w @ self.each(eta[self.used])

    def value(self, eta):
        return self.expression(cp.Constant(eta)).value

    def dual(self, slope, eta):
        """The least of value(eta) + slope @ eta."""
        return self.w @ self.least(self.y - (slope[self.used].T / self.w).T)


class Squared(Separable):
    def each(self, eta):
        return (self.y - eta) ** 2 / 2

    def least(self, mean):
        return (self.y**2 - mean**2) / 2


class Logistic(Separable):
    def each(self, eta):
        return cp.logistic(eta) - cp.multiply(self.y, eta)

    def least(self, mean):
        assert -1e-12 <= mean.min() <= mean.max() <= 1 + 1e-12
        return entr(mean.clip(0, 1)) + entr(1 - mean.clip(0, 1))


class Hinge(Separable):
    bounded = False

    def each(self, eta):
        return cp.pos(1 - cp.multiply(2 * self.y - 1, eta))

    def least(self, mean):
        alpha = (self.y - mean) * (2 * self.y - 1)
        assert -1e-12 <= alpha.min() <= alpha.max() <= 1 + 1e-12
        return alpha


class Poisson(Separable):
    bounded = False

    def each(self, eta):
        return cp.exp(eta) - cp.multiply(self.y, eta) + xlogy(self.y, self.y) - self.y

    def least(self, mean):
        assert mean.min() >= -1e-12
        return entr(mean.clip(0)) + mean + xlogy(self.y, self.y) - self.y


class Responses(Separable):
    """The squared loss of several."""

    def __init__(self, y, weights, options):
        super().__init__(y, weights, options)
        self.outputs = y.shape[1:]

    def each(self, eta):
        return cp.sum((self.y - eta) ** 2, axis=1) / 2

    def least(self, mean):
        return (self.y**2 - mean**2).sum(axis=1) / 2


class Multinomial(Responses):
    def __init__(self, y, weights, options):
        super().__init__(1.0 * np.equal.outer(y, np.unique(y[weights > 0])), weights, options)

    def each(self, eta):
        return cp.log_sum_exp(eta, axis=1) - cp.sum(cp.multiply(self.y, eta), axis=1)

    def least(self, mean):
        assert mean.min() >= -1e-12 and np.abs(mean.sum(axis=1) - 1).max() < 1e-9
        return entr(mean.clip(0)).sum(axis=1)


class Cox:
    bounded, outputs = False, ()
    dual_error = 1e-6  # the chances are taken at the solution, and the solver's lie next to it

    def __init__(self, y, weights, options):
        times, self.events = y[:, 0], y[:, 1] * weights
        strata, entries = options.get("strata", np.zeros(len(y))), options.get("entry", -1)
        self.terms, self.observed = [], []  # a weight, a risk set and its log weights; its events
        for stratum, time in {(strata[i], times[i]) for i in np.flatnonzero(self.events)}:
            present = (entries < time) & (times >= time)
            at_risk = np.flatnonzero((strata == stratum) & present & (weights > 0))
            tied = (times[at_risk] == time) & (self.events[at_risk] > 0)
            total = weights[at_risk] @ tied
            for gone in np.arange(tied.sum()) / tied.sum() * (options.get("ties") != "breslow"):
                logs = np.log(weights[at_risk] * (1 - gone * tied))
                self.terms.append((total / tied.sum(), at_risk, logs))
                self.observed.append(weights[at_risk] * tied / total)

    def expression(self, eta):
        risks = sum(w * cp.log_sum_exp(eta[rows] + logs) for w, rows, logs in self.terms)
        return risks - self.events @ eta

    def value(self, eta):
        risks = sum(w * logsumexp(eta[rows] + logs) for w, rows, logs in self.terms)
        return risks - self.events @ eta

    def dual(self, slope, eta):
        """A lower bound: the entropy of chances that have this slope, near those at eta."""
        residual = self.events.copy()
        for w, rows, logs in self.terms:
            residual[rows] -= w * softmax(eta[rows] + logs)
        share = slope @ residual / (residual @ residual)
        np.testing.assert_allclose(slope, share * residual, atol=1e-4 * np.abs(residual).max())
        total = 0
        for (w, rows, logs), observed in zip(self.terms, self.observed, strict=True):
            chances = share * softmax(eta[rows] + logs) + max(1 - share, 0) * observed
            total += w * (entr(chances).sum() + chances @ logs)
        return total + (slope - share * residual) @ eta


def loss_of(y, weights, options):
    kinds = Squared, Logistic, Poisson, Cox, Hinge, Multinomial
    kind = {kind.__name__.lower(): kind for kind in kinds}[options.get("loss", "squared")]
    return (Responses if kind is Squared and np.ndim(y) == 2 else kind)(y, weights, options)
