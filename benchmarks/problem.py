"""A problem, and the check of an answer. Any peer's environment can load it."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.special import logit, logsumexp, xlogy


class Answer(NamedTuple):
    """One row for each λ. With T outputs, each feature has T coefficients in a row."""

    coefs: np.ndarray | sp.csr_array
    intercepts: np.ndarray | float = 0.0
    parts: np.ndarray | sp.csr_array | None = None  # latent: the norm of each group's own part
    seconds: float | None = None  # if the solver keeps its own time


def _dense(a: np.ndarray | sp.csr_array) -> np.ndarray:
    return a.toarray() if sp.issparse(a) else a


def _efron(y: np.ndarray, fits: np.ndarray) -> np.ndarray:
    (times, events), risks = y.T, np.exp(fits)
    total = -fits @ events
    for time in np.unique(times[events > 0]):
        tied = (times == time) * events
        gone = np.outer(risks @ tied, np.arange(tied.sum()) / tied.sum())
        total += np.log((risks @ (times >= time))[:, None] - gone).sum(axis=1)
    return total


LOSSES = {
    "squared": lambda y, fits: ((y - fits) ** 2 / 2).reshape(len(fits), -1).sum(axis=1),
    "multinomial": lambda y, fits: (logsumexp(fits, axis=2) - (y * fits).sum(axis=2)).sum(axis=1),
    "logistic": lambda y, fits: (np.logaddexp(0, fits) - y * fits).sum(axis=1),
    "poisson": lambda y, fits: (np.exp(fits) - y * fits + xlogy(y, y) - y).sum(axis=1),
    "cox": _efron,
}


@dataclass
class Problem:
    X: np.ndarray  # centred
    y: np.ndarray  # squared: centred too; Cox: time and event; multinomial: 0 or 1 for each class
    groups: list[np.ndarray]
    l1: float
    loss: str
    latent: bool
    intercept: bool
    lambdas: np.ndarray
    optima: np.ndarray

    @property
    def options(self) -> dict[str, object]:
        return {
            "l1": self.l1,
            "loss": self.loss,
            "overlap": "latent" if self.latent else "sum",
            "fit_intercept": self.intercept,
        }

    @property
    def response(self) -> np.ndarray:
        return self.y.argmax(axis=1) if self.loss == "multinomial" else self.y

    @property
    def outputs(self) -> tuple[int, ...]:
        """The shape of one sample's linear predictor."""
        return () if self.loss == "cox" else self.y.shape[1:]

    def objectives(self, answer: Answer) -> np.ndarray:
        coefs = _dense(answer.coefs).reshape(len(self.lambdas), self.X.shape[1], -1)
        if self.latent:
            norms = _dense(answer.parts)
        else:
            norms = np.transpose([np.linalg.norm(coefs[:, g], axis=(1, 2)) for g in self.groups])
        penalty = self.l1 * np.abs(coefs).sum((1, 2)) + norms @ np.sqrt([*map(len, self.groups)])
        fits = np.tensordot(coefs, self.X, (1, 1)).swapaxes(1, 2)
        fits = fits + np.reshape(answer.intercepts, (-1, 1, coefs.shape[2]))
        fits = fits.reshape(*fits.shape[:2], *self.outputs)
        return LOSSES[self.loss](self.y, fits) + self.lambdas * penalty

    def is_solved_by(self, answer: Answer) -> bool:
        if answer.coefs.shape[0] != len(self.lambdas):
            return False
        link = {"logistic": logit, "poisson": np.log, "multinomial": np.log}.get(self.loss)
        constant = link(self.y.mean(axis=0)) if link and self.intercept else 0.0
        null = LOSSES[self.loss](self.y, np.full((1, len(self.y), *self.outputs), constant))
        return bool((self.objectives(answer) <= self.optima + 1e-6 * null).all())

    def save(self, file: Path) -> None:
        ends = np.cumsum([len(g) for g in self.groups])
        np.savez(file, **vars(self) | {"groups": np.concatenate(self.groups), "ends": ends})

    @classmethod
    def load(cls, file: str) -> Problem:
        with np.load(file) as archive:
            parts = dict(archive)
        groups = np.split(parts.pop("groups"), parts.pop("ends")[:-1])
        return cls(
            **{key: a if a.ndim else a.item() for key, a in parts.items()} | {"groups": groups}
        )
