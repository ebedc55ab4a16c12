"""Choosing λ without the study's people, by splitting a fifth of them off in simulation.

The correlations in four fifths of a study are those in all of it, plus noise whose covariance is
known: it is that of the variants. The correlations in the last fifth follow from the two.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ..._base import Array, Floats, Mask, SparseMatrix, _core
from ..._fit.progress import Progress
from ..._fit.solve import Settings
from ..._groups.layout import Layout
from ..._losses.squared import Squared
from ..._select.performance import Performance
from ..._select.resampling import Resampling
from ..._select.validation import chosen_steps
from .problem import Linkage, Penalty, compiled_path, solve_downwards
from .statistics import Summaries

DRAWS = 3  # each fits without another third of the panel
_HELD_OUT = 0.2
_JOINED = 8  # blocks; more would make the variance of a score noisier


class Estimates(NamedTuple):
    """At each λ."""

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

    def at(self, steps: Array) -> "Estimates":
        return Estimates(
            self.correlations[steps], self.error, self.panel_errors[steps], self.converged[steps]
        )

    def step(self, lambdas: Floats, rule: str) -> int:
        errors = np.full(len(lambdas), self.error)
        return int(chosen_steps(self.correlations[None], errors, lambdas, rule)[0])

    def performance(self, step: int) -> Performance:
        found = self.correlations[step]
        margin = ndtri(0.975) * np.hypot(self.error, self.panel_errors[step])
        value, low, high = (np.maximum([found, found - margin, found + margin], 0) ** 2).tolist()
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


def _graded(coefs: SparseMatrix, correlations: Floats, linkage: Linkage) -> tuple[Floats, Floats]:
    """The correlation of each row's score with the trait, and the panel's part in its error.

    A score's variance gains from linkage between neighbouring blocks, so they are joined here.
    """
    blocks, people = linkage.blocks, linkage.genotypes.shape[0]
    sizes = np.add.reduceat(blocks.sizes, np.arange(0, len(blocks.sizes), _JOINED))
    joined = Layout.of(sizes, blocks.indices, blocks.n_features)
    panel, table = replace(linkage, blocks=joined).panel(0), joined.table
    each = (coefs[[k]].toarray()[0] for k in range(coefs.shape[0]))
    by_block = np.array([table @ (beta * panel.times(beta, linkage.threads)) for beta in each])
    variances = np.where(by_block.sum(axis=1) > 0, by_block.sum(axis=1), np.inf)
    scores = coefs @ correlations / np.sqrt(variances)
    return scores, scores * np.linalg.norm(by_block, axis=1) / variances / np.sqrt(2 * people)


def estimate(
    summaries: Summaries,
    linkage: Linkage,
    penalty: Penalty,
    shrinkage: float,
    lambdas: Floats,
    settings: Settings,
    seed: int,
    progress: Progress,
) -> Estimates:
    draws = []
    settings = replace(settings, max_groups=None, max_features=None, duals=False)
    for draw in range(DRAWS):
        stage = progress.at(f"draw {draw + 1}")
        if saved := stage.load("scores"):
            stage.step(len(lambdas))
            draws.append(saved)
            continue
        for_fit, for_noise, for_score = _parts_of_panel(linkage, seed, draw)
        noise = for_noise.noise(np.random.default_rng([seed, draw]))
        noise *= np.sqrt(_HELD_OUT / (1 - _HELD_OUT) / summaries.sample_sizes)
        train = summaries.correlations + noise
        test = (summaries.correlations - (1 - _HELD_OUT) * train) / _HELD_OUT
        solver = compiled_path(for_fit, penalty, train, shrinkage)
        found = solve_downwards(solver, penalty, lambdas, settings, stage, linkage.threads)
        del solver
        scores, errors = _graded(penalty.by_variant(found.columns), test, for_score)
        converged = found.gaps <= settings.tol / 2
        draws.append({"scores": scores, "errors": errors, "converged": converged})
        stage.save("scores", draws[-1].copy, now=True)
    return Estimates(
        np.mean([it["scores"] for it in draws], axis=0),
        float(1 / np.sqrt(_HELD_OUT * summaries.size)),
        np.linalg.norm([it["errors"] for it in draws], axis=0) / DRAWS,
        np.all([it["converged"] for it in draws], axis=0),
    )
