"""Choosing the background's share and λ together."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._base import Floats, notes
from ..._data.background import LARGEST_ESTIMATE
from ..._fit.progress import NO_PROGRESS, Progress
from ..options.commands import FitOptions
from .disagreement import estimate_spread
from .problem import Linkage, Objective, Penalty, Solutions, Solver, solve_downwards
from .splitting import Estimates, Splits
from .statistics import Summaries

# By default the path ends where a usual variant needs this z to enter, whatever the strongest has.
# The best λ is seldom so low. It goes down at least to this share of its start.
_LAST_Z, _LARGEST_RATIO = 0.7, 0.3
# The parts of the heritability that the background is tried with. R² changes slowly between them.
_PARTS = 0, 0.2, 0.7
# Only for this gain in R² is a model worth its background, which needs every variant in a cohort.
_LEAST_GAIN = 1.02
# Selected variants must add so many standard errors to the background alone. With less, a polygenic
# trait would often get chance ones.
_LEAST_ERRORS = 0.4


class Candidate(NamedTuple):
    objective: Objective
    lambdas: Floats  # from the largest down, on the scale of `fit_path`
    estimates: Estimates | None
    selects: bool = True  # if not, the model is the background alone, which is the first step


def _shares_to_try(options: FitOptions, heritability: float) -> list[float]:
    """List the background's shares. By default a model that the options restrict gets none."""
    if not (options.background is None or isinstance(options.background, str)):
        return [float(options.background)]
    is_restricted = options.positive or options.drop_ungrouped or options.path_settings().has_limits
    if options.background is None and (is_restricted or not options.cross_validates):
        return [0.0]
    parts = _PARTS if options.cross_validates else _PARTS[-1:]
    return [float(f"{part * min(heritability, LARGEST_ESTIMATE):.2g}") for part in parts]


def _best_of(candidates: list[Candidate], own_grid: bool) -> Candidate:
    """Pick the one with the best R², or the first if none predicts.

    Unless the user gave their `own_grid`, each path starts without any selected variant.
    """

    def merit(it: Candidate) -> float:
        if it.estimates is None or not it.estimates.performance(it.estimates.best).better:
            return 0
        return float(it.estimates.r2.max()) / (_LEAST_GAIN if it.objective.share else 1)

    best, densest = max(candidates, key=merit), candidates[-1]
    if own_grid or not (best.estimates and densest.estimates):
        return best
    gain = best.estimates.correlations.max() - densest.estimates.correlations[0]
    if gain < _LEAST_ERRORS * best.estimates.error and densest.estimates.performance(0).better:
        return densest._replace(selects=False)
    return best


class Search:
    """Solves a path for each share of the background, and grades it on simulated splits."""

    def __init__(
        self, options: FitOptions, summaries: Summaries, linkage: Linkage, penalty: Penalty
    ) -> None:
        self._options, self._settings = options, options.path_settings()
        self._summaries, self._linkage, self._penalty = summaries, linkage, penalty
        self._spread = estimate_spread(summaries, linkage)
        self.shares = _shares_to_try(options, self._spread.heritability)

    def _grid(self, objective: Objective) -> Floats:
        solver = Solver(objective, self._linkage, self._summaries.correlations)
        ratio, size = self._options.lambda_min_ratio, objective.size
        if ratio is None and solver.lambda_max > 0:
            last = _LAST_Z / np.sqrt(size) / self._penalty.usual_weight
            ratio = min(last / solver.lambda_max, _LARGEST_RATIO)
        settings = replace(self._settings, lambda_min_ratio=ratio)
        return np.unique(settings.grid(lambda: size * solver.lambda_max))[::-1]

    def solve(self, it: Candidate, progress: Progress = NO_PROGRESS) -> tuple[Solver, Solutions]:
        """Solve the path of the whole study."""
        solver = Solver(it.objective, self._linkage, self._summaries.correlations)
        scaled = it.lambdas / it.objective.size
        scaled[np.isclose(scaled, solver.lambda_max, rtol=1e-14, atol=0)] = solver.lambda_max
        return solver, solve_downwards(solver, scaled, self._settings, progress)

    def _graded(self, it: Candidate, splits: Splits, progress: Progress) -> Candidate:
        """Add the estimates, and end the path where they do. A limit may end it before that."""
        count = len(self.solve(it)[1].gaps) if self._settings.has_limits else len(it.lambdas)
        scaled = it.lambdas[:count] / it.objective.size
        estimates = splits.estimate(it.objective, scaled, self._settings, progress)
        end = len(estimates.correlations)
        return it._replace(lambdas=it.lambdas[: end if end < count else None], estimates=estimates)

    def choose(self, progress: Progress) -> Candidate:
        options, size, noise = self._options, self._summaries.size, self._spread.unlinked_noise
        objectives = [Objective(self._penalty, options.ld_shrinkage, size, h) for h in self.shares]
        candidates = [Candidate(it, self._grid(it), None) for it in objectives]
        if not options.cross_validates:
            return candidates[0]
        notes.fact(
            f"noise: {noise:.0%} of it disagrees with the panel's linkage, as it does in a "
            "meta-analysis or with a small panel; the estimated R² allows for that"
        )
        splits = Splits(self._summaries, self._linkage, noise, options.seed)
        graded = [self._graded(it, splits, progress) for it in candidates]
        return _best_of(graded, options.lambdas is not None)
