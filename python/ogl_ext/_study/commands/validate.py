"""The command `validate`."""

import warnings

import numpy as np

from ..._base import notes
from ..._base.refusals import accepting
from ..checks import CHECKS
from ..fitting.curves import curves_of
from ..models.predict import fit_of_features
from ..models.trained import TrainedModel
from ..options.commands import ValidateOptions
from ..validation.calibration import calibration
from ..validation.sets import replications
from ..validation.stages import (
    ExternalValidation,
    coverage,
    grade,
    pick_graded,
    predict_both,
    read_cohort_and_outcome,
    table_of_predictions,
)
from ..validation.training_samples import training_samples_in


def run_validation(
    model: TrainedModel, options: ValidateOptions, command: str
) -> ExternalValidation:
    """Grade a model on a new cohort. Every warning is among the notes, for the caller to show."""
    with notes.collected() as made, accepting(options.accept, CHECKS), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        cohort, outcome = read_cohort_and_outcome(model, options)
        of_features, present = fit_of_features(cohort, options)
        trained_on = training_samples_in(cohort, of_features, options.rescale)
        graded = pick_graded(cohort, outcome, trained_on, options)
        predictions = predict_both(cohort, of_features, graded)
        performance, resampling, pairs, eta, offset = grade(cohort, graded, predictions, options)
        model, observed, targets = cohort.model, graded.observed, outcome.names["target"]
        calibrated = None
        if not (pairs or model.record.from_summaries):
            calibrated = calibration(model.path, observed, resampling, eta, offset, options.seed)
        return ExternalValidation(
            command=command,
            model=model,
            targets=targets,
            n_samples=len(eta),
            paired=pairs is not None,
            coverage=coverage(cohort.predictor, present),
            performance=performance,
            null_name="the covariates alone" if cohort.covariates.size else "no feature",
            calibration=calibrated,
            curves=curves_of(
                observed.loss, observed.y, eta, np.zeros(len(eta), int), targets, pairs
            ),
            sets=replications(
                cohort, graded.rows, observed, offset, resampling.size, options.rescale
            ),
            predictions=table_of_predictions(cohort, graded, predictions),
            notes=made,
        )
