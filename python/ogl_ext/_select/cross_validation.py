"""Choosing λ by cross-validation."""

import numbers
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from .._base import ArrayLike, Axes, FilePath, Floats, MatrixLike, checks, plots
from .._base.pickling import Public
from .._base.refusals import Accept, accepting
from .._data.new_samples import Transfer
from .._fit.baselines import with_baselines
from .._fit.predictor import squeezed
from .._fit.result import SolutionPath, predictor_of, save_model, without_personal_values
from .._groups.groups import GroupsLike
from .folds import default_scores
from .intercept import with_needed_intercept
from .resampling import Resampling
from .validation import summarise, validate


@dataclass(frozen=True, eq=False)
class CrossValidation(Public):
    """What `cross_validate` returns.

    Attributes
    ----------
    path : SolutionPath
        Fitted to all samples.
    step : int
        The chosen index on the path.
    scores : (folds, K)
        Higher is better. A fold that was left out has NaN.
    predictions : (N,) or (N, T)
        The linear predictor at `step`, averaged over the folds that held each sample out; NaN if
        none did.
    """

    path: SolutionPath
    step: int
    scores: Floats
    predictions: Floats

    def predict(
        self,
        X: MatrixLike,
        *,
        covariates: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        min_coverage: float = 1.0,
        rescale: bool = False,
        accept: Accept = None,
    ) -> Floats:
        """The linear predictor at the chosen step. The rest is as for `path.predict`."""
        predictor, transfer = predictor_of(self.path).at(self.step), Transfer(min_coverage, rescale)
        with accepting(accept):
            return squeezed(predictor(X, covariates, offset, transfer=transfer)[:, 0])

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draw the mean held-out score against λ, with one standard error either side."""
        lambdas, (mean, error) = self.path.lambdas, summarise(self.scores)
        return plots.cross_validation(lambdas, mean, error, lambdas[self.step], "λ", ax)

    def save(self, file: FilePath) -> None:
        """Write a model for ``ogl-ext predict``, which is also a path for `load_path`.

        It holds no value of a training sample.
        """
        save_model(file, self.path, self.step)

    def _state(self) -> dict[str, Any]:
        return vars(self) | {"path": without_personal_values(self.path)}

    def __repr__(self) -> str:
        return f"<CrossValidation: {len(self.scores)} folds chose step {self.step} of {self.path}>"


def cross_validate(
    X: MatrixLike,
    y: ArrayLike,
    groups: GroupsLike,
    *,
    cv: Any = 5,
    clusters: ArrayLike | None = None,
    scoring: Any = None,
    rule: str = "best",
    random_state: int | None = 0,
    n_jobs: int | None = None,
    **options: Any,
) -> CrossValidation:
    """Fit a path, and choose its λ by how well each fold's own path predicts the other samples.

    `X`, `y`, `groups` and the `options` are those of `fit_path`, with two differences. Unless you
    give `fit_intercept`, there is an intercept if y or X is not centred. Unless you give
    `lambda_min_ratio` or `lambdas`, the grid goes on for as long as the held-out score rises.

    Parameters
    ----------
    cv : int, scikit-learn splitter, or list of (train, test)
        So many folds are shuffled by `random_state`, with the classes or events spread evenly, and
        are the same as the command line's.
    clusters : array of shape (N,), optional
        Samples with the same label, such as a donor or a family, are not independent. A fold holds
        out all of them or none. A splitter gets the labels as its `groups`.
    scoring : str or callable, optional
        Any scikit-learn scorer, or "concordance" for survival. If it takes no weights, the held-out
        samples count alike. By default, minus the mean squared error, log loss, hinge or deviance.
    rule : {"best", "1se"}
        "1se" takes the largest λ within one standard error of the best score.
    n_jobs : int, optional
        Paths that run at once: the folds, and the one on all samples. They share `n_threads`; by
        default each gets one thread. On a cluster, its workers decide.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(80, 4))
    >>> y = X[:, 0] + rng.normal(size=80)
    >>> cv = cross_validate(X, y, {"a": [0, 1], "b": [1, 2, 3]}, rule="1se")
    >>> cv.path.active_groups(cv.step), cv.scores.shape
    (['a'], (5, 100))
    """
    model, settings, progress = with_needed_intercept(X, y, groups, options)
    has_end = settings.lambdas is not None or settings.lambda_min_ratio is not None
    settings = replace(settings, open_ended=not has_end)
    if isinstance(random_state, numbers.Number):
        checks.integer(random_state, "random_state", least=0)
    resampling = Resampling.of(model, clusters)
    if hasattr(cv, "get_n_splits"):
        splits = resampling.splits_of(cv, with_groups=clusters is not None)
    elif isinstance(cv, Iterable) and not isinstance(cv, str):
        splits = resampling.checked(cv)
    else:
        splits = resampling.folds(cv, random_state)
    scorer: Any = default_scores
    if scoring is not None:
        from .scoring import as_scorer  # scikit-learn takes a second to import

        scorer = as_scorer(scoring, model, y)
    done = validate(model, settings, splits, rule, "lambda_min_ratio", scorer, n_jobs, progress)
    predictions = squeezed(done.predictions[:, model.regressions[0].outputs])
    return CrossValidation(
        with_baselines(done.fits.paths[0], done.step, model), done.step, done.scores, predictions
    )
