"""A problem, and the check of an answer. Any peer's environment can load it."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp


class Answer(NamedTuple):
    """One row for each λ."""

    coefs: np.ndarray | sp.csr_array
    intercepts: np.ndarray | float = 0.0
    parts: np.ndarray | sp.csr_array | None = None  # latent: the norm of each group's own part
    seconds: float | None = None  # if the solver keeps its own time


def _dense(a: np.ndarray | sp.csr_array) -> np.ndarray:
    return a.toarray() if sp.issparse(a) else a


@dataclass
class Problem:
    X: np.ndarray  # centred
    y: np.ndarray  # centred too, unless logistic
    groups: list[np.ndarray]
    l1: float
    logistic: bool
    latent: bool
    intercept: bool
    lambdas: np.ndarray
    optima: np.ndarray

    @property
    def options(self) -> dict[str, object]:
        return {
            "l1": self.l1,
            "loss": "logistic" if self.logistic else "squared",
            "overlap": "latent" if self.latent else "sum",
            "fit_intercept": self.intercept,
        }

    def _loss(self, fits: np.ndarray) -> np.ndarray:
        each = np.logaddexp(0, fits) - self.y * fits if self.logistic else (self.y - fits) ** 2 / 2
        return each.sum(axis=-1)

    def objectives(self, answer: Answer) -> np.ndarray:
        coefs = _dense(answer.coefs)
        if self.latent:
            norms = _dense(answer.parts)
        else:
            norms = np.column_stack([np.linalg.norm(coefs[:, g], axis=1) for g in self.groups])
        penalty = self.l1 * np.abs(coefs).sum(axis=1) + norms @ np.sqrt([*map(len, self.groups)])
        fits = coefs @ self.X.T + np.reshape(answer.intercepts, (-1, 1))
        return self._loss(fits) + self.lambdas * penalty

    def is_solved_by(self, answer: Answer) -> bool:
        if answer.coefs.shape[0] != len(self.lambdas):
            return False
        share = self.y.mean()
        constant = np.log(share / (1 - share)) if self.logistic and self.intercept else 0.0
        null = self._loss(np.full(len(self.y), constant))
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
