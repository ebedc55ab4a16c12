"""Grading a model of summary statistics.

It knows neither the trait's units nor its mean, nor whether it has classes. So it is a score, to
which the new cohort gives an intercept and a slope, beside any covariates.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._base import Floats, Mask, notes
from ..._data.covariates import as_covariates
from ..._fit.result import SolutionPath
from ..._fit.solve import null_fit
from ..._losses.cox import Cox
from ..._losses.logistic import Logistic
from ..checks.outcome import refuse_outcome_as_covariate
from ..checks.reference import control_class
from ..inputs.dataset import Dataset
from ..inputs.design import describe_covariates
from ..inputs.outcome import Outcome, read_outcome
from ..inputs.traits import find_covariates, read_covariates
from ..models.cohort import Cohort
from ..options.commands import ValidateOptions
from ..options.design import OutcomeOptions
from .observed import Observed

_CLEARLY_NEGATIVE = -2  # a z


def _control_among(values: list[Any]) -> int | None:
    """Of two numbers it is the smaller, and of two labels one that is named like a control."""
    if len(values) != 2:
        return None
    return control_class(values) if isinstance(values[0], str) else 0


def for_outcome(path: SolutionPath, data: Dataset, options: ValidateOptions) -> SolutionPath:
    """Give the path the loss and the classes that suit the new cohort's outcome."""
    if options.time:
        return replace(path, _loss=Cox.name)
    y = read_outcome(data, OutcomeOptions(target=options.target), data.kept(options)).columns[
        "target"
    ]
    values = sorted({*y[pd.notna(y)].tolist()})
    if y.dtype != object and len(values) != 2 and not options.classes:
        return path
    if options.classes or (control := _control_among(values)) is None:
        return replace(path, _loss=Logistic.name, classes=np.array([0, 1]))  # which --classes maps
    values = [int(it) if isinstance(it, float) and it % 1 == 0 else it for it in values]
    classes = np.array([values[control], values[1 - control]])
    notes.guess(f"target: {classes[1]} is taken for a case, and {classes[0]} for a control")
    return replace(path, _loss=Logistic.name, classes=classes)


def with_covariates(
    cohort: Cohort, data: Dataset, outcome: Outcome, options: ValidateOptions
) -> Cohort:
    """Add the covariates of --covar or --covar-names, which the model itself has never seen."""
    found = find_covariates(data, options.covar_names, outcome.traits)
    columns = read_covariates(data, found, options.categorical or ())
    values = [own[cohort.kept] for own in columns.values]
    unknown = np.any([cohort.unknown, *map(pd.isna, values)], axis=0)
    if not values or unknown.all():
        return replace(cohort, unknown=unknown)
    graded = cohort.kept.copy()
    graded[graded] = ~unknown
    if (graded := graded & ~outcome.missing).any():
        of_graded = columns._replace(values=[own[graded] for own in columns.values])
        refuse_outcome_as_covariate(outcome, graded, of_graded)
    known = columns._replace(values=[own[~unknown] for own in values])
    coded = as_covariates(known, int(np.sum(~unknown)), True)
    describe_covariates(coded)
    covariates = np.zeros((len(unknown), coded.matrix.shape[1]))
    covariates[~unknown] = coded.matrix
    return replace(cohort, covariates=covariates, unknown=unknown)


def scaled_to_cohort(
    cohort: Cohort, observed: Observed, score: Floats, rows: Mask
) -> tuple[Floats, Floats]:
    """The linear predictors with the score and without, as they are fitted to these `rows`."""
    offset, both = cohort.offset[rows], np.column_stack([score, cohort.covariates])
    plain = observed.model(cohort.covariates[rows], offset)
    null = null_fit(plain).predictor
    full = null_fit(observed.model(both[rows], offset)).predictor
    eta = full.completed(np.zeros_like(score), both, cohort.offset)[:, 0]
    if (slope := full.covariate_coefs[0, 0]) < 0:  # a score that points the wrong way gains nothing
        eta -= 2 * slope * (score - score[rows].mean())
        z = np.corrcoef(score[rows, 0], plain.core.null_residual)[0, 1] * np.sqrt(rows.sum())
        if z < _CLEARLY_NEGATIVE:
            notes.caution(
                "The score goes the wrong way in this cohort. Check which allele the summary "
                "statistics give the effect of, and which way the outcome is coded"
            )
    notes.fact(
        f"score: its intercept and its slope, {slope:.3g}, were fitted to this cohort"
        + (", with the covariates" if cohort.covariates.size else "")
    )
    return eta, null.completed(np.zeros_like(score), cohort.covariates, cohort.offset)[:, 0]
