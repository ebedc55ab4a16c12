"""The problem that summary statistics pose, and its path.

With standardised variants and trait, it is to minimise β'Aβ/2 - r'β + λΩ(β), where A is the panel's
shrunken correlations. A background b adds to β in the first two terms, and has the ridge k‖b‖²/2.
Users see λ and the objective times N, as `fit_path` would have them.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..._base import Array, Floats, Indices, SparseMatrix, _core, checks, runtime
from ..._fit.progress import Progress
from ..._fit.solve import Settings
from ..._groups.layout import Layout

NO_SCATTER = 1e-8  # the sum of squares that rounding leaves of a constant variant
_RANK_LIMIT = 1e-6  # of the largest singular value; below it, a direction is rounding
_MOST_OUTSIDE = 1e-3  # of the correlations' norm: the rounding of a file, outside the panel's range


@dataclass(frozen=True)
class Linkage:
    """Some people of the panel, with the blocks."""

    genotypes: _core.Design
    blocks: Layout
    threads: int

    def hessian(self, shrinkage: float = 0, ridge: float = np.inf) -> _core.Hessian:
        """Return the shrunken correlations A, or with a background of this ridge kA(A + kI)⁻¹."""
        blocks = self.blocks.starts, self.blocks.indices
        panel = _core.Panel(self.genotypes, *blocks, shrinkage, self.threads)
        return _core.Hessian(panel, ridge, self.threads)

    @cached_property
    def deviations(self) -> Floats:
        people = self.genotypes.shape[0]
        scatter = self.genotypes.moments(np.ones(people), self.threads)[1]
        return np.sqrt(np.where(scatter > NO_SCATTER, scatter, 0) / people)

    def each_block(self) -> list[Indices]:
        return np.split(self.blocks.indices, self.blocks.starts[1:-1])

    def standardised(self, variants: Indices) -> Floats:
        """Return the genotypes of variants that vary, centred and with a norm of 1."""
        X = self.genotypes.gather(variants, 1)
        return np.asarray((X - X.mean(axis=0)) / (np.sqrt(len(X)) * self.deviations[variants]))

    def noise(self, rng: np.random.Generator) -> Floats:
        """A normal vector with the panel's correlations."""
        people, varies = self.genotypes.shape[0], self.deviations > 0
        noise = np.zeros(len(varies))
        for block in self.each_block():
            outcome = rng.normal(size=people)
            noise[block] = self.genotypes.correlate(outcome - outcome.mean(), block, 1)
        scale = np.sqrt(people) * np.where(varies, self.deviations, 1)
        return np.where(varies, noise / scale, rng.normal(size=len(varies)))

    def within_range(self, correlations: Floats) -> tuple[Floats, Floats]:
        """The nearest that some response of these people has, and its squared norm by block."""
        nearest, squares = np.zeros(len(correlations)), []
        for block in self.each_block():
            checks.require_memory(40.0 * self.genotypes.shape[0] * len(block), "--ld-shrinkage 0")
            X = self.standardised(block)
            response = np.linalg.lstsq(X.T, correlations[block], _RANK_LIMIT)[0]
            nearest[block] = response @ X
            squares.append(response @ response)
        if np.linalg.norm(nearest - correlations) > _MOST_OUTSIDE * np.linalg.norm(correlations):
            raise ValueError(
                "no trait of the panel's people has these correlations, so without shrinkage the "
                "objective has no lower bound: give --ld-shrinkage above 0"
            )
        return nearest, np.array(squares)


@dataclass(frozen=True)
class Penalty:
    """On columns: the variants that may enter, or in the latent model their copies."""

    groups: Layout
    sources: Indices  # the variant of each column
    n_variants: int
    l1: float
    l2: float
    positive: bool

    @classmethod
    def of(cls, groups: Layout, latent: bool, l1: float, l2: float, positive: bool) -> "Penalty":
        """A variant that is in no group is left out."""
        finite = np.isfinite(groups.weights)
        if latent:
            sources = groups.indices[np.repeat(finite, groups.sizes)]
            sizes, members = groups.sizes * finite, np.arange(len(sources))
        else:
            sources = np.flatnonzero(groups.covered() & ~groups.covered(~finite)).astype(np.int32)
            table = groups.table[:, sources].sorted_indices()
            sizes, members = np.diff(table.indptr), table.indices
        on_columns = Layout.of(sizes, members, len(sources), weights=groups.weights)
        if not len(sources):
            raise ValueError("every variant is in a group of infinite weight: none could enter")
        if not (l1 or on_columns.covered(groups.weights > 0).all()):
            raise ValueError(
                "some groups have a weight of 0, and with summary statistics every variant needs a "
                "penalty: give them a small weight, or give --l1"
            )
        return cls(on_columns, sources, groups.n_features, l1, l2, positive)

    @cached_property
    def compiled(self) -> _core.Groups:
        return self.groups.take(np.flatnonzero(self.groups.sizes)).compiled

    @property
    def usual_weight(self) -> float:
        """What the penalty takes of each correlation in a group, if those are equal."""
        groups, used = self.groups, self.groups.sizes > 0
        shares = groups.weights[used] / np.sqrt(groups.sizes[used])
        by_column = np.bincount(groups.indices, np.repeat(shares, groups.sizes[used]))
        return self.l1 + float(np.median(by_column))

    @cached_property
    def _holders(self) -> SparseMatrix:
        return sp.csr_array(self.groups.table.T)

    def by_variant(self, columns: SparseMatrix) -> SparseMatrix:
        """Turn the solutions' columns into coefficients of variants, with a row for each."""
        entries = columns.data.copy(), self.sources[columns.indices], columns.indptr.copy()
        coefs = sp.csr_array(entries, shape=(columns.shape[0], self.n_variants))
        coefs.sum_duplicates()
        coefs.eliminate_zeros()
        return coefs

    def group_norms(self, columns: SparseMatrix) -> SparseMatrix:
        return sp.csr_array((columns.power(2) @ self._holders).sqrt()).sorted_indices()

    def sizes(self, solution: SparseMatrix) -> tuple[int, int]:
        """Count the groups and the variants of a solution."""
        return self.group_norms(solution).nnz, self.by_variant(solution).nnz


