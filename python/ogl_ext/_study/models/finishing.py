"""From the solver's path to the model that a study keeps."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..._base import Floats, SparseMatrix
from ..._data.covariates import without_covariates
from ..._fit.baselines import with_baselines
from ..._fit.nuisance import without_nuisance
from ..._fit.result import SolutionPath, predictor_of
from ..._fit.solve import null_fit
from ..findings.ranking import Ranking
from ..fitting.model import StudyModel
from .record import StudyRecord
from .trained import TrainedModel
from .training_samples import training_samples

MOST_SETS = 20


def correlations(scores: Floats, residual: Floats, covariates: Floats) -> Floats:
    """Correlate each column with the null model's residual, given the covariates."""
    left = without_covariates(scores, covariates)
    norms = np.linalg.norm(left, axis=0) * np.linalg.norm(residual)
    varies = norms > 1e-9 * np.linalg.norm(scores, axis=0) * np.linalg.norm(residual)
    return np.asarray(residual @ left / np.where(varies, norms, np.inf))


def _score_weights(
    study: StudyModel, path: SolutionPath, step: int, ranking: Ranking, groups: list[int]
) -> SparseMatrix:
    """Weight a set's features by their standardised mean, or another group's by the model.

    Of other groups, their part of the model.
    """
    collection, deviations = study.inputs.collection, study.model.deviations
    if ranking.leading and study.inputs.variant_ids is None:
        means = collection.mean_weights(groups, deviations > 0)
        return sp.csr_array(means.multiply(1 / np.where(deviations > 0, deviations, np.inf)))
    return sp.csr_array(collection.groups.table[groups].multiply(path.coef(step)))


def _leading_sets(
    study: StudyModel, path: SolutionPath, step: int, ranking: Ranking
) -> list[dict[str, Any]]:
    """Describe the sets that are selected, or else those that the report shows."""
    model, collection = study.model, study.inputs.collection
    groups = [g for g in ranking.selected if g < collection.count][:MOST_SETS] or ranking.leading
    if model.outputs > 1 or not groups:
        return []
    weights = _score_weights(study, path, step, ranking, groups)
    weights.eliminate_zeros()
    used = np.unique(weights.indices).astype(np.int32)
    scores = model.design.times(used, weights[:, used].toarray(), model.threads)
    residual = model.without_background().core.null_residual
    found = correlations(scores, residual, model.covariates)
    rows = (weights[[k]] for k in range(len(groups)))
    return [
        {
            "name": collection.name(g),
            "features": row.indices.tolist(),
            "weights": row.data.tolist(),
            "correlation": float(r),
        }
        for g, row, r in zip(groups, rows, found, strict=True)
        if row.nnz
    ]


def _in_own_units(path: SolutionPath, units: Floats) -> SolutionPath:
    """Undo the scaling of several targets. The objectives and gaps stay those that were solved."""
    if (units == 1).all():
        return path
    coefs = path.coefs.copy()
    coefs.data *= units[coefs.indices % len(units)]
    effects = path.covariate_coefs * units
    return replace(path, coefs=coefs, intercepts=path.intercepts * units, covariate_coefs=effects)


def _without_nuisance(study: StudyModel, path: SolutionPath) -> SolutionPath:
    """The objectives and gaps stay those that were solved."""
    if study.model.options.nuisance is None:
        return path
    steps, count, *outputs = path.covariate_coefs.shape
    plain = without_nuisance(study.model, predictor_of(path))
    effects = np.moveaxis(plain.covariate_coefs.reshape(steps, *outputs, count), -1, 1)
    return replace(
        path,
        intercepts=plain.intercepts.reshape(path.intercepts.shape),
        covariate_coefs=effects,
        background=0.0,
        _background_coefs=np.zeros((steps, 0)),
    )


def _record(study: StudyModel, sets: list[dict[str, Any]]) -> StudyRecord:
    inputs, null = study.inputs, without_nuisance(study.model, null_fit(study.model).predictor)
    columns = {option: names[0] for option, names in inputs.design.outcome.names.items()}
    effects = null.covariate_coefs[:, : inputs.design.covariates.matrix.shape[1]]
    return StudyRecord(
        pairs_name=None if study.pair_levels is None else columns["pairs"],
        strata_name=columns.get("strata"),
        entry_name=columns.get("entry"),
        pseudobulk_names=[it.name for it in inputs.design.pseudobulk_columns] or None,
        plink_covariates=inputs.plink_covariates,
        layer=inputs.layer,
        second_names=[*map(list, inputs.features.second_names.items())] or None,
        null_model={
            "intercepts": (null.intercepts * study.units).tolist(),
            "covariate_coefs": (effects * study.units[:, None]).tolist(),
        },
        leading_sets=sets,
    )


def finish_model(
    study: StudyModel, path: SolutionPath, step: int, ranking: Ranking
) -> TrainedModel:
    """Turn a step of the solver's path into a model of the user's own columns and units."""
    sets = _leading_sets(study, path, step, ranking)
    members = np.array([j for each in sets for j in each["features"]], np.int32)
    path = study.for_new_data(_without_nuisance(study, path), members)
    path = with_baselines(path, step, study.model)
    given = study.inputs.design.covariates.matrix.shape[1]  # the rest were a nuisance
    path = replace(path, covariate_coefs=path.covariate_coefs[:, :given])
    path = _record(study, sets).attached_to(_in_own_units(path, study.units))
    return TrainedModel(path, step, training_samples(study, path, step))
