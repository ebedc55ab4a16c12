"""The command `pathways`."""

from dataclasses import replace
from functools import partial

from ..._fit.progress import Progress
from ..._fit.solve import Settings
from ..._groups.calibration import calibrate
from ..._select.stability import StabilityResult, select_stable
from ..findings.ranking import rank_model, rank_pathways, selected_sets
from ..findings.views import views
from ..fitting.graded_path import count_folds, empty_if_noise, fit_and_grade
from ..fitting.memory import require_memory
from ..fitting.model import StudyModel, build_model
from ..genes.sets import weigh_evidence
from ..inputs.study import read_inputs
from ..options.commands import PathwayOptions
from ..result import Result
from ..resume import job_of_pathways
from ..run import Run
from .results import gather_result, note_weak_model
from .small import build_small_model, is_too_small_for_folds, is_too_small_for_halves


def calibrate_weights(study: StudyModel) -> StudyModel:
    """Weight the groups so that noise favours none of them."""
    model = study.model
    given = model.groups, model.design, model.covariates, model.options.standardize, model.threads
    return replace(study, model=model.with_weights_of(calibrate(*given, *model.background)))


def select_by_stability(
    study: StudyModel, options: PathwayOptions, progress: Progress
) -> StabilityResult:
    """Fit random halves of the samples. The user's grid of λ applies only to the model."""
    settings = Settings(screening=options.screening, tol=options.tol, max_iter=options.max_iter)
    wanted = options.stability_settings()
    return select_stable(study.model, study.resampling, settings, wanted, None, progress)


def run_pathways(options: PathwayOptions, run: Run) -> Result:
    """Fit a model as `fit` does, select sets by stability, and test each set by itself."""
    client, steps = run.client, options.path_settings().count
    inputs = read_inputs(options, options.set_sizes)
    require_memory(options, inputs, steps)
    is_small = is_too_small_for_halves(inputs, options)
    study = (build_small_model if is_small else build_model)(inputs, options, client)
    study = calibrate_weights(study)
    has_folds = options.cross_validates and not is_too_small_for_folds(inputs)
    n_folds = count_folds(study, options) if has_folds else 0
    n_halves = 0 if is_small else sum(options.stability_settings().halves)
    job = partial(job_of_pathways, options, inputs, study.model)
    with run.progress(job, steps * (1 + n_folds) + n_halves, "fit") as progress:
        fit = fit_and_grade(study, n_folds, options, progress)
        stability = None if is_small else select_by_stability(study, options, progress)
    evidence = weigh_evidence(study, options.seed)
    if not selected_sets(stability, evidence).any():
        fit = empty_if_noise(fit, study, options)
    n_sets = inputs.collection.count
    ranking = rank_pathways(rank_model(fit.path, fit.step, n_sets), n_sets, stability, evidence)
    shown = views(study, evidence, ranking.leading, options.seed)
    result = gather_result(study, fit, ranking, options, run, stability, evidence, shown)
    note_weak_model(result)
    return result
