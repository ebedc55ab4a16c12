"""From a model and the options of a new cohort to its grades."""

import warnings
from dataclasses import dataclass, replace

import numpy as np

from ..._base import Flags, Ids, notes
from ..._base.output import OutputTable
from ..._base.refusals import accepting, refuse
from ..._data.new_samples import coverage_of
from ..._fit.predictor import Predictor
from ..._fit.result import SolutionPath
from ..._select.clusters import Clusters
from ..._select.performance import FEWEST_SAMPLES, Performance, external_performance
from ..._select.resampling import Resampling
from ..checks import CHECKS
from ..checks.outcome import check_outcome
from ..fitting.curves import HeldOutCurves, curves_of
from ..inputs.clustering import with_found_clusters
from ..inputs.outcome import Outcome, without_normal_tissue
from ..inputs.pseudobulk import outcome_of_samples
from ..inputs.sources import Source
from ..models.cohort import Cohort, open_cohort, read_cohort
from ..models.predict import fit_of_features, predicted
from ..models.trained import TrainedModel
from ..options.commands import ValidateOptions
from . import score
from .calibration import Calibration, calibration
from .observed import Observed, observed_outcomes, outcome_columns
from .sets import Replication, replications
from .training_samples import training_samples_in


@dataclass(frozen=True, kw_only=True)
class Validation:
    command: str
    model: TrainedModel
    targets: tuple[str, ...]
    n_samples: int
    paired: bool
    coverage: float
    performance: Performance
    null_name: str
    calibration: Calibration | None
    curves: HeldOutCurves
    sets: list[Replication]
    predictions: OutputTable
    notes: list[notes.Note]


def _clusters(cohort: Cohort, outcome: Outcome, graded: Flags) -> Clusters | None:
    count = int(graded.sum())
    if cohort.pairs is not None:
        return Clusters.of(cohort.pairs[graded[cohort.kept]], count, paired=True)
    labels = outcome.column("clusters", graded)
    return None if labels is None else Clusters.of(labels, count)


def _observed_columns(outcome: Outcome, cohort: Cohort, graded: Flags) -> OutputTable:
    table: OutputTable = {}
    for name, values in outcome.table(graded).items():
        table[name] = cells = np.full(cohort.kept.sum(), None, object)
        cells[graded[cohort.kept]] = values
    return table


def _coverage(predictor: Predictor, present: Ids) -> float:
    if len(present) == len(used := predictor.used):
        return 1.0
    return coverage_of(predictor.importances(), np.isin(used, present))


def _open(model: TrainedModel, options: ValidateOptions) -> Source:
    others = [*(options.target or ()), *(options.time or ())]
    entry = model.record.entry_name if options.entry is None else options.entry
    return open_cohort(model, options, [*others, entry, options.strata, options.clusters])


def _read(model: TrainedModel, options: ValidateOptions, source: Source) -> tuple[Cohort, Outcome]:
    outcome = outcome_columns(model, source, options)
    if model.record.from_summaries:
        cohort = read_cohort(model, options, replace(source, covar=[]), outcome.traits)
        cohort = score.with_covariates(cohort, source, outcome)
    else:
        cohort = read_cohort(model, options, source, outcome.traits)
    if cells := cohort.source.cells:
        outcome = outcome_of_samples(outcome, cells)
    return cohort, outcome


def _graded_samples(
    path: SolutionPath,
    cohort: Cohort,
    outcome: Outcome,
    trained_on: Flags,
    options: ValidateOptions,
) -> tuple[Observed, Flags]:
    """Pick the new samples that have both an outcome and a prediction."""
    if trained_on.any() and np.sum(~trained_on) < FEWEST_SAMPLES:
        refuse(
            "training-samples",
            f"{trained_on.sum()} of the {len(trained_on)} samples have the values of training "
            "samples, and too few others are left to grade the model",
            "Give a cohort that it was not fitted to",
        )
    usable = without_normal_tissue(cohort.source, outcome, cohort.kept & ~outcome.missing, [])
    usable[cohort.kept] &= ~cohort.unknown & ~trained_on
    observed, graded = observed_outcomes(path, outcome, usable, options)
    check_outcome(outcome, graded)
    lacking = np.sum(outcome.missing[cohort.kept] | cohort.unknown)
    notes.fact(f"samples: {graded.sum()} graded; {lacking} lack the outcome or a prediction")
    return observed, graded


