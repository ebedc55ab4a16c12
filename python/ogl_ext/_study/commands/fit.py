"""A study from its options to its result: read, fit, cross-validate, select, and judge."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np

from ..._base import Array, checks, cluster, notes
from ..._base.output import OutputTable
from ..._base.refusals import accepting
from ..._base.runtime import numpy_threads, progress_bar
from ..._fit.progress import Progress
from ..._fit.result import SolutionPath
from ..._fit.solve import Fits, Settings, fit_without_groups, null_fit, single_path
from ..._io.tabular.samples import is_missing
from ..._select.performance import Performance, beats_null, performance
from ..._select.stability import StabilityResult, StabilitySettings, select_stable
from ..._select.validation import Validated, summarise, validate
from ..checks import CHECKS
from ..checks.noise import as_null, is_kept_empty
from ..findings.profiles import Effects, marginal_effects, profiles
from ..findings.ranking import rank_model, rank_pathways, selected_sets
from ..findings.views import views
from ..fitting.curves import HeldOutCurves, held_out_curves
from ..fitting.memory import require_memory
from ..fitting.model import StudyModel, build_model
from ..genes.sets import weigh_evidence
from ..inputs.study import read_inputs
from ..models.finishing import finish_model
from ..models.plink_score import score_table
from ..models.predict import predicted
from ..models.trained import TrainedModel
from ..options.commands import FitOptions, PathwayOptions
from ..result import Folds, Result, StudyDesign
from ..resume import checkpoints_of, job_of_samples
from .small import build_small_model, is_too_small_for_folds, is_too_small_for_halves


def _stability_settings(options: FitOptions) -> StabilitySettings | None:
    if not isinstance(options, PathwayOptions):
        return None
    return options.stability_settings()


def _fold_count(study: StudyModel, options: FitOptions) -> int:
    """0 for no cross-validation."""
    size = study.resampling.size
    if not options.cv or options.path_settings().count == 1:
        return 0
    if is_too_small_for_folds(study.inputs, options):
        return 0
    if study.inputs.clusters is None or size >= options.cv:
        return options.cv
    checks.warn(
        f"there are only {size} clusters, which is too few for {options.cv} folds: "
        f"{size} folds were used, each of which holds out one cluster"
    )
    return size


def _fit(
    study: StudyModel, n_folds: int, options: FitOptions, progress: Progress
) -> tuple[SolutionPath, Validated | None]:
    settings = options.path_settings()
    if not n_folds:
        return single_path(study.model, settings, progress), None
    validated = validate(
        study.model,
        settings,
        study.resampling.folds(n_folds, options.random_state, "--cv"),
        options.rule,
        "--lambda-min-ratio",
        progress=progress,
        with_null=True,
    )
    return validated.fits.paths[0], validated


def _select(
    study: StudyModel, stable: StabilitySettings, options: FitOptions, progress: Progress
) -> StabilityResult:
    """The grid of λ and its limits apply to the model, and not to the halves."""
    settings = Settings(screening=options.screening, tol=options.tol, max_iter=options.max_iter)
    return select_stable(study.model, study.resampling, settings, stable, None, progress)


def _folds(validated: Validated, options: FitOptions) -> Folds:
    scores = validated.scores
    converged = np.asarray(np.all(validated.converged | np.isnan(scores), axis=0))
    ending = validated.fits.limit, options.path_settings().open_ended
    return Folds(len(scores), *summarise(scores), converged, *ending)


def _performance(
    study: StudyModel, validated: Validated, null: Fits, options: FitOptions
) -> Performance | None:
    given = study.model, study.resampling, validated, null, study.baseline
    return performance(*given, options.rule, options.random_state)


def _is_noise(
    study: StudyModel,
    validated: Validated,
    graded: Performance | None,
    against_background: Performance | None,
) -> bool:
    """Whether the empty first step is to take the place of the one that the folds chose."""
    null_name, is_better = study.null_name, graded.better if graded else beats_null(validated)
    if is_better and against_background:
        is_better = against_background.better
        null_name = "the background alone" if study.model.wants_background else "ancestry alone"
    return not is_better and is_kept_empty(null_name)


def _fold_numbers(validated: Validated) -> Array:
    """0 for a sample whose fold was left out."""
    folds = np.zeros(len(validated.predictions), int)
    for fold in validated.held_out:
        folds[fold.test] = fold.number
    return folds


def _curves(
    study: StudyModel, validated: Validated | None, graded: Performance | None
) -> HeldOutCurves | None:
    """Only where the folds are large enough for the field's own measure."""
    if validated is None or graded is None or graded.measure != study.model.loss.field_measure:
        return None
    return held_out_curves(study, validated.predictions, _fold_numbers(validated))


def _held_out(study: StudyModel, path: SolutionPath, validated: Validated) -> OutputTable:
    """For each sample its fold, its outcome, and what that fold predicted at the chosen λ."""
    inputs, eta = study.inputs, validated.predictions
    if study.pair_levels is not None:  # they come from the held-out outcomes, so are no prediction
        eta = eta - study.pair_levels
    folds = np.array([number or None for number in _fold_numbers(validated).tolist()], object)
    table = {**inputs.ids, "fold": folds, **inputs.outcome.table(inputs.kept)}
    table |= predicted(path, eta * study.units, is_missing(folds))
    for flag in ("clusters", "pairs"):
        if (labels := inputs.outcome.column(flag, inputs.kept)) is not None:
            table["cluster"] = labels[:, 0]
    return table


