"""Folds, halves and permutations. Nothing else splits or shuffles the samples."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._base import Array, Floats, checks
from .._fit.model import Model
from .._losses.base import Loss
from .permutation import Random, permuted_samples

Split = tuple[Array, Array]  # the training samples, and those that are held out


@dataclass(frozen=True)
class Resampling:
    """It knows the classes, events and strata of the samples."""

    loss: Loss
    values: Floats  # the response, as the loss holds it
    weights: Floats

    @classmethod
    def of(cls, model: Model) -> "Resampling":
        return cls(model.loss, model.y.values, model.weights)

    def with_response(self, values: Floats) -> "Resampling":
        return replace(self, values=values)

    def folds(self, count: int, seed: Any, name: str = "cv") -> list[Split]:
        """The samples are dealt out in turn; if y holds classes or events, kind by kind.

        `name` is the caller's option for the `count`.
        """
        checks.integer(count, name, least=2, most=len(self.weights))
        order = np.random.default_rng(seed).permutation(len(self.weights))
        if (labels := self.loss.fold_labels(self.values)) is not None:
            order = order[np.argsort(labels[order], kind="stable")]
        return [(np.setdiff1d(order, order[k::count]), order[k::count]) for k in range(count)]

    def halves(self, seed: Any) -> list[Array]:
        return [held_out for _, held_out in self.folds(2, seed, "the number of parts")]

    def splits_of(self, splitter: Any) -> list[Split]:
        """Those of one of scikit-learn's splitters."""
        labels = self.loss.fold_labels(self.values)
        placeholder = np.empty((len(self.weights), 1))
        return self.checked(
            list(splitter.split(placeholder, self.values if labels is None else labels))
        )

    def checked(self, splits: Any) -> list[Split]:
        """A user's pairs of training and held-out samples, as arrays of their numbers."""
        rows = np.arange(len(self.weights))
        try:
            found = [(rows[train], rows[test]) for train, test in splits]
        except (TypeError, ValueError, IndexError) as error:
            raise ValueError(
                f"cv must give (train, test) pairs of sample numbers: {error}"
            ) from None
        if not found:
            raise ValueError("cv gave no fold")
        return found

    def permuted(self, null_eta: Floats, rng: Random) -> Floats:
        """A response that owes nothing to X, but as much as before to the model without features.

        `null_eta` is that model's linear predictor.
        """
        used, mixed = np.flatnonzero(self.weights), self.values.copy()
        mixed[used] = permuted_samples(
            self.loss, self.values[used], null_eta[used], self.weights[used], rng
        )
        return mixed
