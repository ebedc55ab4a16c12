"""The loop over λ."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._base import Array, ArrayLike, Floats, _core, checks, migrations, runtime
from .._data.identity import UNKNOWN, used_columns
from .model import Model, Regression
from .predictor import Predictor, by_output, squeezed
from .progress import NO_PROGRESS, Progress, tracked
from .result import SolutionPath, predictor_of

SCREENING_RULES = {"gdpp": _core.Rule.gdpp, "ols": _core.Rule.ols, "sols": _core.Rule.sols}
MODES = ("auto", "none", *SCREENING_RULES)
MAX_ITER = 100_000
_LAMBDA_MIN_RATIO = 0.01
# A grid that goes on does so by this share of its steps at a time, until it passes this ratio.
_GROWTH, _LEAST_RATIO = 0.25, 1e-4
_STEP_BYTES = 1000.0  # besides its dual point
_BY_STEP = (
    "coefs", "_group_norms", "intercepts", "covariate_coefs", "duals", "n_discarded", "objectives",
    "gaps", "converged", "n_iter", "screen_seconds", "solve_seconds", "_background_coefs",
)  # fmt: skip


@dataclass(frozen=True)
class Settings:
    """The options of `fit_path` that say which λ to solve at, and how."""

    screening: str = "auto"
    window: int | None = None
    tol: float = 1e-6
    max_iter: int = MAX_ITER
    lambdas: ArrayLike | None = None
    n_lambdas: int = 100
    lambda_min_ratio: float | None = None
    max_groups: int | None = None
    max_features: int | None = None
    unit: float = 1.0  # what `lambdas` are multiples of
    duals: bool = True  # whether the paths are to hold their dual points
    open_ended: bool = False  # whether cross-validation may take the grid further

    def __post_init__(self) -> None:
        checks.choice(self.screening, "screening", MODES)
        if self.window is not None:
            checks.integer(self.window, "window", least=0)
            if self.screening != "ols":
                raise ValueError(f"window applies only to 'ols', not to {self.screening!r}")
        checks.positive(self.tol, "tol")
        checks.integer(self.max_iter, "max_iter")
        for name in ("max_groups", "max_features"):
            if vars(self)[name] is not None:
                checks.integer(vars(self)[name], name, least=0)
        if self.lambda_min_ratio is not None:
            checks.positive(self.lambda_min_ratio, "lambda_min_ratio", below=1)
        checks.require_memory(_STEP_BYTES * self.count, f"a path of {self.count} values")

    @property
    def count(self) -> int:
        if self.lambdas is None:
            return checks.integer(self.n_lambdas, "n_lambdas")
        return len(checks.strengths(self.lambdas, "lambdas"))

    def grid(self, lambda_max: Callable[[], float]) -> Floats:
        if self.lambdas is not None:
            return self.unit * checks.strengths(self.lambdas, "lambdas")
        # If lambda_max is 0, every λ gives the null model, and any grid will do.
        ratio = self.lambda_min_ratio or _LAMBDA_MIN_RATIO
        return (lambda_max() or self.unit) * ratio ** np.linspace(0.0, 1.0, self.count)

    def longer(self) -> "Settings | None":
        """Return the same grid with more steps at its end, or None if it may not go on."""
        ratio = self.lambda_min_ratio or _LAMBDA_MIN_RATIO
        if not self.open_ended or self.count < 2 or ratio <= _LEAST_RATIO:
            return None
        count = self.count + math.ceil(_GROWTH * self.count)
        ratio **= (count - 1) / (self.count - 1)
        return replace(self, n_lambdas=count, lambda_min_ratio=ratio)

    def solver(
        self,
        core: _core.Regression,
        threads: int = 0,
        steps: int = 0,
        reports_discards: bool = True,
    ) -> _core.Path:
        screening = self.screening == "auto", SCREENING_RULES.get(self.screening), self.window
        return _core.Path(
            core, *screening, self.tol, self.max_iter, steps, threads, reports_discards
        )

    @property
    def has_limits(self) -> bool:
        return self.max_groups is not None or self.max_features is not None

    def limit_passed(self, groups: int, features: int) -> str | None:
        """The name of a limit that a solution of this size is beyond."""
        if self.max_groups is not None and groups > self.max_groups:
            return "max_groups"
        if self.max_features is not None and features > self.max_features:
            return "max_features"
        return None

    def advice(self, paths: Sequence[SolutionPath]) -> str:
        if any((path.n_iter[~path.converged] >= self.max_iter).any() for path in paths):
            return "Raise max_iter or tol, or standardize"
        return (
            "The solver stalled, as rounding can make it: raise tol or the least λ, or standardize"
        )

    def warn_unless_converged(self, paths: Sequence[SolutionPath]) -> None:
        for path in (path for path in paths if not path.converged.all()):
            worst = np.argmax(np.where(path.converged, -np.inf, path.gaps))
            checks.warn_unconverged(
                f"{np.sum(~path.converged)} of {len(path.lambdas)} fits did not converge. At "
                f"lambda={path.lambdas[worst]:.6g} the duality gap reached {path.gaps[worst]:.3g}, "
                f"and tol={self.tol:g} of the null objective was wanted. {self.advice([path])}"
            )


@dataclass(frozen=True)
class Fits:
    paths: list[SolutionPath]  # of the regressions that are not constant
    predictor: Predictor  # of all outputs
    steps: int
    limit: str | None  # the option that cut the paths short


def _joined(first: dict[str, Any], second: dict[str, Any]) -> dict[str, Any]:
    def join(*parts: Any) -> Any:
        return sp.csr_array(sp.vstack(parts)) if sp.issparse(parts[0]) else np.concatenate(parts)

    return {name: join(first[name], second[name]) for name in _BY_STEP} if first else second


def _solve_downwards(
    solver: _core.Path, lambdas: Floats, settings: Settings, progress: Progress, part: str
) -> tuple[dict[str, Any], Floats, str | None]:
    """The results from the largest λ down; the λ within the limits; the limit that was passed."""
    if not (progress.is_followed or settings.has_limits):
        # In one call, so that paths on other threads need not wait for the GIL at every λ.
        runtime.check()
        solver.solve_each(np.unique(lambdas)[::-1])
        return solver.results(settings.duals), lambdas, None
    saved, limit = progress.load(part) or {}, None

    def entry(results: dict[str, Any] | None = None) -> dict[str, Any]:
        results = results or _joined(saved, solver.results(settings.duals))
        return results | {"lambdas": lambdas, "limit": limit, "state": solver.state()}

    lambdas, done = saved.get("lambdas", lambdas), len(saved.get("gaps", ()))
    saved = saved and migrations.steps_in_progress(saved)
    progress.step(done)
    if not len(rest := np.unique(lambdas)[::-1][done:]):
        return saved, lambdas, saved["limit"]
    if saved:
        solver.restore(saved["state"])
    for lam in rest:
        runtime.check()
        solver.solve(lam)
        progress.step()
        if settings.has_limits and (limit := settings.limit_passed(*solver.sizes())):
            if not len(lambdas := lambdas[lambdas > lam]):
                raise ValueError(
                    f"even the strongest penalty gives more than {limit}: add a stronger one"
                )
            break
        progress.save(part, entry)
    found = _joined(saved, solver.results(settings.duals))
    progress.save(part, lambda: entry(found), now=settings.duals)  # a fold saves its scores instead
    return found, lambdas, limit


class PathRun:
    """A path for each regression, on one grid. That is known before any of them is solved."""

    def __init__(self, model: Model, settings: Settings) -> None:
        rows, steps = model.offset.size, settings.count
        dense = model.groups.n_features if model.background.share else 0
        needed = steps * (24.0 * (rows + dense) + _STEP_BYTES)
        checks.require_memory(needed, f"a path of {steps} values")
        self._model, self._settings = model, settings
        self._cores = {at: core for core, at in model.regressions if not isinstance(core, float)}
        self._solvers = {
            at: settings.solver(core, model.threads, steps) for at, core in self._cores.items()
        }
        self.lambdas = settings.grid(lambda: max(it.lambda_max() for it in self._solvers.values()))

    def run(self, progress: Progress, threads: int, starts: Array | None = None) -> Fits:
        """Solve the path, which can be done only once.

        `starts` has a row for each output to begin from.
        """
        model, lambdas, results, limit = self._model, self.lambdas, [], None
        for at in self._cores:
            solver = self._solvers.pop(at)  # its memory is freed before the next one starts
            solver.threads = threads
            if starts is not None:
                solver.warm_start(starts[[*at]].T.ravel())
            part = f"output {at[0] + 1}"
            found, lambdas, passed = _solve_downwards(
                solver, lambdas, self._settings, progress, part
            )
            results.append(found)
            limit = passed or limit
        paths = [
            _path(model, core, at, found, lambdas)
            for (at, core), found in zip(self._cores.items(), results, strict=True)
        ]
        return Fits(paths, _stacked(model, paths, len(lambdas)), len(lambdas), limit)


def solve(
    model: Model, settings: Settings, progress: Progress = NO_PROGRESS, starts: Array | None = None
) -> Fits:
    return PathRun(model, settings).run(progress, model.threads, starts)


def single_path(model: Model, settings: Settings, progress: Progress | bool | None) -> SolutionPath:
    with tracked(settings.count, progress, "λ") as progress:
        paths = solve(model, settings, progress).paths
    settings.warn_unless_converged(paths)
    return paths[0]


def null_fit(model: Model) -> Fits:
    """The model with nothing but its intercept, covariates and offset."""
    return fit_without_groups(model.without_background())


def first_residuals(fits: Fits) -> Floats:
    """Return the scaled residuals of the first step, with a column for each output."""
    duals = fits.paths[0].duals[0]
    return np.asarray(duals.reshape(len(duals), -1))


def null_linear_predictor(model: Model) -> Floats:
    """Return what `null_fit` predicts for the model's own samples."""
    every_row = np.arange(len(model.weights))
    return model.linear_predictor(null_fit(model).predictor, every_row)[:, 0]


