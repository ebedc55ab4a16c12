"""What a command has found, and its summary in words."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._base import Array, Floats
from .._fit.model import Model
from .._fit.result import SolutionPath, details, entry_order, feature_counts, row
from .._select.performance import Performance
from .._select.stability import StabilityResult
from .._select.validation import Validated, summarise
from .._study.collection import Collection

_LISTED = 10  # groups in the summary
_POINTER = "To ask which gene sets matter, use ogl-ext pathways"


class Run(NamedTuple):
    command: str
    seed: int
    tol: float
    targets: tuple[str, ...]
    notes: list[str]  # of what was matched, dropped and guessed
    warnings: list[str]


@dataclass(frozen=True)
class Results:
    model: Model
    collection: Collection
    path: SolutionPath
    step: int  # the chosen one
    cv: Validated | None
    held_out: Performance | None
    run: Run
    stability: StabilityResult | None = None

    def name(self, g: int) -> str:
        return str((self.collection.groups.names or ())[g])

    @cached_property
    def norms(self) -> Floats:
        """Of each group, in the chosen model."""
        groups, values = row(details(self.path).group_norms, self.step)
        return np.bincount(groups, values, len(self.collection.groups.weights)).astype(np.float64)

    @cached_property
    def entry_lambdas(self) -> dict[int, float]:
        """Of the groups that enter the path, first to enter first."""
        groups, lambdas = entry_order(self.path.lambdas, details(self.path).group_norms)
        return dict(zip(groups.tolist(), lambdas.tolist(), strict=True))

    @cached_property
    def in_model(self) -> list[int]:
        """The user's groups before the ungrouped features, each in their order of entry."""
        chosen = (g for g in self.entry_lambdas if self.norms[g] > 0)
        return sorted(chosen, key=lambda g: g >= self.collection.count)

    @cached_property
    def ranking(self) -> Array:
        """All groups, the most frequent first. Ties go by the order of entry."""
        assert self.stability
        turn = np.full(len(self.norms), len(self.norms))
        turn[[*self.entry_lambdas]] = np.arange(len(self.entry_lambdas))
        return np.lexsort((turn, -self.stability.frequencies))

    @cached_property
    def selected(self) -> list[int]:
        """By stability, if there was any, and otherwise by cross-validation."""
        if not self.stability:
            return self.in_model
        return [*map(int, self.ranking[self.stability.selected[self.ranking]])]

    @property
    def null_name(self) -> str:
        options = self.model.options
        if self.model.covariates.size:
            return "the covariates alone"
        return "no feature" if options.offset is None else "the offset alone"

    def choice(self) -> str:
        path, k, how = self.path, self.step, "the smallest"
        if self.cv:
            how = f"by {len(self.cv.scores)}-fold cross-validation; "
            how += f"{self.model.loss.measure} {-summarise(self.cv.scores)[0][k]:.4g}"
            if path.lambdas[k] == path.lambdas.min():
                limit = (self.cv.fits.limit or "").replace("_", "-")
                cure = f"a higher --{limit}" if limit else "a lower --lambda-min-ratio"
                how += f"; the end of the path, so try {cure}"
        return f"{path.lambdas[k]:.5g} ({how})"

    def cautions(self) -> list[str]:
        found, count = [], self.collection.count
        if self.held_out and not self.held_out.better:
            found.append(
                f"The model predicts held-out samples no better than one with {self.null_name}, "
                "within the spread of the folds: do not rely on its coefficients or predictions"
            )
        alone, features = (
            sum(g >= count for g in self.in_model),
            feature_counts(self.path)[self.step],
        )
        if count and not self.stability and 2 * alone > features:
            found.append(f"{alone} of the model's {features} features are in none of your groups")
        return found + [_POINTER] * (bool(found) and not self.stability)

    def _listing(self) -> list[str]:
        count, stability = self.collection.count, self.stability

        def tally(groups: list[int]) -> str:
            alone = sum(g >= count for g in groups)
            return f"{len(groups) - alone} groups and {alone} ungrouped features"

        def entry(g: int) -> str:
            if not stability:
                return f"  {self.name(g)}"
            return f"  {stability.frequencies[g]:.2f} {self.name(g)}" + " (ungrouped)" * (
                g >= count
            )

        size = f"{feature_counts(self.path)[self.step]} features; {tally(self.in_model)}"
        head, chosen = [f"selected: {size}, first to enter first:"], self.selected
        if stability:
            limit = f"{stability.threshold:.2f}, where chance gives {stability.settings.expected_false:g}"
            head = [f"model: {size}", f"selected: {tally(chosen)} with a frequency above {limit}:"]
        lines = [*map(entry, sorted(chosen, key=lambda g: g >= count))]
        return head + lines[:_LISTED] + ["  ..."] * (len(lines) > _LISTED)

    def summary(self) -> str:
        path = self.path
        lines = [
            *self.run.notes,
            f"loss: {self.model.loss.describe(path.classes)}",
            f"path: {path.converged.sum()} of {len(path.lambdas)} fits converged; "
            f"largest duality gap {path.gaps.max():.1e}",
            f"lambda: {self.choice()}",
        ]
        if found := self.held_out:
            against = f"{found.null:.3f} with {self.null_name}"
            lines.append(f"held out: {found.measure} {found.model:.3f}, against {against}")
        lines += [*self._listing(), *(f"note: {text}" for text in self.cautions())]
        return "\n".join(lines) + "\n"
