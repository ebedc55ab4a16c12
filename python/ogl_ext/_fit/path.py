"""The loop over λ."""

import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from .. import _core
from .._base import checks, runtime
from .._base.types import Floats, MatrixLike
from .._groups.groups import GroupsLike
from .model import Model, Options
from .result import SolutionPath

T = TypeVar("T")

RULES = {"gdpp": _core.Rule.gdpp, "ols": _core.Rule.ols, "sols": _core.Rule.sols}
MODES = ("auto", "none", *RULES)
MAX_ITER = 100_000


def fit_path(
    X: MatrixLike,
    y: ArrayLike,
    groups: GroupsLike,
    *,
    l1: ArrayLike = 0.0,
    lambdas: ArrayLike | None = None,
    n_lambdas: int = 100,
    lambda_min_ratio: float | None = None,
    screening: str = "auto",
    window: int | None = None,
    tol: float = 1e-6,
    max_iter: int = MAX_ITER,
    loss: str = "squared",
    overlap: str = "sum",
    fit_intercept: bool = False,
    standardize: bool = False,
    sample_weight: ArrayLike | None = None,
    covariates: ArrayLike | None = None,
    n_threads: int | None = None,
    progress: bool | None = None,
) -> SolutionPath:
    """Minimise ``loss + λ (l1·‖β‖₁ + Σ_g w_g ‖β_g‖)`` at each λ, with a duality gap for each.

    Parameters
    ----------
    X : array, DataFrame, sparse matrix, Dask array or Genotypes, of shape (N, J)
        Never changed. Contiguous float32 and float64 arrays are not copied either.
    y : array of shape (N,)
        Numbers, or any two labels for the logistic loss.
    groups : Groups, list of index lists, or dict of name lists
    l1 : float, or array of shape (J,)
        The weight of the ℓ1 term.
    lambdas : array, optional
        Positive, in any order. By default a geometric grid from the exact `lambda_max`.
    n_lambdas, lambda_min_ratio : int, float
        The length of that grid, and its last value over its first (0.01 by default).
    screening : {"auto", "none", "gdpp", "ols", "sols"}
        "auto" is by far the fastest. The others are FISTA behind one of the paper's rules, or none.
    window : int, optional
        For "ols": look for subgroups only this far ahead. By default all are found.
    tol : float
        Stop when the gap is at most `tol` times the objective of the null model.
    max_iter : int
        Inner iterations at each λ. Running out gives a ``ConvergenceWarning``.
    loss : {"squared", "logistic"}
        Half the squared error or the log loss, summed over the samples.
    overlap : {"sum", "latent"}
        With "sum" a zero group zeroes its features; with "latent" a nonzero group frees them.
    fit_intercept, standardize : bool
        `standardize` penalises as if each column had variance 1. Results are on the scale of X.
    sample_weight : array of shape (N,), optional
    covariates : array of shape (N, Q), optional
        Columns that are never penalised.
    n_threads : int, optional
        By default OpenMP's setting.
    progress : bool, optional
        By default a bar shows if standard error is a terminal and the path takes over a second.

    Returns
    -------
    SolutionPath

    Examples
    --------
    >>> path = fit_path(np.eye(3), [0, 1, 0], [[0, 1], [1, 2]], lambdas=[0.25], tol=1e-10)
    >>> path.coef(0).round(3).tolist(), path.converged.tolist()
    ([0.0, 0.293, 0.0], [True])
    """
    settings = Settings(screening, window, tol, max_iter)
    grid = Grid(lambdas, n_lambdas, lambda_min_ratio)
    options = Options(
        l1, loss, overlap, fit_intercept, standardize, sample_weight, covariates, n_threads
    )
    path = solve_path(Model(X, y, groups, options), grid, settings, progress=progress)
    warn_unless_converged(path, tol)
    return path


def checked_window(rule: str, window: int | None) -> int | None:
    if window is not None and rule != "ols":
        raise ValueError(f"window applies only to 'ols', not to {rule!r}: leave it out")
    return None if window is None else checks.integer(window, "window", least=0)


