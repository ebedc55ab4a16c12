"""A study's path, the step that its folds choose, and how well that predicts."""

from dataclasses import dataclass, replace

import numpy as np

from ..._base import checks
from ..._fit.progress import Progress
from ..._fit.result import SolutionPath
from ..._fit.solve import Fits, fit_without_groups, null_fit, single_path
from ..._select.performance import Performance, beats_null, performance
from ..._select.validation import CvResult, validate
from ..checks.noise import as_null, is_kept_empty
from ..options.fitting import PathOptions
from .model import StudyModel


@dataclass(frozen=True)
class GradedPath:
    path: SolutionPath  # as the solver has it
    step: int
    folds: CvResult | None = None  # None without cross-validation
    performance: Performance | None = None  # None too if the study is too small for one
    against_background: Performance | None = None  # with the background alone as its null


def count_folds(study: StudyModel, options: PathOptions) -> int:
    """Return the number of folds, or 0 for no cross-validation."""
    size = study.resampling.size
    if not options.cross_validates:
        return 0
    if study.inputs.design.clusters is None or size >= options.cv:
        return options.cv
    checks.warn(
        f"there are only {size} clusters, which is too few for {options.cv} folds: "
        f"{size} folds were used, each of which holds out one cluster"
    )
    return size


def fit_and_grade(
    study: StudyModel, n_folds: int, options: PathOptions, progress: Progress
) -> GradedPath:
    """Fit the path. With folds, also choose its step, and grade that on the held-out samples."""
    model, settings = study.model, options.path_settings(study.inputs.X.shape)
    if not n_folds:
        path = single_path(model, settings, progress)
        return GradedPath(path, int(np.argmin(path.lambdas)))
    splits = study.resampling.folds(n_folds, options.seed, "--cv")
    folds = validate(
        model,
        settings,
        splits,
        options.rule,
        "--lambda-min-ratio",
        progress=progress,
        with_null=True,
    )

    def grade(folds: CvResult, null: Fits) -> Performance | None:
        given = model, study.resampling, folds, null, study.baseline
        return performance(*given, options.rule, options.seed)

    graded, against_background = grade(folds, null_fit(model)), None
    if graded and any(it.background_eta is not None for it in folds.held_out):
        against_background = grade(folds.against_background(), fit_without_groups(model))
    return GradedPath(folds.fits.paths[0], folds.step, folds, graded, against_background)


def empty_if_noise(fit: GradedPath, study: StudyModel, options: PathOptions) -> GradedPath:
    """Go back to the empty first step, if the chosen one predicts no better than the null."""
    if fit.folds is None or options.lambdas is not None:
        return fit
    graded, null_name = fit.performance, study.null_name
    is_better = graded.better if graded else beats_null(fit.folds)
    if is_better and fit.against_background:
        is_better = fit.against_background.better
        null_name = "the background alone" if study.model.wants_background else "ancestry alone"
    if is_better or not is_kept_empty(null_name):
        return fit
    if graded and graded.better and not fit.path.background:  # it was better only by ancestry
        graded = as_null(graded)
    return replace(fit, step=0, performance=graded)
