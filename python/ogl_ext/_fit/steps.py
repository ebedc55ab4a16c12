"""One solver's way down a grid of λ, which can pause, and can be resumed from a checkpoint."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._base import Array, Floats, _core, migrations, runtime
from .progress import Progress

BY_STEP = (
    "coefs", "_group_norms", "intercepts", "covariate_coefs", "duals", "n_discarded", "objectives",
    "gaps", "converged", "n_iter", "screen_seconds", "solve_seconds", "_background_coefs",
)  # fmt: skip
Results = dict[str, Any]  # each of those has a row for each step


def _joined(parts: list[Results]) -> Results:
    def join(rows: list[Any]) -> Any:
        return sp.vstack(rows, "csr") if sp.issparse(rows[0]) else np.concatenate(rows)

    return parts[0] if len(parts) == 1 else {it: join([p[it] for p in parts]) for it in BY_STEP}


class Steps:
    def __init__(self, new_solver: Callable[[], _core.Path], name: str, duals: bool) -> None:
        """The `name` is that of its checkpoint."""
        self._new_solver, self._state = new_solver, np.zeros(0)
        self._solver: _core.Path | None = new_solver()
        self._name, self._duals = name, duals
        self._parts: list[Results] = []
        self._lambdas, self._n_read = np.zeros(0), 0
        self.count = 0  # of the steps that are solved
        self.limit: str | None = None  # that the last of them has passed

    @property
    def solver(self) -> _core.Path:
        if self._solver is None:
            self._solver = self._new_solver()
            self._solver.restore(self._state)
        return self._solver

    def lambda_max(self) -> float:
        return self.solver.lambda_max()

    def warm_start(self, coef: Array) -> None:
        self.solver.warm_start(coef)

    def _resume(self, progress: Progress) -> None:
        if saved := progress.load(self._name):
            self._parts, self.limit = [migrations.steps_in_progress(saved)], saved["limit"]
            self.count = self._n_read = len(saved["gaps"])
            self.solver.restore(saved["state"])
        progress.step(self.count)

    def advance(
        self,
        lambdas: Floats,
        limit_passed: Callable[[int, int], str | None] | None,
        progress: Progress,
        threads: int,
    ) -> None:
        """Solve at those of the descending `lambdas` that are left, until a limit is passed."""
        self.solver.threads, self._lambdas = threads, lambdas
        if not self.count:
            self._resume(progress)
        left = lambdas[len(lambdas) if self.limit else self.count :]
        if not (progress.is_followed or limit_passed):
            # In one call, so that paths on other threads need not wait for the GIL at every λ.
            runtime.check()
            self.solver.solve_each(left)
            self.count += len(left)
            return
        for lam in left:
            runtime.check()
            self.solver.solve(lam)
            self.count += 1
            progress.step()
            self.limit = limit_passed and limit_passed(*self.solver.sizes())
            if self.limit:
                break
            progress.save(self._name, self._entry)

    def _read(self) -> None:
        if self._n_read < self.count:
            self._parts.append(self.solver.results(self._duals))
            self.solver.forget()
            self._n_read = self.count

    def results(self, first: int = 0) -> Results:
        self._read()
        if first == self.count - len(self._parts[-1]["gaps"]):
            return self._parts[-1]
        self._parts = [whole := _joined(self._parts)]
        return {name: whole[name][first:] for name in BY_STEP} if first else whole

    def _entry(self) -> Results:
        state = {"lambdas": self._lambdas, "limit": self.limit, "state": self.solver.state()}
        return self.results() | state

    def free(self) -> None:
        """Free the solver's memory. Another can go on from its last solution."""
        self._read()
        self._state, self._solver = self.solver.state(), None

    def end(self, progress: Progress) -> None:
        progress.save(self._name, self._entry, now=self._duals)  # a fold saves its scores instead
        self.free()