def _score(study: StudyModel, model: TrainedModel) -> OutputTable | None:
    X, all_ids = study.inputs.X, study.inputs.variant_ids
    return None if all_ids is None else score_table(X, model, all_ids)


def _design(study: StudyModel, options: FitOptions) -> StudyDesign:
    inputs, clusters = study.inputs, study.resampling.clusters
    names = inputs.outcome.names.get("pairs") or inputs.outcome.names.get("clusters") or ()
    covariates = inputs.given_covariates
    ancestry = [] if study.model.options.nuisance is None else ["ancestry and kinship"]
    return StudyDesign(
        genotypes=options.has_genotypes,
        covariates=[covariates.name(j) for j in range(len(covariates.values))] + ancestry,
        clusters=None if clusters is None else names[0],
        n_clusters=study.resampling.size,
        paired=clusters is not None and clusters.paired,
        latent=options.overlap == "latent",
        background=options.background or 0.0,
    )


def _result(
    study: StudyModel,
    path: SolutionPath,
    validated: Validated | None,
    stability: StabilityResult | None,
    options: FitOptions,
    command: str,
    made: list[notes.Note],
) -> Result:
    step = validated.step if validated else int(np.argmin(path.lambdas))
    graded = _performance(study, validated, null_fit(study.model), options) if validated else None
    against_background = None
    if validated and graded and any(it.background_eta is not None for it in validated.held_out):
        alone = fit_without_groups(study.model)
        against_background = _performance(study, validated.against_background(), alone, options)
    collection, X, evidence, shown = study.inputs.collection, study.inputs.X, None, None
    has_signal = False  # by other evidence than the held-out figure
    if isinstance(options, PathwayOptions):
        evidence = weigh_evidence(study, options.random_state)
        has_signal = bool(selected_sets(stability, evidence).any())
    judges = options.lambdas is None and not has_signal
    if validated and judges and _is_noise(study, validated, graded, against_background):
        step = 0
        if graded and graded.better and not path.background:  # it was only by ancestry
            graded = as_null(graded)
    ranking = rank_model(path, step, collection.count)
    if isinstance(options, PathwayOptions):
        ranking = rank_pathways(ranking, collection.count, stability, evidence)
        shown = views(study, evidence, ranking.leading, options.random_state)
    model = finish_model(study, path, step, ranking)
    marginal = partial(marginal_effects, study.model)
    effects = Effects(path, step, collection.genes, study.model.deviations, marginal)
    return Result(
        command=command,
        seed=options.random_state,
        tol=options.tol,
        targets=study.inputs.outcome.names["target"],
        n_samples=X.shape[0],
        design=_design(study, options),
        collection=collection,
        model=model,
        folds=_folds(validated, options) if validated else None,
        performance=graded,
        against_background=against_background,
        held_out=_held_out(study, path, validated) if validated else None,
        held_out_curves=_curves(study, validated, graded),
        score=_score(study, model),
        null_name=study.null_name,
        stability=stability,
        evidence=evidence,
        views=shown,
        ranking=ranking,
        profiles=profiles(collection, X, effects, ranking, stability, evidence),
        notes=made,
    )


def _judge(result: Result) -> None:
    """Adds a note for each way in which the model is poor."""
    n_sets, features = result.collection.count, result.model.n_selected
    if result.folds and not result.performance:
        notes.caution(
            "There are too few independent samples for a held-out figure, or too few that differ "
            "in their outcome. Nothing shows how well the model predicts new samples"
        )
    is_poor = bool(result.performance and not result.performance.better)
    if is_poor and features:
        notes.caution(
            f"The model predicts held-out samples no better than one with {result.null_name}, "
            "as far as this study can tell: do not rely on its predictions"
        )
    alone = sum(g >= n_sets for g in result.ranking.in_model)
    if n_sets and not result.of_pathways and 2 * alone > features:
        notes.caution(f"{alone} of the model's {features} features are in none of your groups")
    if n_sets and not result.of_pathways and (is_poor or 2 * alone > features):
        notes.advice("To ask which gene sets matter, use ogl-ext pathways")
    if result.model.path.background:
        notes.caution(
            "The model has the background's coefficients, which give back the training outcomes to "
            "anyone who has these people's features. Share it only as you would share the data"
        )


@contextmanager
def studied(options: FitOptions, command: str) -> Iterator[Result]:
    """Runs the study. Its checkpoints are kept until the caller has done with the result."""
    settings, stable = options.path_settings(), _stability_settings(options)
    with (
        notes.collected() as made,
        accepting(options.accept, CHECKS),
        numpy_threads(options.n_threads),
        cluster.joined(options.scheduler) as client,
    ):
        inputs = read_inputs(
            options, options.set_sizes if isinstance(options, PathwayOptions) else None
        )
        require_memory(options, inputs, settings.count)
        if is_too_small_for_halves(inputs, options):
            study, stable = build_small_model(inputs, options, client), None
        else:
            study = build_model(inputs, options, client)
        if study.model.y.note and options.event is None:
            notes.guess(study.model.y.note)
        n_folds = _fold_count(study, options)
        total = settings.count * (1 + n_folds) + (sum(stable.halves) if stable else 0)
        with checkpoints_of(
            options, partial(job_of_samples, options, inputs, study.model)
        ) as checkpoints:
            with progress_bar(total, None, "fit" if stable else "λ") as tick:
                progress = Progress(tick, checkpoints)
                path, validated = _fit(study, n_folds, options, progress)
                stability = _select(study, stable, options, progress) if stable else None
            result = _result(study, path, validated, stability, options, command, made)
            _judge(result)  # whose notes join the result's own list
            yield result