def fit_without_groups(model: Model) -> Fits:
    """The same, but with any background."""
    return solve(model, Settings(n_lambdas=1))


def _stacked(model: Model, paths: list[SolutionPath], steps: int) -> Predictor:
    if len(model.regressions) == len(paths) == 1:
        return predictor_of(paths[0])
    solved = iter(paths)

    def predictor(regression: Regression) -> Predictor:
        if not isinstance(regression.core, float):
            return predictor_of(next(solved))
        rows, count = steps * len(regression.outputs), len(regression.outputs)
        zeros, effects = sp.csr_array((rows, model.groups.n_features)), model.covariates.shape[1]
        constant = np.full(rows, regression.core)
        return Predictor(zeros, constant, np.zeros((rows, effects)), UNKNOWN, count)

    parts, firsts = [*map(predictor, model.regressions)], model.outputs * np.arange(steps)
    order = np.argsort(np.hstack([np.add.outer(firsts, at).ravel() for _, at in model.regressions]))
    coefs = sp.csr_array(sp.vstack([part.coefs for part in parts]))[order]
    intercepts = np.hstack([part.intercepts for part in parts])[order]
    effects = np.vstack([part.covariate_coefs for part in parts])[order]
    return Predictor(coefs, intercepts, effects, model.identity(used_columns(coefs)), model.outputs)


