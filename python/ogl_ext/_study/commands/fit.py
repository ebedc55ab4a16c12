"""The command `fit`, for a study of samples."""

from functools import partial

from ..._base import notes
from ..findings.ranking import rank_model
from ..fitting.graded_path import count_folds, empty_if_noise, fit_and_grade
from ..fitting.memory import require_memory
from ..fitting.model import build_model
from ..inputs.study import open_data, read_inputs
from ..options.commands import FitOptions
from ..result import Result
from ..resume import job_of_samples
from ..run import Run
from .results import gather_result, note_weak_model


def _suggest_pathways(result: Result) -> None:
    """Point to the other command, if the user's groups have explained little."""
    n_sets, n_features = result.collection.count, result.model.n_selected
    ungrouped = sum(g >= n_sets for g in result.ranking.in_model)
    is_poor = result.performance and not result.performance.better
    if n_sets and 2 * ungrouped > n_features:
        notes.caution(
            f"{ungrouped} of the model's {n_features} features are in none of your groups"
        )
    if n_sets and (is_poor or 2 * ungrouped > n_features):
        notes.advice("To ask which gene sets matter, use ogl-ext pathways")


def run_fit(options: FitOptions, run: Run) -> Result:
    """Fit a path, choose its step by cross-validation, and grade that model."""
    client, inputs = run.client, read_inputs(options, open_data(options))
    steps = options.path_settings(inputs.X.shape).count
    require_memory(options, inputs, steps)
    study = build_model(inputs, options, client)
    n_folds = count_folds(study, options)
    job = partial(job_of_samples, options, inputs, study.model)
    with run.progress(job, steps * (1 + n_folds), "λ") as progress:
        fit = fit_and_grade(study, n_folds, options, progress)
    fit = empty_if_noise(fit, study, options)
    ranking = rank_model(fit.path, fit.step, inputs.collection.count)
    result = gather_result(study, fit, ranking, options, run)
    note_weak_model(result)
    _suggest_pathways(result)
    return result
