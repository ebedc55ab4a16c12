"""The command `pathways`, for one set of samples."""

from dataclasses import replace
from functools import partial

import numpy as np

from ..._base import notes
from ..._data.genotypes import Genotypes
from ..._fit.progress import Progress
from ..._fit.solve import Settings
from ..._groups.calibration import calibrate
from ..._select.stability import StabilityResult, select_stable
from ..findings.findings import NO_DIRECTION, Findings
from ..findings.genes import gene_table
from ..findings.profiles import profiles
from ..findings.ranking import Ranking, joined, rank_model, rank_pathways
from ..findings.views import views
from ..fitting.graded_path import GradedPath, count_folds, empty_if_noise, fit_and_grade
from ..fitting.memory import require_memory
from ..fitting.model import StudyModel, build_model
from ..genes.evidence import Evidence, weigh_evidence
from ..genetics.evidence import evidence_of_variants
from ..genetics.variants import of_cohort
from ..inputs.dataset import Dataset
from ..inputs.study import read_inputs
from ..options.commands import PathwayOptions
from ..result import Pathways
from ..resume import job_of_pathways
from ..run import Run
from .results import effects_of, gather_result, note_weak_model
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


def _cases(study: StudyModel) -> list[int | None]:
    """List the classes that are compared with the reference; or None, for the whole outcome."""
    if (reference := study.inputs.design.outcome.reference) is None:
        return [None]
    return [k for k in range(len(np.asarray(study.model.y.classes))) if k != reference]


def _evidence(study: StudyModel, options: PathwayOptions, case: int | None) -> Evidence | None:
    if not isinstance(study.inputs.X, Genotypes):
        return weigh_evidence(study, options, case)
    if (variants := of_cohort(study, case, allows_for_ancestry=options.background != 0)) is None:
        return None
    return evidence_of_variants(variants, study.inputs.collection, options.expected_false)


def _meaning_of_up(study: StudyModel, case: int | None) -> str:
    outcome, classes = study.inputs.design.outcome, study.model.y.classes
    target, has_one = outcome.names["target"][0], study.model.outputs == 1 or case is not None
    if isinstance(study.inputs.X, Genotypes):
        return NO_DIRECTION
    if not has_one and classes is None:
        return "there is none with several targets"
    if not has_one:
        return notes.worded("there is none with several classes, unless you give --reference")
    if classes is not None:
        ours, theirs = classes[np.array([1, 0] if case is None else [case, outcome.reference])]
        return f"up means higher where {target} is {ours} than where it is {theirs}, the reference"
    if outcome.loss.timed:
        return "up means higher where the event comes sooner"
    return f"up means higher where {target} is higher"


def _findings(
    study: StudyModel,
    case: int | None,
    evidence: Evidence | None,
    ranking: Ranking,
    fit: GradedPath,
    stability: StabilityResult | None,
) -> Findings:
    X, collection, classes = study.inputs.X, study.inputs.collection, study.model.y.classes
    is_logged = bool({"counts", "log"} & {*study.inputs.features.transforms})
    difference = "log₂ fold change" if is_logged else "difference between the classes"
    return Findings(
        name="" if case is None else str(np.asarray(classes)[case]),
        source="genotypes" if isinstance(X, Genotypes) else "expression",
        collection=collection,
        evidence=evidence,
        genes=gene_table(collection, evidence) if evidence else None,
        profiles=profiles(collection, effects_of(study, fit), ranking, stability, evidence),
        leading=ranking.leading,
        meaning_of_up=_meaning_of_up(study, case),
        effect_name="slope" if classes is None else difference,
    )


def pathways_of_samples(options: PathwayOptions, data: Dataset, run: Run) -> Pathways:
    """Score the genes, test the sets and select a few. Then fit a model, as `fit` does."""
    client, inputs = run.client, read_inputs(options, data, options.set_sizes)
    steps = options.path_settings(inputs.X.shape).count
    require_memory(options, inputs, steps)
    study = (build_small_model if is_small(inputs) else build_model)(inputs, options, client)
    study = calibrate_weights(study)
    lacks_folds = options.cross_validates and is_too_small_for_folds(inputs)
    n_folds = 0 if lacks_folds else count_folds(study, options)
    n_halves = options.n_subsamples or 0
    job = partial(job_of_pathways, options, inputs, study.model)
    with run.progress(job, steps * (1 + n_folds) + n_halves, "fit") as progress:
        evidence = {case: _evidence(study, options, case) for case in _cases(study)}
        first_note_on_model = len(run.notes)
        fit = fit_and_grade(study, n_folds, options, progress)
        stability = fit_halves(study, options, progress) if n_halves else None
    if lacks_folds:
        note_lack_of_folds()
    if not any(it and (it.selected or it.genes.selected.any()) for it in evidence.values()):
        fit = empty_if_noise(fit, study, options)
    n_sets = inputs.collection.count
    of_model = rank_model(fit.path, fit.step, n_sets)
    rankings = {case: rank_pathways(of_model, n_sets, it) for case, it in evidence.items()}
    result = gather_result(study, fit, joined([*rankings.values()]), options, run, stability)
    note_weak_model(result)
    comparisons = [
        _findings(study, it, evidence[it], rankings[it], fit, stability) for it in evidence
    ]
    return Pathways(
        command=run.command,
        subject=", ".join(result.targets),
        comparisons=comparisons,
        names_comparisons=len(comparisons) > 1,
        fit=result,
        views=views(study, comparisons, options.seed),
        notes=run.notes,
        notes_on_model=run.notes[first_note_on_model:],
    )
