"""What `pathways` does differently in a study of a few samples."""

from dataclasses import replace

from ..._base import cluster, notes
from ..._data.covariates import as_covariates
from ..._losses.base import Unfittable
from ..._select.performance import FEWEST_SAMPLES
from ..fitting.model import StudyModel, build_model
from ..genes.comparison import Comparison
from ..inputs.study import Inputs
from ..options.commands import FitOptions

_SMALL = 20  # independent samples


def is_small(inputs: Inputs) -> bool:
    clusters = inputs.design.clusters
    return bool((inputs.X.shape[0] if clusters is None else len(clusters)) < _SMALL)


def is_too_small_for_folds(inputs: Inputs) -> bool:
    return bool(inputs.X.shape[0] < FEWEST_SAMPLES)


def note_lack_of_folds() -> None:
    notes.caution(
        "There are too few samples for folds, and so there is no held-out figure. The p-values do "
        "not need one, but nothing shows that the model predicts new samples"
    )


def build_small_model(
    inputs: Inputs, options: FitOptions, client: cluster.Client | None
) -> StudyModel:
    """Build the model of a small study, without its covariates if they separate the classes.

    In a few samples, a covariate such as age often separates the classes by chance.

    The model then has no optimum, and does without the covariates. The tests are linear, and keep
    them, unless they leave nothing of the outcome.
    """
    try:
        return build_model(inputs, options, client)
    except Unfittable:
        if not inputs.design.covariates.matrix.size:
            raise
        none = as_covariates(None, inputs.X.shape[0], options.fit_intercept)
        study = build_model(
            replace(inputs, design=replace(inputs.design, covariates=none)), options, client
        )
        study = replace(study, covariates=inputs.design.covariates.matrix)
        if not Comparison(study).has_replicates:
            raise
    notes.caution(
        "The covariates alone account perfectly for the outcome, so the study can hardly tell "
        "their effect from its own. The p-values and directions allow for them, but the model for "
        "predictions had to be fitted without them"
    )
    return study
