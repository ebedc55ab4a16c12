"""The loop over λ."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._base import Array, ArrayLike, Floats, SparseMatrix, _core, checks
from .._data.identity import UNKNOWN, Identity, used_columns
from .model import Model, Regression
from .predictor import Predictor, by_output, squeezed
from .progress import NO_PROGRESS, Progress, tracked
from .result import SolutionPath, predictor_of
from .steps import BY_STEP, Steps

SCREENING_RULES = {"gdpp": _core.Rule.gdpp, "ols": _core.Rule.ols, "sols": _core.Rule.sols}
MODES = ("auto", "none", *SCREENING_RULES)
MAX_ITER = 100_000
_LAMBDA_MIN_RATIO = 0.01
# A grid that goes on does so by this share of its steps at a time, until it passes this ratio.
_GROWTH, _LEAST_RATIO = 0.25, 1e-4
_STEP_BYTES = 1000.0  # besides its dual point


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
    patience: int = 0  # steps past the best, after which it may end the grid early; 0 for never
    keeps_solver: bool = True  # while its path waits for more steps; that is faster, if it fits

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


class PathRun:
    """A path for each regression, on one grid. That is known before any of them is solved."""

    def __init__(self, model: Model, settings: Settings) -> None:
        rows, steps = model.offset.size, settings.count
        dense = model.groups.n_features if model.background.share else 0
        needed = steps * (24.0 * (rows + dense) + _STEP_BYTES)
        checks.require_memory(needed, f"a path of {steps} values")
        self.model, self._settings = model, settings
        self._cores = {at: core for core, at in model.regressions if not isinstance(core, float)}
        self._outputs = {
            at: Steps(
                partial(settings.solver, core, model.threads, steps),
                f"output {at[0] + 1}",
                settings.duals,
            )
            for at, core in self._cores.items()
        }
        self.lambdas = settings.grid(lambda: max(it.lambda_max() for it in self._outputs.values()))
        self.limit: str | None = None  # the option that has cut the grid short

    def advance(
        self, lambdas: Floats, progress: Progress, threads: int, *, is_last: bool = True
    ) -> None:
        """Solve at those of the `lambdas` that are left. They must begin with the earlier ones."""
        limit_passed = self._settings.limit_passed if self._settings.has_limits else None
        for steps in self._outputs.values():
            descending = np.unique(lambdas)[::-1]
            steps.advance(descending, limit_passed, progress, threads)
            if steps.limit and steps.count <= len(descending):
                lambdas, self.limit = lambdas[lambdas > descending[steps.count - 1]], steps.limit
            if not len(lambdas):
                raise ValueError(
                    f"even the strongest penalty gives more than {self.limit}: add a stronger one"
                )
            if is_last:
                steps.end(progress)  # its memory is freed before the next one starts
            elif not self._settings.keeps_solver:
                steps.free()
        self.lambdas = lambdas

    def fits(self, first: int = 0, end: int | None = None) -> Fits:
        """Return the solutions so far. For only some of them, the grid must descend."""
        model, lambdas = self.model, self.lambdas[first:end]
        paths = [
            _path(model, self._cores[at], at, steps.results(first), lambdas)
            for at, steps in self._outputs.items()
        ]
        limit = self.limit if end is None else None
        return Fits(paths, _stacked(model, paths, len(lambdas)), len(lambdas), limit)

    def run(self, progress: Progress, threads: int, starts: Array | None = None) -> Fits:
        """Solve the whole path. `starts` has a row for each output to begin from."""
        for at, steps in self._outputs.items() if starts is not None else ():
            assert starts is not None
            steps.warm_start(starts[[*at]].T.ravel())
        self.advance(self.lambdas, progress, threads)
        return self.fits()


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


def _identity(model: Model, coefs: SparseMatrix, background: Floats | None = None) -> Identity:
    """A fold predicts only its own held-out samples, and so needs none."""
    return UNKNOWN if model.is_fold else model.identity(used_columns(coefs, background))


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
    return Predictor(coefs, intercepts, effects, _identity(model, coefs), model.outputs)


def _path(
    model: Model,
    core: _core.Regression,
    outputs: tuple[int, ...],
    results: dict[str, Any],
    lambdas: Floats,
) -> SolutionPath:
    """The results are from the largest λ down, and the path is in the order given."""
    found = {name: results[name] for name in BY_STEP}
    if len(lambdas) != len(results["gaps"]) or (lambdas[1:] >= lambdas[:-1]).any():
        places = np.unique(-lambdas, return_inverse=True)[1]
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
        _identity=_identity(model, by_output(found["coefs"], count), background),
    )
