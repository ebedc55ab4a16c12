"""The path of solutions."""

import inspect
from dataclasses import fields
from typing import Any

from .._base import ArrayLike, MatrixLike
from .._base.refusals import Accept
from .._groups.groups import GroupsLike
from .model import Model, Options
from .result import SolutionPath
from .solve import MAX_ITER, Settings, single_path


def fit_path(
    X: MatrixLike,
    y: ArrayLike,
    groups: GroupsLike,
    *,
    l1: ArrayLike = 0.0,
    l2: float = 0.0,
    positive: bool = False,
    lambdas: ArrayLike | None = None,
    n_lambdas: int = 100,
    lambda_min_ratio: float | None = None,
    max_groups: int | None = None,
    max_features: int | None = None,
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
    offset: ArrayLike | None = None,
    ties: str = "efron",
    strata: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    background: float | str = 0.0,
    n_threads: int | None = None,
    progress: bool | None = None,
    accept: Accept = None,
) -> SolutionPath:
    """Minimise ``loss + λ (l1·‖β‖₁ + Σ_g w_g ‖β_g‖)`` at each λ, with a duality gap for each.

    Parameters
    ----------
    X : array, DataFrame, sparse matrix, Dask array or Genotypes, of shape (N, J)
        Never changed. Contiguous float32 and float64 arrays are not copied either.
    y : array of shape (N,)
        Numbers, or labels for a classifier's loss. The squared loss also takes T responses, (N, T).
        For Cox it is (N, 2), the time and the event, or a structured array as in scikit-survival.
    groups : Groups, list of index lists, or dict of lists
        Where X has names, a dict may use them.
    l1 : float, or array of shape (J,)
        The weight of the ℓ1 term. Infinity keeps a feature out.
    l2 : float
        Adds the ridge term ``λ·l2·‖β‖²/2``, over the penalised features. In the latent model β is
        the sum of the parts.
    positive : bool
        Keeps their coefficients at 0 or above.
    lambdas : array, optional
        Positive, in any order; λ = 0 has no certificate. By default a geometric grid from the exact
        `lambda_max`, or from 1 if that is 0.
    n_lambdas : int
        The length of that grid.
    lambda_min_ratio : float, optional
        Its last value over its first; 0.01 by default.
    max_groups : int, optional
        End the path before the first λ at which the penalty lets in more. Its tail is what takes
        the time. In cross-validation, the fit to all samples decides.
    max_features : int, optional
        The same for features.
    screening : {"auto", "none", "gdpp", "ols", "sols"}
        "auto" is by far the fastest. The others are FISTA behind one of the paper's rules, or none.
    window : int, optional
        For "ols": look for subgroups only this far ahead; the paper uses 50. By default, all.
    tol : float
        Stop when the gap is at most `tol` times the objective of the null model.
    max_iter : int
        Inner iterations at each λ; 100,000 by default. Running out gives a ``ConvergenceWarning``,
        and `converged` is then false.
    loss : {"squared", "logistic", "multinomial", "hinge", "poisson", "cox"}
        Summed over the samples: half the squared error, the log loss of two classes or of many,
        the hinge, half the deviance, or minus the log partial likelihood. With several responses
        or multinomial classes, a group's norm runs over all of their coefficients.
    overlap : {"sum", "latent"}
        With "sum" a zero group zeroes its features; with "latent" a nonzero group frees them.
    fit_intercept : bool
        With this or the next, a column that is constant, up to its type's rounding, gets a zero.
    standardize : bool
        Penalise as if each column had variance 1. Results are on the scale of X.
    sample_weight : array of shape (N,), optional
        Integer weights equal repeated rows, except with Efron's ties.
    covariates : array or DataFrame of shape (N, Q), optional
        Columns that are never penalised. One of labels becomes indicators, whose levels the model
        remembers.
    offset : array of shape (N,) or (N, T), optional
        Added to the linear predictor, such as the logarithm of an exposure.
    ties : {"efron", "breslow"}
        For Cox.
    strata : array of shape (N,), optional
        For Cox. Samples with the same label share a baseline hazard.
    entry : array of shape (N,), optional
        For Cox, with late entry. A sample is at risk only after this time, up to and at its own.
    background : float or "auto"
        The share of the variance, below 1, that a dense part b gets, as in a mixed model. The loss
        is then that of X(β + b), and ``‖b‖²/2τ`` is added. "auto" estimates it, up to 0.6. It takes
        one output, a loss other than the hinge, and up to 10,000 samples.
    n_threads : int, optional
        By default ``OMP_NUM_THREADS``, or else the cores that SLURM or a container allows. Results
        do not depend on it.
    progress : bool, optional
        By default a bar shows if standard error is a terminal and the path takes over a second.
    accept : str, or list of str
        The checks that are not to refuse the data: "event" or "exposure".

    Returns
    -------
    SolutionPath
        The fits, with their certificates.

    Examples
    --------
    >>> path = fit_path(np.eye(3), [0, 1, 0], [[0, 1], [1, 2]], lambdas=[0.25], tol=1e-10)
    >>> path.coef(0).round(3).tolist(), path.converged.tolist()
    ([0.0, 0.293, 0.0], [True])
    """
    settings = Settings(
        screening=screening,
        window=window,
        tol=tol,
        max_iter=max_iter,
        lambdas=lambdas,
        n_lambdas=n_lambdas,
        lambda_min_ratio=lambda_min_ratio,
        max_groups=max_groups,
        max_features=max_features,
    )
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
    return single_path(Model(X, y, groups, options), settings, progress)


def as_for_fit_path(
    X: MatrixLike, y: ArrayLike, groups: GroupsLike, options: dict[str, Any]
) -> tuple[Model, Settings, bool | None]:
    """Turn `fit_path`'s options into a model, its settings and `progress`."""
    inspect.signature(fit_path).bind(X, y, groups, **options)  # refuses any other option
    of_path = {field.name for field in fields(Settings)}
    settings = Settings(**{name: value for name, value in options.items() if name in of_path})
    of_model = {name: value for name, value in options.items() if name not in of_path}
    progress = of_model.pop("progress", None)
    return Model(X, y, groups, Options(**of_model)), settings, progress
