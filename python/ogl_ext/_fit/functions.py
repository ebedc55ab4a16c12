"""The parts of the method, for use on their own."""

from dataclasses import dataclass

import numpy as np

from .._base import ArrayLike, Floats, Mask, MatrixLike, _core, checks
from .._base.pickling import Public
from .._base.refusals import Accept
from .._groups.groups import GroupsLike, as_layout
from .model import Model, Options
from .solve import SCREENING_RULES, Settings


def lambda_max(
    X: MatrixLike,
    y: ArrayLike,
    groups: GroupsLike,
    *,
    l1: ArrayLike = 0.0,
    l2: float = 0.0,
    positive: bool = False,
    loss: str = "squared",
    overlap: str = "sum",
    fit_intercept: bool = False,
    standardize: bool = False,
    sample_weight: ArrayLike | None = None,
    covariates: ArrayLike | None = None,
    offset: ArrayLike | None = None,
    ties: str = "efron",
    strata: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    background: float | str = 0.0,
    n_threads: int | None = None,
    accept: Accept = None,
) -> float:
    """The smallest λ at which every penalised coefficient is 0. The arguments are `fit_path`'s.

    It is bracketed from both sides, and the upper end is returned.

    Examples
    --------
    >>> round(lambda_max(np.eye(3), [6, 8, 0], [[0, 1, 2], [0, 1]]), 5)
    3.17837
    """
    options = Options(
        l1=l1,
        l2=l2,
        positive=positive,
        loss=loss,
        overlap=overlap,
        fit_intercept=fit_intercept,
        standardize=standardize,
        sample_weight=sample_weight,
        covariates=covariates,
        offset=offset,
        ties=ties,
        strata=strata,
        entry=entry,
        background=background,
        n_threads=n_threads,
        accept=accept,
    )
    model = Model(X, y, groups, options)
    return Settings().solver(model.core, model.threads).lambda_max()


def lambda_prime(
    X: MatrixLike, y: ArrayLike, groups: GroupsLike, *, l1: ArrayLike = 0.0, ratio: float = 0.9
) -> float:
    """The paper's Algorithm 3: an upper bound on `lambda_max`, often a loose one.

    λ falls by the factor `ratio` for as long as OLS discards every feature.

    Examples
    --------
    >>> round(lambda_prime(np.eye(3), [6, 8, 0], [[0, 1, 2], [0, 1]]), 3)
    4.175
    """
    ratio = checks.positive(ratio, "ratio", below=1)
    return Model(X, y, groups, Options(l1)).core.lambda_prime(ratio)


@dataclass(frozen=True, eq=False)
class Screening(Public):
    """What is proved zero: one flag per feature, and one per group that passed its own test."""

    discarded_features: Mask
    discarded_groups: Mask


def screen(
    X: MatrixLike,
    y: ArrayLike,
    groups: GroupsLike,
    lam: float,
    previous_lam: float,
    previous_coef: ArrayLike,
    *,
    l1: ArrayLike = 0.0,
    rule: str = "ols",
    window: int | None = None,
) -> Screening:
    """Prove coefficients zero at `lam`, for use in front of any solver of the squared loss.

    The parameters that are not listed are those of `fit_path`.

    Parameters
    ----------
    lam, previous_lam : float
    previous_coef : array of shape (J,)
        A solution at `previous_lam`. A rough one is as safe as an exact one, but discards less.
    rule : {"gdpp", "ols", "sols"}

    Returns
    -------
    Screening
        Flags: `discarded_features`, and the `discarded_groups` that passed their own test.

    Examples
    --------
    >>> found = screen(np.eye(3), [6, 8, 0], [[0, 1], [2]], 7.0, 7.1, np.zeros(3))
    >>> found.discarded_features.tolist(), found.discarded_groups.tolist()
    ([False, False, True], [False, True])
    """
    window = Settings(checks.choice(rule, "rule", SCREENING_RULES), window).window
    lam, previous_lam = checks.positive(lam, "lam"), checks.positive(previous_lam, "previous_lam")
    model = Model(X, y, groups, Options(l1))
    coef = checks.vector(previous_coef, "previous_coef", model.groups.n_features, "feature")
    return Screening(*model.core.screen(SCREENING_RULES[rule], window, lam, previous_lam, coef))


def prox(v: ArrayLike, groups: GroupsLike, lam: float, *, l1: ArrayLike = 0.0) -> Floats:
    """The minimiser of ``½‖x − v‖² + lam (l1·‖x‖₁ + Σ_g w_g ‖x_g‖)``, with exact zeros.

    Its duality gap is at most 1e-10·‖v‖², and usually 1e-14·‖v‖²; otherwise it warns.
    A feature with no weight at all is returned unchanged.

    Examples
    --------
    >>> prox([3.0, 4.0, 0.5], [[0, 1], [2]], 1.0).round(3).tolist()
    [2.151, 2.869, 0.0]
    """
    point = checks.finite(v, "v")
    if point.ndim != 1 or not point.size:
        raise ValueError(f"v must be a vector, not of shape {point.shape}")
    compiled = as_layout(groups, len(point)).compiled
    weights = checks.one_or_each(l1, "l1", len(point), "feature", weights=True)
    if np.ndim(lam) == 0 and checks.finite(lam, "lam", signed=False) == 0:
        return point.copy()
    x, finished = _core.prox(point, compiled, weights, checks.positive(lam, "lam"))
    if not finished:
        checks.warn_unconverged("prox ran out of iterations: its relative gap is above 1e-10")
    return x
