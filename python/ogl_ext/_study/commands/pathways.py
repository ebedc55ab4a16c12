"""The command `pathways`."""

from dataclasses import replace
from functools import partial

from ..._fit.progress import Progress
from ..._fit.solve import Settings
from ..._groups.calibration import calibrate
from ..._select.stability import StabilityResult, select_stable
from ..findings.ranking import rank_model, rank_pathways
from ..findings.views import views
from ..fitting.graded_path import count_folds, empty_if_noise, fit_and_grade
from ..fitting.memory import require_memory
from ..fitting.model import StudyModel, build_model
from ..genes.evidence import weigh_evidence
from ..inputs.study import read_inputs
from ..options.commands import PathwayOptions
from ..result import Result
from ..resume import job_of_pathways
from ..run import Run
from .results import gather_result, note_weak_model
from .small import build_small_model, is_small, is_too_small_for_folds, note_lack_of_folds


def calibrate_weights(study: StudyModel) -> StudyModel:
    """Weight the groups so that noise favours none of them."""
    model = study.model
    given = model.groups, model.design, model.covariates, model.options.standardize, model.threads
    return replace(study, model=model.with_weights_of(calibrate(*given, *model.background)))


def fit_halves(study: StudyModel, options: PathwayOptions, progress: Progress) -> StabilityResult:
    """Fit random halves of the samples. The user's grid of λ applies only to the model."""
    settings = Settings(screening=options.screening, tol=options.tol, max_iter=options.max_iter)
    wanted = options.stability_settings()
    return select_stable(study.model, study.resampling, settings, wanted, None, progress)


def run_pathways(options: PathwayOptions, run: Run) -> Result:
    """Score the genes, test the sets and select a few. Then fit a model, as `fit` does."""
    client, steps = run.client, options.path_settings().count
    inputs = read_inputs(options, options.set_sizes)
    require_memory(options, inputs, steps)
    study = (build_small_model if is_small(inputs) else build_model)(inputs, options, client)
    study = calibrate_weights(study)
    lacks_folds = options.cross_validates and is_too_small_for_folds(inputs)
    n_folds = 0 if lacks_folds else count_folds(study, options)
    n_halves = options.n_subsamples or 0
    job = partial(job_of_pathways, options, inputs, study.model)
    with run.progress(job, steps * (1 + n_folds) + n_halves, "fit") as progress:
        evidence = weigh_evidence(study, options)
        first_note_on_model = len(run.notes)
        fit = fit_and_grade(study, n_folds, options, progress)
        stability = fit_halves(study, options, progress) if n_halves else None
    if lacks_folds:
        note_lack_of_folds()
    if not (evidence and (evidence.selected or evidence.genes.selected.any())):
        fit = empty_if_noise(fit, study, options)
    n_sets = inputs.collection.count
    ranking = rank_pathways(rank_model(fit.path, fit.step, n_sets), n_sets, evidence)
    result = gather_result(study, fit, ranking, options, run, stability, evidence)
    note_weak_model(result)
    shown = views(study, evidence, ranking.leading, options.seed)
    return replace(result, views=shown, first_note_on_model=first_note_on_model)
