"""One run of the paper's protocol: a path under each rule, checked against the unscreened one."""

from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np

from .._base import Floats
from .._fit.model import Model, Options
from .._fit.solve import Settings
from .._groups.groups import Groups
from .._groups.layout import Layout
from ._data import DataSet

STEPS, RATIO, WINDOW = 30, 0.9, 50
SIZES = (10, 40, 80, 160)
SCALINGS = {"unit": (True, True), "center": (True, False), "none": (False, False)}
METHODS = {
    "none": Settings("none"),
    "GDPP": Settings("gdpp"),
    "OLS": Settings("ols", WINDOW),
    "OLS, all subgroups": Settings("ols"),
    "SOLS": Settings("sols"),
    "auto": Settings("auto"),
}
Record = dict[str, Any]


@dataclass(frozen=True)
class Run:
    study: str  # "data" (which is also timed), "structure" or "size"
    data: DataSet
    structure: str  # "blocks", "tree", "windows", "genes", or "windows of 40" and its like
    repeat: int

    def groups(self, n_features: int) -> Groups | Layout:
        if self.structure == "genes" and self.data.genes is not None:
            return self.data.genes
        kind, _, size = self.structure.partition(" of ")
        if kind == "tree":
            return Groups.tree(n_features)
        return Groups.windows(n_features, int(size or 20), 0 if kind == "blocks" else 5)

    @property
    def rules(self) -> list[str]:
        return ["GDPP", "OLS", *(["OLS, all subgroups"] if self.study == "size" else []), "SOLS"]


def _trace(
    model: Model, method: str, lambdas: Floats, stop_with_screening: bool = False
) -> list[Any]:
    """A record for each solution after ``lambdas[0]``, where the model is empty."""
    solver = METHODS[method].solver(model.core)
    solver.solve(lambdas[0])
    for lam in lambdas[1:]:
        if not solver.solve(lam).any() and stop_with_screening:
            break
    found = solver.results(False)
    found["size"] = np.diff(found["coefs"].indptr)
    found["objective"], found["gap"] = found["objectives"], found["gaps"]
    names = [name for name, values in found.items() if values.ndim == 1]
    steps = zip(*(found[name][1:].tolist() for name in names), strict=True)
    return [SimpleNamespace(**dict(zip(names, step, strict=True))) for step in steps]


def check_unchanged(label: str, screened: list[Any], unscreened: list[Any]) -> None:
    """Two certified solutions of one problem cannot differ by more than their gaps."""
    for step, (ours, theirs) in enumerate(zip(screened, unscreened, strict=False), 1):
        if not (ours.converged and theirs.converged):
            raise RuntimeError(f"{label}: step {step} did not converge, so nothing can be compared")
        if (
            abs(ours.objective - theirs.objective)
            > max(ours.gap, theirs.gap) + 1e-12 * ours.objective
        ):
            raise RuntimeError(
                f"{label}: screening changed the solution at step {step}. The objective is "
                f"{ours.objective!r}, and {theirs.objective!r} without screening"
            )


def perform(run: Run, seed: int, start: str, scaling: str) -> Record:
    X, y = run.data.task(seed * 1000 + run.repeat)
    centre, scale = SCALINGS[scaling]
    options = Options(l1=1.0, fit_intercept=centre, standardize=scale)
    model = Model(X, y, run.groups(X.shape[1]), options)
    lambda_max = Settings().solver(model.core).lambda_max()
    if lambda_max == 0:
        raise ValueError(f"in {run.data.name}, y is constant or unrelated to every column")
    first = lambda_max if start == "lambda-max" else model.core.lambda_prime(RATIO)
    lambdas = first * RATIO ** np.arange(STEPS + 1)
    # Once a rule has stopped, its ratio is 0 whatever the solution. Only timed runs go further.
    timed = run.study == "data"
    traces = {rule: _trace(model, rule, lambdas, not timed) for rule in run.rules}
    reach = max(map(len, traces.values()))
    traces["none"] = _trace(model, "none", lambdas[: reach + 1])
    if timed:
        traces["auto"] = _trace(model, "auto", lambdas)
    zeros = np.maximum([X.shape[1] - step.size for step in traces["none"]], 1)
    methods = {}
    for method, steps in traces.items():
        check_unchanged(f"{run.data.name}, {run.structure}, {method}", steps, traces["none"])
        ratios = np.zeros(STEPS)
        ratios[: len(steps)] = [step.n_discarded for step in steps] / zeros[: len(steps)]
        methods[method] = {
            "ratios": ratios.tolist(),
            "screen_seconds": sum(step.screen_seconds for step in steps),
            "solve_seconds": sum(step.solve_seconds for step in steps),
        }
    return {
        "study": run.study,
        "data": run.data.name,
        "shape": list(X.shape),
        "structure": run.structure,
        "repeat": run.repeat,
        "first_lambda": first,
        "lambda_max": lambda_max,
        "empty_models": int(np.sum(lambdas[1:] >= lambda_max)),
        "methods": methods,
    }