def _path(
    model: Model,
    core: _core.Regression,
    outputs: tuple[int, ...],
    results: dict[str, Any],
    lambdas: Floats,
) -> SolutionPath:
    """The results are from the largest λ down, and the path is in the order given."""
    found = {name: results[name] for name in _BY_STEP}
    places = np.unique(-lambdas, return_inverse=True)[1]
    if not np.array_equal(places, np.arange(len(results["gaps"]))):
        found = {name: values[places] for name, values in found.items()}
    found["objectives"] = found["objectives"] + core.least_loss
    steps, count = len(lambdas), len(outputs)
    intercepts = found["intercepts"] if model.loss.has_intercept else np.zeros((steps, count))
    found["intercepts"] = squeezed(intercepts)
    found["covariate_coefs"] = squeezed(found["covariate_coefs"].reshape(steps, -1, count))
    found["duals"] = squeezed(found["duals"].reshape(steps, count, -1).swapaxes(1, 2))
    background = found["_background_coefs"] if model.background.share else None
    return SolutionPath(
        **found,
        lambdas=lambdas,
        null_objective=core.null_objective + core.least_loss,
        classes=model.loss.path_classes(model.y.classes, outputs),
        background=model.background.share,
        _loss=model.loss.name,
        _group_names=model.groups.names,
        _identity=model.identity(used_columns(by_output(found["coefs"], count), background)),
    )
