"""Applying a study's model to new samples."""

from typing import Any

import numpy as np
import pandas as pd

from ..._base import Array, Floats, Indices, Mask, checks, notes
from ..._base.refusals import accepting, refuse
from ..._data.new_samples import coverage_of
from ..._fit.baselines import baselines_of
from ..._fit.result import SolutionPath, details
from ..._losses import LOSSES
from ..._losses.cox import survival
from ..checks import CHECKS
from ..inputs import traits
from ..inputs.column import Column
from ..options.commands import PredictOptions
from ..options.data import TransferOptions
from .cohort import Cohort, open_cohort, read_cohort
from .trained import TrainedModel

_FURTHEST = 2  # times the last event; a later time is likely in other units
_WIDEST = 3  # times the spread that the fit can have had in training


def predicted(path: SolutionPath, eta: Floats, unknown: Mask) -> dict[str, Array]:
    """The columns of a table of predictions, from the linear predictor. None where `unknown`."""
    known, eta = details(path), np.where(unknown[:, None], 0, eta)
    columns: dict[str, Array] = {}
    for name, values in LOSSES[known.loss].outcomes(eta, path.classes).items():
        headings = known.headings(name) if values.ndim == 2 else [name]
        cells = values.astype(object)
        cells[unknown] = None
        columns.update(zip(headings, np.atleast_2d(cells.T), strict=True))
    if "probability" in columns:
        columns[f"probability_{np.asarray(path.classes)[1]}"] = columns["probability"]
    return columns


def _note_coverage_of_sets(cohort: Cohort, present: Indices) -> None:
    model, used = cohort.model, cohort.predictor.used
    if len(present) >= len(used):
        return
    weights, shares = cohort.predictor.importances(), []
    for each in model.record.leading_sets or ():
        if (own := weights * np.isin(used, each["features"])).any():
            shares.append(f"{each['name']} {coverage_of(own, np.isin(used, present)):.2f}")
    if shares:
        checks.warn(f"The coverage of each selected set: {'; '.join(shares)}")


def _check_scale_within_pairs(cohort: Cohort, fit: Floats) -> None:
    """Refuse a paired cohort on another scale.

    In training, the fit's spread was at most the sum of each |coefficient| times its own.
    """
    spread = cohort.within_pairs(fit)[~cohort.unknown].std(axis=0).sum()
    if spread > _WIDEST * cohort.predictor.importances().sum():
        refuse(
            "scale",
            "the features differ far more within pairs than any samples did in training",
            "Give them as the model had them, such as their logarithms by --log, or give --rescale",
        )


def fit_of_features(cohort: Cohort, options: TransferOptions) -> tuple[Floats, Indices]:
    """The part of the linear predictor that they give, and those of them that are present."""
    fit, present = cohort.predictor.of_features(cohort.X, options.transfer)
    _note_coverage_of_sets(cohort, present)
    knows_scale = cohort.predictor.identity["deviations"] is not None
    if cohort.pairs is not None and knows_scale and not cohort.unknown.all():
        _check_scale_within_pairs(cohort, fit)
    return fit, present


def _strata_for_times(model: TrainedModel, options: PredictOptions) -> list[Any]:
    """Return the column of strata, if the survival probabilities need one."""
    baselines = baselines_of(model.path)
    if options.times is None:
        if options.strata is not None:
            raise ValueError("the strata matter only with --times: give that, or leave them out")
        return []
    if not model.loss.timed:
        raise ValueError(f"--times is for survival, and this model's loss is {model.loss.name}")
    if model.record.pairs_name:
        raise ValueError("a model that was fitted within pairs has no baseline: leave out --times")
    if not baselines:
        raise ValueError("this model is too old to know its baseline hazard: fit it again")
    strata = model.record.strata_name if options.strata is None else options.strata
    if (None in baselines) != (strata is None):
        advice = "with strata: give" if strata is None else "without strata: leave out"
        raise ValueError(f"the model was fitted {advice} --strata")
    return [] if strata is None else [strata]


def stratum_labels(path: SolutionPath, values: Array) -> Array:
    """Spell the strata as the model's baselines do, where 1 may have been 1.0."""
    known = {it: it for it in baselines_of(path) if it}
    known |= {f"{it}.0": it for it in known if f"{it}.0" not in known}
    return np.array([known.get(str(it), str(it)) for it in values.tolist()])


def _survival_columns(
    path: SolutionPath, cohort: Cohort, eta: Floats, times: Any, strata: list[Column]
) -> dict[str, Array]:
    known, labels = ~cohort.unknown, None
    if strata:
        values = strata[0].values(cohort.data.plink)[cohort.kept]
        known &= pd.notna(values)
        labels = stratum_labels(path, values[known])
    baselines = baselines_of(path)
    times = np.atleast_1d(checks.finite(times, "times", signed=False))
    cells = np.full((len(eta), times.size), None, object)
    if known.any():
        cells[known] = survival(baselines, eta[known, 0], times, labels)
    last = max(it.times.max(initial=0) for it in baselines.values())
    if times.max() > _FURTHEST * last:
        refuse(
            "times",
            f"--times goes up to {times.max():g}, but the last event in training was at {last:g}, "
            "and the model knows nothing of survival after it",
            "Give times in the units of the training times",
        )
    elif times.max() > last:
        checks.warn(
            f"the last event in training was at {last:g}, and survival is taken to stay level "
            f"after it, up to {times.max():g}"
        )
    return {f"survival_{time:.15g}": own for time, own in zip(times, cells.T, strict=True)}


def _refuse_unneeded_pheno(model: TrainedModel, options: PredictOptions) -> None:
    identity = model.identity
    lacks_covariates = identity["covariate_names"] and not options.covariates
    needed = options.offset or identity["offset_names"] or model.record.pairs_name
    of_cells = options.pseudobulk or model.record.pseudobulk_names
    if options.pheno and not (needed or lacks_covariates or of_cells or options.times is not None):
        raise ValueError("the model has no offset to read from --pheno: leave it out")


def predictions(model: TrainedModel, options: PredictOptions) -> dict[str, Array]:
    """The samples' IDs, and what is predicted of them; None where that cannot be done."""
    _refuse_unneeded_pheno(model, options)
    path, given = model.path, _strata_for_times(model, options)
    with accepting(options.accept, CHECKS):
        data = open_cohort(model, options, given)
        strata = traits.find_traits(data, given, "strata") if given else []
        cohort = read_cohort(model, options, data, strata)
        eta = cohort.linear_predictor(cohort.predictor, fit_of_features(cohort, options)[0])
        table = cohort.data.ids(cohort.kept) | predicted(path, eta, cohort.unknown)
        if "probability" in table:
            notes.guess(f"probability: it is that of the class {np.asarray(path.classes)[1]}")
        if options.times is not None:
            table |= _survival_columns(path, cohort, eta, options.times, strata)
    return table