def _validation(
    model: TrainedModel,
    options: ValidateOptions,
    command: str,
    made: list[notes.Note],
) -> Validation:
    seed = options.seed
    source, is_score = _open(model, options), model.record.from_summaries
    if is_score:
        model = replace(model, path=score.for_outcome(model.path, source, options))
    path = model.path
    cohort, outcome = _read(model, options, source)
    ids, trained_on = cohort.source.ids(cohort.kept), np.zeros(cohort.kept.sum(), bool)
    fit, present = fit_of_features(cohort, options)
    if is_score:
        notes.caution("Check that this cohort was not part of the study that gave the statistics")
    else:
        trained_on = training_samples_in(cohort, fit, [*ids.values()][-1], options.rescale)
    observed, graded = _graded_samples(path, cohort, outcome, trained_on, options)
    rows = graded[cohort.kept]
    if options.clusters is None and cohort.pairs is None:
        outcome = with_found_clusters(
            cohort.source, outcome, graded, None, cohort.covariates[rows], []
        )
    if is_score:
        every_eta, null_eta = score.scaled_to_cohort(cohort, observed, fit, rows)
    else:
        every_eta = cohort.linear_predictor(cohort.predictor, fit)
        null_eta = cohort.linear_predictor(model.null_predictor(), np.zeros_like(fit))
    eta, null_eta = every_eta[rows], null_eta[rows]
    loss = observed.loss
    values = observed.y.values
    offset = cohort.within_pairs(cohort.offset)[rows]
    with accepting(None if options.event is None else "event"):
        loss.check_response(values, cohort.offset[rows], np.ones(len(eta)))
    clusters, parts = _clusters(cohort, outcome, graded), np.zeros(len(eta), int)
    pairs = clusters if clusters is not None and clusters.paired else None
    baseline = np.broadcast_to(loss.baseline(values), eta.shape)
    if pairs is not None:
        levels, parts = loss.pair_levels(values, offset, pairs.codes), pairs.codes
        eta, null_eta, offset = eta + levels, null_eta + levels, offset + levels
        baseline = offset
    resampling = Resampling(loss, values, np.ones(len(eta)), clusters)
    found = external_performance(resampling, eta, null_eta, parts, baseline, seed)
    if found is None or len(eta) < FEWEST_SAMPLES:
        raise ValueError(
            f"{len(eta)} samples, with these outcomes, are too few to grade a model: that takes at "
            f"least {FEWEST_SAMPLES}. ogl-ext predict takes any number"
        )
    names, calibrated = outcome.names["target"], None
    if not (pairs or is_score):
        calibrated = calibration(path, observed, resampling, eta, offset, seed)
    scores = {"score": fit[:, 0] + cohort.predictor.intercepts[0]} if is_score else {}
    return Validation(
        command=command,
        model=model,
        targets=names,
        n_samples=len(eta),
        paired=pairs is not None,
        coverage=_coverage(cohort.predictor, present),
        performance=found,
        null_name="the covariates alone" if cohort.covariates.size else "no feature",
        calibration=calibrated,
        curves=curves_of(loss, observed.y, eta, np.zeros(len(eta), int), names, pairs),
        sets=replications(cohort, rows, observed, offset, resampling.size, options.rescale),
        predictions=ids
        | _observed_columns(outcome, cohort, graded)
        | predicted(path, every_eta, cohort.unknown)
        | scores,
        notes=made,
    )


def validate_model(
    model: TrainedModel,
    options: ValidateOptions,
    command: str,
) -> Validation:
    """Every warning is among its notes, for the caller to pass on."""
    with (
        notes.collected() as made,
        accepting(options.accept, CHECKS),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore", UserWarning)
        return _validation(model, options, command, made)