@dataclass(frozen=True)
class Objective:
    """All that defines the problem, but for the correlations with the trait and the panel."""

    penalty: Penalty
    shrinkage: float
    size: float  # of the study
    share: float = 0.0  # of the trait's variance, that the background is given

    @property
    def ridge(self) -> float:
        """The background's k, which is that of `fit_path` over N."""
        if not self.share:
            return np.inf
        return self.penalty.n_variants * (1 - self.share) / (self.size * self.share)


class Solver:
    """The problem in β alone. The background is minimised out, which turns r into k(A + kI)⁻¹r."""

    def __init__(self, objective: Objective, linkage: Linkage, correlations: Floats) -> None:
        penalty, shrinkage, ridge = objective.penalty, objective.shrinkage, objective.ridge
        self.penalty, self.threads, self._ridge = penalty, linkage.threads, ridge
        if not shrinkage:
            correlations, squares = linkage.within_range(correlations)
        self._hessian = linkage.hessian(shrinkage, ridge)
        self._left = correlations - self._hessian.times(correlations, self.threads) / ridge
        self.null_objective = float(-correlations @ self._left / ridge / 2)  # at β = 0
        if shrinkage:
            least_eigenvalue, blocks = shrinkage / (1 + shrinkage / ridge), linkage.blocks
            squares = np.add.reduceat(self._left[blocks.indices] ** 2, blocks.starts[:-1])
            squares /= least_eigenvalue
        l1 = np.full(len(penalty.sources), penalty.l1)
        terms = penalty.sources, penalty.compiled, l1, penalty.l2, penalty.positive
        self.core = _core.SummaryPath(self._hessian, self._left, squares, *terms)

    @property
    def lambda_max(self) -> float:
        return self.core.lambda_max(self.threads)

    def background(self, beta: Floats) -> Floats:
        """Return the background that is best beside these coefficients."""
        if np.isinf(self._ridge):
            return np.zeros(len(beta))
        return np.asarray((self._left - self._hessian.times(beta, self.threads)) / self._ridge)


@dataclass(frozen=True)
class Solutions:
    """From the largest λ down. The objective is 0 for the model that predicts nothing."""

    columns: SparseMatrix
    objectives: Floats
    gaps: Floats
    n_iter: Array
    seconds: Floats
    limit: str | None  # the option that cut the path short


def solve_downwards(
    solver: Solver,
    lambdas: Floats,
    settings: Settings,
    progress: Progress,
    is_enough: Callable[[SparseMatrix], bool] = lambda _: False,
) -> Solutions:
    """Solve for the descending `lambdas`, until a solution `is_enough`. That sees each in turn."""
    penalty, core = solver.penalty, solver.core
    rows: list[SparseMatrix] = [sp.csr_array((0, len(penalty.sources)))]
    figures, limit = list[Any](), None
    if saved := progress.load("summaries"):
        rows, figures, limit = [saved["columns"]], saved["figures"].tolist(), saved["limit"]
        core.warm_start(saved["columns"][[len(figures) - 1]].toarray()[0])

    def entry() -> dict[str, Any]:
        columns = sp.csr_array(sp.vstack(rows, "csr"))
        return {"columns": columns, "figures": np.array(figures), "limit": limit}

    progress.step(len(figures))
    has_ended = any(is_enough(rows[0][[k]]) for k in range(len(figures)))
    for lam in () if limit or has_ended else lambdas[len(figures) :]:
        runtime.check()
        start = time.perf_counter()
        found = core.solve(lam, settings.tol, settings.max_iter, solver.threads)
        row = sp.csr_array(core.beta()[None])
        progress.step()
        if settings.has_limits and (limit := settings.limit_passed(*penalty.sizes(row))):
            break
        rows.append(row)
        figures.append([*found, time.perf_counter() - start])
        progress.save("summaries", entry)
        if is_enough(row):
            break
    if not figures:
        raise ValueError(f"even the strongest penalty gives more than {limit}: add a stronger one")
    whole = entry()
    progress.save("summaries", lambda: whole, now=settings.duals)  # a draw saves its scores instead
    objectives, gaps, iterations, seconds = whole["figures"].T.copy()
    objectives += solver.null_objective
    return Solutions(whole["columns"], objectives, gaps, iterations.astype(int), seconds, limit)
