"""Whether an outcome follows a likeness of the samples that runs through all the features.

Cell composition, batches, ancestry and kinship do that. A model without a background can explain
it only with groups.
"""

import numpy as np

from ..._base import Array, Flags, Floats, notes
from ..._data.background import MOST_SAMPLES
from ..._data.covariates import without_covariates
from ..model import StudyModel
from .similarity import spaced_features

_MOST_COMPARED, _FEWEST_COMPARED, _FEWEST_FEATURES = 1000, 30, 100  # samples, samples, features
# Between the kinships that the first and the second half of the features give. It is near 0 if
# features are correlated only with their neighbours.
_SHARED = 0.3
# Standard errors. Even if one component holds all the structure, chance passes it once in 500.
_FOLLOWS = 6


def _kinships(part: Floats, apart: Flags) -> Floats:
    """Of the pairs of samples that are `apart`, with a row for each half of the features."""
    norms = np.linalg.norm(part, axis=0)
    halves = np.array_split(part / np.where(norms > 0, norms, np.inf), 2, axis=1)
    kinships = np.array([(half @ half.T)[apart] for half in halves])
    return np.asarray(kinships - kinships.mean(axis=1, keepdims=True))


def _follows_structure(study: StudyModel, rows: Array) -> bool:
    """By the score test of a variance component, on the pairs from different clusters."""
    model, clusters = study.model, study.resampling.cluster_of_each[rows]
    part = spaced_features(study.inputs.X, rows).astype(np.float64)
    varies = np.ptp(part, axis=0) > 0
    part = without_covariates(part[:, varies], model.covariates[rows])
    apart, residual = np.less.outer(clusters, clusters), model.core.null_residual[rows]
    if varies.sum() < _FEWEST_FEATURES or not apart.any() or not residual.any():
        return False
    first, second = _kinships(part, apart)
    if first @ second <= _SHARED * np.linalg.norm(first) * np.linalg.norm(second):
        return False
    terms = (first + second) * np.outer(residual, residual)[apart]
    return bool(terms.sum() > _FOLLOWS * np.linalg.norm(terms))


def suggest_background(study: StudyModel) -> None:
    model, count = study.model, len(study.model.weights)
    if model.wants_background or model.outputs > 1 or not model.loss.takes_background:
        return
    rows = np.sort(np.random.default_rng(0).permutation(count)[:_MOST_COMPARED])
    if count < _FEWEST_COMPARED or not _follows_structure(study, rows):
        return
    causes = "cell composition, a batch or a broad response"
    if study.inputs.variant_ids is not None:
        causes = "kinship or ancestry"
    cure = "--background auto gives that a term of its own, and asks which groups stand out from it"
    if count > MOST_SAMPLES:
        cure = "Give more of the leading principal components as covariates"
    notes.advice(
        "Samples that are alike across all the features are also alike in the outcome, as with "
        f"{causes}. Groups may be selected only because they reflect that. {cure}"
    )
