"""What `pathways` does differently in a study of a few samples."""

from dataclasses import replace

from ..._base import cluster, notes
from ..._data.covariates import as_covariates
from ..._losses.base import Unfittable
from ..._select.performance import FEWEST_SAMPLES
from ..fitting.model import StudyModel, build_model
from ..genes.comparison import Comparison
from ..genes.sets import FDR
from ..inputs.study import Inputs
from ..options.commands import FitOptions
from ..options.fitting import SelectionOptions

_FEWEST_FOR_HALVES = 20  # clusters


def _size(inputs: Inputs) -> int:
    return int(inputs.X.shape[0] if inputs.design.clusters is None else len(inputs.design.clusters))


def is_too_small_for_halves(inputs: Inputs, options: SelectionOptions) -> bool:
    if options.n_subsamples is not None:
        return False
    if _size(inputs) >= _FEWEST_FOR_HALVES:
        return False
    clusters = inputs.design.clusters
    units = "samples" if clusters is None else "pairs" if clusters.paired else "clusters"
    notes.fact(
        f"small study: stability selection was skipped, since halves of {_size(inputs)} {units} "
        "say little (--n-subsamples runs it). The sets are ordered by enrichment, and selected at "
        f"an FDR of {FDR}"
    )
    return True


def is_too_small_for_folds(inputs: Inputs) -> bool:
    if inputs.X.shape[0] >= FEWEST_SAMPLES:
        return False
    notes.caution(
        "There are too few samples for folds, and so there is no held-out figure. The p-values do "
        "not need one, but nothing shows that the model predicts new samples"
    )
    return True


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
