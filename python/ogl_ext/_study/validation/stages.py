"""The stages of a validation, and its result."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..._base import Floats, Indices, Mask, notes
from ..._base.output import OutputTable
from ..._base.refusals import accepting, refuse
from ..._data.new_samples import coverage_of
from ..._fit.predictor import Predictor
from ..._select.clusters import Clusters
from ..._select.performance import FEWEST_SAMPLES, Performance, external_performance
from ..._select.resampling import Resampling
from ..checks.outcome import check_outcome
from ..fitting.curves import HeldOutCurves
from ..inputs.clustering import with_found_clusters
from ..inputs.outcome import Outcome, without_normal_tissue
from ..inputs.pseudobulk import outcome_of_samples
from ..models.cohort import Cohort, open_cohort, read_cohort
from ..models.predict import predicted
from ..models.trained import TrainedModel
from ..options.commands import ValidateOptions
from . import score
from .calibration import Calibration
from .observed import Observed, observed_outcomes, outcome_columns
from .sets import Replication


@dataclass(frozen=True, kw_only=True)
class ExternalValidation:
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


def _clusters(cohort: Cohort, outcome: Outcome, graded: Mask) -> Clusters | None:
    count = int(graded.sum())
    if cohort.pairs is not None:
        return Clusters.of(cohort.pairs[graded[cohort.kept]], count, paired=True)
    labels = outcome.column("clusters", graded)
    return None if labels is None else Clusters.of(labels, count)


def _observed_columns(outcome: Outcome, cohort: Cohort, graded: Mask) -> OutputTable:
    table: OutputTable = {}
    for name, values in outcome.table(graded).items():
        table[name] = cells = np.full(cohort.kept.sum(), None, object)
        cells[graded[cohort.kept]] = values
    return table


def coverage(predictor: Predictor, present: Indices) -> float:
    if len(present) == len(used := predictor.used):
        return 1.0
    return coverage_of(predictor.importances(), np.isin(used, present))


def read_cohort_and_outcome(
    model: TrainedModel, options: ValidateOptions
) -> tuple[Cohort, Outcome]:
    """A model of summary statistics takes the loss that suits this cohort's outcome."""
    entry = model.record.entry_name if options.entry is None else options.entry
    columns = [*(options.target or ()), *(options.time or ()), entry, options.strata]
    if (options.covar_names or options.categorical) and not model.record.from_summaries:
        raise ValueError(
            "the model knows its own covariates, and finds them by their names: leave out "
            "--covar-names and --categorical, which are for a model of summary statistics"
        )
    data = open_cohort(model, options, [*columns, options.clusters])
    if model.record.from_summaries:
        model = replace(model, path=score.for_outcome(model.path, data, options))
    outcome = outcome_columns(model, data, options)
    if model.record.from_summaries:
        cohort = read_cohort(model, options, replace(data, covar=[]), outcome.traits)
        cohort = score.with_covariates(cohort, data, outcome, options)
    else:
        cohort = read_cohort(model, options, data, outcome.traits)
    if cells := cohort.data.cells:
        outcome = outcome_of_samples(outcome, cells)
    return cohort, outcome


class Graded(NamedTuple):
    """The samples that a model is graded on."""

    samples: Mask  # among all of the data's
    rows: Mask  # among the cohort's
    observed: Observed
    outcome: Outcome  # with any clusters that were found


def pick_graded(
    cohort: Cohort, outcome: Outcome, trained_on: Mask, options: ValidateOptions
) -> Graded:
    """Pick the new samples that have both an outcome and a prediction."""
    if trained_on.any() and np.sum(~trained_on) < FEWEST_SAMPLES:
        refuse(
            "training-samples",
            f"{trained_on.sum()} of the {len(trained_on)} samples have the values of training "
            "samples, and too few others are left to grade the model",
            "Give a cohort that it was not fitted to",
        )
    usable = without_normal_tissue(cohort.data, outcome, cohort.kept & ~outcome.missing, [])
    usable[cohort.kept] &= ~cohort.unknown & ~trained_on
    observed, graded = observed_outcomes(cohort.model.path, outcome, usable, options)
    check_outcome(outcome, graded)
    lacking = np.sum(outcome.missing[cohort.kept] | cohort.unknown)
    notes.fact(f"samples: {graded.sum()} graded; {lacking} lack the outcome or a prediction")
    rows = graded[cohort.kept]
    if options.clusters is None and cohort.pairs is None:
        covariates = cohort.covariates[rows]
        outcome = with_found_clusters(cohort.data, outcome, graded, None, covariates, [])
    return Graded(graded, rows, observed, outcome)


class Predictions(NamedTuple):
    """For every sample of the cohort."""

    of_features: Floats  # the part of the linear predictor that they give
    eta: Floats
    null_eta: Floats  # of the model without features


def predict_both(cohort: Cohort, of_features: Floats, graded: Graded) -> Predictions:
    """Predict with the model and with its null. A score first gets an intercept and a slope."""
    if cohort.model.record.from_summaries:
        both = score.scaled_to_cohort(cohort, graded.observed, of_features, graded.rows)
        return Predictions(of_features, *both)
    null = cohort.linear_predictor(cohort.model.null_predictor(), np.zeros_like(of_features))
    return Predictions(of_features, cohort.linear_predictor(cohort.predictor, of_features), null)


class Grades(NamedTuple):
    performance: Performance
    resampling: Resampling
    pairs: Clusters | None
    eta: Floats  # of the graded samples; like the offset, it includes any pair's own level
    offset: Floats


def grade(cohort: Cohort, graded: Graded, found: Predictions, options: ValidateOptions) -> Grades:
    """Measure the model against its null, with an interval from a bootstrap of the cohort."""
    rows, loss, values = graded.rows, graded.observed.loss, graded.observed.y.values
    eta, null_eta = found.eta[rows], found.null_eta[rows]
    offset = cohort.within_pairs(cohort.offset)[rows]
    with accepting(None if options.event is None else "event"):
        loss.check_response(values, cohort.offset[rows], np.ones(len(eta)))
    clusters, parts = _clusters(cohort, graded.outcome, graded.samples), np.zeros(len(eta), int)
    pairs = clusters if clusters is not None and clusters.paired else None
    baseline = np.broadcast_to(loss.baseline(values), eta.shape)
    if pairs is not None:
        levels, parts = loss.pair_levels(values, offset, pairs.codes), pairs.codes
        eta, null_eta, offset = eta + levels, null_eta + levels, offset + levels
        baseline = offset
    resampling = Resampling(loss, values, np.ones(len(eta)), clusters)
    performance = external_performance(resampling, eta, null_eta, parts, baseline, options.seed)
    if performance is None or len(eta) < FEWEST_SAMPLES:
        raise ValueError(
            f"{len(eta)} samples, with these outcomes, are too few to grade a model: that takes at "
            f"least {FEWEST_SAMPLES}. ogl-ext predict takes any number"
        )
    return Grades(performance, resampling, pairs, eta, offset)


def table_of_predictions(cohort: Cohort, graded: Graded, found: Predictions) -> OutputTable:
    table = cohort.data.ids(cohort.kept) | _observed_columns(graded.outcome, cohort, graded.samples)
    table |= predicted(cohort.model.path, found.eta, cohort.unknown)
    if cohort.model.record.from_summaries:
        table["score"] = found.of_features[:, 0] + cohort.predictor.intercepts[0]
    return table
