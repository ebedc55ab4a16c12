"""A problem, and the check of an answer. NumPy only, so that any peer's environment can load it."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np


@dataclass
class Problem:
    X: np.ndarray
    y: np.ndarray
    groups: list[np.ndarray]
    l1: float
    logistic: bool
    lambdas: np.ndarray
    optima: np.ndarray

    def objectives(self, coefs: np.ndarray) -> np.ndarray:
        fits = coefs @ self.X.T
        each = np.logaddexp(0, fits) - self.y * fits if self.logistic else (self.y - fits) ** 2 / 2
        norms = sum(len(g) ** 0.5 * np.linalg.norm(coefs[:, g], axis=1) for g in self.groups)
        return each.sum(axis=1) + self.lambdas * (self.l1 * np.abs(coefs).sum(axis=1) + norms)

    def is_solved_by(self, coefs: np.ndarray) -> bool:
        null = self.objectives(np.zeros_like(coefs))
        return bool((self.objectives(coefs) <= self.optima + 1e-6 * null).all())

    def save(self, file: Path) -> None:
        ends = np.cumsum([len(g) for g in self.groups])
        np.savez(file, **vars(self) | {"groups": np.concatenate(self.groups), "ends": ends})

    @classmethod
    def load(cls, file: str) -> Problem:
        with np.load(file) as archive:
            parts = dict(archive)
        groups = np.split(parts.pop("groups"), parts.pop("ends")[:-1])
        return cls(
            **parts
            | {"groups": groups, "l1": float(parts["l1"]), "logistic": bool(parts["logistic"])}
        )
