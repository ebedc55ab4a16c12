"""Choosing λ without the study's people, by splitting a fifth of them off in simulation.

The correlations in four fifths of a study are those in all of it, plus noise whose covariance is
known: it is that of the variants. The correlations in the last fifth follow from the two.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ..._base import Array, Floats, Mask, SparseMatrix, _core
from ..._fit.checkpoints import Entry
from ..._fit.progress import Progress
from ..._fit.solve import Settings
from ..._groups.layout import Layout
from ..._losses.squared import Squared
from ..._select.performance import Performance
from ..._select.resampling import Resampling
from ..._select.validation import chosen_steps
from .problem import Linkage, Objective, Solver, solve_downwards
from .statistics import Summaries

DRAWS = 3  # each fits without another third of the panel
_HELD_OUT = 0.2
# A draw ends once its score is a standard error below its best, but not before a usual variant can
# enter with this z: the score may stall between a few strong loci and the many weak ones.
_NOISY_Z = 3
_JOINED = 8  # blocks; more would make the variance of a score noisier


class Estimates(NamedTuple):
    """At each λ, as far as the draws went."""

    correlations: Floats  # of the score with the trait, in the fifth that was split off
    error: float  # the standard error of one such correlation, for the size of that fifth
    panel_errors: Floats  # what the size of the panel adds to that
    converged: Mask

    @property
    def r2(self) -> Floats:
        return np.asarray(self.correlations * np.abs(self.correlations))

    @property
    def r2_errors(self) -> Floats:
        return np.asarray((2 * np.abs(self.correlations) + self.error) * self.error)

    @property
    def best(self) -> int:
        return int(np.argmax(self.correlations))

    def at(self, steps: Array) -> "Estimates":
        return Estimates(
            self.correlations[steps], self.error, self.panel_errors[steps], self.converged[steps]
        )

    def step(self, lambdas: Floats, rule: str) -> int:
        errors = np.full(len(lambdas), self.error)
        return int(chosen_steps(self.correlations[None], errors, lambdas, rule)[0])

    def performance(self, step: int) -> Performance:
        found = self.correlations[step]
        # The best of many scores is too high, so the interval reaches further down than up.
        margins = ndtri([0.5, 0.01, 0.975]) * np.hypot(self.error, self.panel_errors[step])
        value, low, high = (np.maximum(found + margins, 0) ** 2).tolist()
        return Performance("estimated R²", value, low, high, 0.0, low > 0)


def _parts_of_panel(whole: Linkage, seed: int, draw: int) -> list[Linkage]:
    """The people for the fit, for the noise, and for the score's variance.

    Were they the same, a model would gain by fitting the panel's accidents, and the smallest λ
    would always seem the best. The fit gets two thirds: with fewer, it would favour too large a λ.
    """
    assert isinstance(whole.genotypes, _core.PackedDesign)
    ones = np.ones(whole.genotypes.shape[0])
    for_fit, rest = Resampling(Squared(), ones, ones).folds(DRAWS, seed)[draw]
    people = (np.sort(it).astype(np.int32) for it in (for_fit, rest[::2], rest[1::2]))
    return [replace(whole, genotypes=whole.genotypes.copy_of(it, whole.threads)) for it in people]


class _Grader:
    """Correlates scores with the trait, by the linkage of people whom the fit has not seen."""

    def __init__(self, linkage: Linkage) -> None:
        # A score's variance gains from linkage between neighbouring blocks, so they are joined.
        blocks, self._linkage = linkage.blocks, linkage
        sizes = np.add.reduceat(blocks.sizes, np.arange(0, len(blocks.sizes), _JOINED))
        joined = Layout.of(sizes, blocks.indices, blocks.n_features)
        self._hessian, self._table = replace(linkage, blocks=joined).hessian(), joined.table

    def standardise(self, weights: Floats) -> tuple[Floats, float]:
        """Scale a score to a variance of 1. Also return the relative error of that scale."""
        by_block = self._table @ (weights * self._hessian.times(weights, self._linkage.threads))
        variance = by_block.sum() if by_block.sum() > 0 else np.inf
        people = self._linkage.genotypes.shape[0]
        error = np.linalg.norm(by_block) / variance / np.sqrt(2 * people)
        return weights / np.sqrt(variance), float(error)


@dataclass(frozen=True)
class _Draw:
    for_fit: Linkage
    for_score: Linkage
    noise: Floats  # what the correlations of four fifths have beyond those of the whole study


class Splits:
    """The simulated splits of one study, on which all models are graded."""

    def __init__(self, summaries: Summaries, linkage: Linkage, unlinked: float, seed: int) -> None:
        """`unlinked` is the share of the study's noise that ignores the linkage."""
        self._correlations, self._draws = summaries.correlations, list[_Draw]()
        self._error = float(1 / np.sqrt(_HELD_OUT * summaries.size))
        for draw in range(DRAWS):
            for_fit, for_noise, for_score = _parts_of_panel(linkage, seed, draw)
            rng = np.random.default_rng([seed, draw])
            noise = np.sqrt(1 - unlinked) * for_noise.noise(rng)
            noise += np.sqrt(unlinked) * rng.normal(size=len(noise))
            noise *= np.sqrt(_HELD_OUT / (1 - _HELD_OUT) / summaries.sample_sizes)
            self._draws.append(_Draw(for_fit, for_score, noise))

    def _grade(
        self, own: _Draw, objective: Objective, lambdas: Floats, settings: Settings, stage: Progress
    ) -> Entry:
        """Fit one draw's four fifths, and grade each step on its last fifth."""
        solver = Solver(objective, own.for_fit, self._correlations + own.noise)
        grader, odds = _Grader(own.for_score), (1 - _HELD_OUT) / _HELD_OUT
        test = self._correlations - odds * own.noise
        # This fit has not seen the others' noise, so adding it brings no bias. But in the mean of
        # the draws, whose fits are much alike, it cancels most of the noise that was simulated.
        others = odds * np.mean([it.noise for it in self._draws if it is not own], axis=0)
        noisy = _NOISY_Z / np.sqrt(objective.size) / objective.penalty.usual_weight
        alone, scores, errors = list[float](), list[float](), list[float]()

        def has_turned(solution: SparseMatrix) -> bool:
            beta = objective.penalty.by_variant(solution).toarray()[0]
            weights, relative_error = grader.standardise(beta + solver.background(beta))
            alone.append(float(weights @ test))
            scores.append(alone[-1] + weights @ others)
            errors.append(scores[-1] * relative_error)
            may_end = settings.open_ended and lambdas[len(scores) - 1] < noisy
            return may_end and alone[-1] < max(alone) - self._error

        gaps = solve_downwards(solver, lambdas, settings, stage, has_turned).gaps
        converged = gaps <= settings.tol / 2
        return {"scores": np.array(scores), "errors": np.array(errors), "converged": converged}

    def estimate(
        self, objective: Objective, lambdas: Floats, settings: Settings, progress: Progress
    ) -> Estimates:
        """Estimate the R² at each of the descending λ, which are on the solver's scale."""
        graded, count = [], len(lambdas)
        settings = replace(settings, max_groups=None, max_features=None, duals=False)
        for number, draw in enumerate(self._draws, 1):
            stage = progress.at(f"draw {number}, background {objective.share:g}")
            if found := stage.load("scores"):
                stage.step(len(found["scores"]))
            else:
                found = self._grade(draw, objective, lambdas[:count], settings, stage)
                stage.save("scores", found.copy, now=True)
            count = len(found["scores"])
            stage.step(len(lambdas) - count)
            graded.append(found)
        scores, errors, converged = (
            [it[name][:count] for it in graded] for name in ("scores", "errors", "converged")
        )
        panel_errors = np.linalg.norm(errors, axis=0) / DRAWS
        return Estimates(np.mean(scores, axis=0), self._error, panel_errors, np.all(converged, 0))