@dataclass(frozen=True)
class Settings:
    screening: str = "auto"
    window: int | None = None
    tol: float = 1e-6
    max_iter: int = MAX_ITER

    def __post_init__(self) -> None:
        checked_window(checks.choice(self.screening, "screening", MODES), self.window)
        checks.positive(self.tol, "tol")
        checks.integer(self.max_iter, "max_iter")

    def solver(self, model: Model) -> _core.Path:
        auto, rule = self.screening == "auto", RULES.get(self.screening)
        return _core.Path(model.core, auto, rule, self.window, self.tol, self.max_iter)


class Grid:
    """Values of λ that are given, or that follow from lambda_max."""

    def __init__(
        self, given: ArrayLike | None = None, count: int = 100, ratio: float | None = None
    ) -> None:
        self.given = None if given is None else checks.strengths(given, "lambdas")
        self.count = checks.integer(count, "n_lambdas") if self.given is None else len(self.given)
        self.ratio = 0.01 if ratio is None else checks.positive(ratio, "lambda_min_ratio", below=1)

    def values(self, lambda_max: Callable[[], float]) -> Floats:
        if self.given is not None:
            return self.given
        checks.require_memory(1000.0 * self.count, f"a path of {self.count} values")
        # If lambda_max is 0, every λ gives the null model, and any grid will do.
        return (lambda_max() or 1.0) * self.ratio ** np.linspace(0.0, 1.0, self.count)


def with_progress(steps: Iterable[T], progress: bool | None, unit: str) -> Iterable[T]:
    if not (sys.stderr is not None and sys.stderr.isatty() if progress is None else progress):
        return steps
    from tqdm import tqdm

    return tqdm(steps, unit=unit, delay=0 if progress else 1, leave=False)


def solve_path(
    model: Model,
    grid: Grid,
    settings: Settings,
    *,
    progress: bool | None = False,
    start: Floats | None = None,
) -> SolutionPath:
    """Solve from the largest λ down; report in the order given."""
    rows = model.design.shape[0]
    checks.require_memory(grid.count * (24.0 * rows + 1000), f"a path of {grid.count} values")
    solver = settings.solver(model)
    lambdas = grid.values(solver.lambda_max)
    if start is not None:
        solver.warm_start(model.to_solver(start))
    distinct, places = np.unique(-lambdas, return_inverse=True)
    kept, counts = [], []
    for lam in with_progress(-distinct, progress, "λ"):
        runtime.check()
        kept.append(solver.solve(lam))
        discarded = model.discarded_features(kept[-1].take_discarded())
        counts.append(np.count_nonzero(discarded))
    steps = [kept[place] for place in places]
    supports = [step.support for step in steps]
    starts = np.cumsum([0, *map(len, supports)])
    entries = np.concatenate([step.values for step in steps]), np.concatenate(supports), starts
    beta = sp.csr_array(entries, shape=(len(steps), model.terms.solver_groups.n_features))
    beta.sort_indices()
    coefs, intercepts, covariate_coefs, norms = model.to_user(beta, [step.offset for step in steps])
    return SolutionPath(
        lambdas=lambdas,
        coefs=coefs,
        intercepts=intercepts,
        covariate_coefs=covariate_coefs,
        objectives=np.array([step.objective for step in steps]),
        gaps=np.array([step.gap for step in steps]),
        converged=np.array([step.converged for step in steps]),
        duals=np.array([step.dual_point for step in steps]) * model.root_weights,
        n_discarded=np.array(counts)[places],
        n_iter=np.array([step.iterations for step in steps]),
        screen_seconds=np.array([step.screen_seconds for step in steps]),
        solve_seconds=np.array([step.solve_seconds for step in steps]),
        null_objective=model.core.null_objective,
        classes=model.classes,
        _group_norms=norms,
        _group_names=model.groups.names,
        _feature_names=model.design.names,
    )


def warn_unless_converged(path: SolutionPath, tol: float) -> None:
    if path.converged.all():
        return
    worst = np.argmax(np.where(path.converged, -np.inf, path.gaps))
    checks.warn_unconverged(
        f"{np.sum(~path.converged)} of {len(path.lambdas)} fits did not converge. At "
        f"lambda={path.lambdas[worst]:.6g} the duality gap reached {path.gaps[worst]:.3g}, and "
        f"{tol * path.null_objective:.3g} was wanted. Raise max_iter or tol, or standardize"
    )
