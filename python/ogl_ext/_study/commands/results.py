"""Gather what the stages of a study of samples have found into one result."""

from functools import partial

import numpy as np
import pandas as pd

from ..._base import Array, notes
from ..._base.output import OutputTable
from ..._fit.result import SolutionPath
from ..._select.performance import Performance
from ..._select.stability import StabilityResult
from ..._select.validation import CvResult, summarise
from ..findings.profiles import Effects, marginal_effects, profiles
from ..findings.ranking import Ranking
from ..fitting.curves import HeldOutCurves, held_out_curves
from ..fitting.graded_path import GradedPath
from ..fitting.model import StudyModel
from ..models.finishing import finish_model
from ..models.plink_score import score_table
from ..models.predict import predicted
from ..options.commands import FitOptions
from ..options.fitting import PathOptions
from ..result import DesignSummary, Folds, Result
from ..run import Run


def _folds(validated: CvResult, options: PathOptions) -> Folds:
    scores = validated.scores
    converged = np.asarray(np.all(validated.converged | np.isnan(scores), axis=0))
    ending = validated.fits.limit, options.path_settings().open_ended
    return Folds(len(scores), *summarise(scores), converged, *ending)


def _fold_numbers(validated: CvResult) -> Array:
    """Return each sample's fold, or 0 if that was left out."""
    folds = np.zeros(len(validated.predictions), int)
    for fold in validated.held_out:
        folds[fold.test] = fold.number
    return folds


def _curves(
    study: StudyModel, validated: CvResult | None, graded: Performance | None
) -> HeldOutCurves | None:
    """Make the held-out curves, if the folds are large enough for the field's own measure."""
    if validated is None or graded is None or graded.measure != study.model.loss.field_measure:
        return None
    return held_out_curves(study, validated.predictions, _fold_numbers(validated))


def _held_out(study: StudyModel, path: SolutionPath, validated: CvResult) -> OutputTable:
    """Tabulate each sample's fold, its outcome, and what that fold predicted."""
    inputs, eta = study.inputs, validated.predictions
    if study.pair_levels is not None:  # they come from the held-out outcomes, so are no prediction
        eta = eta - study.pair_levels
    folds = np.array([number or None for number in _fold_numbers(validated).tolist()], object)
    table = {**inputs.ids, "fold": folds, **inputs.design.outcome.table(inputs.design.kept)}
    table |= predicted(path, eta * study.units, pd.isna(folds))
    for flag in ("clusters", "pairs"):
        if (labels := inputs.design.outcome.column(flag, inputs.design.kept)) is not None:
            table["cluster"] = labels[:, 0]
    return table


def _design(study: StudyModel, options: FitOptions) -> DesignSummary:
    inputs, clusters = study.inputs, study.resampling.clusters
    names = (
        inputs.design.outcome.names.get("pairs")
        or inputs.design.outcome.names.get("clusters")
        or ()
    )
    covariates = inputs.design.given_covariates
    ancestry = [] if study.model.options.nuisance is None else ["ancestry and kinship"]
    return DesignSummary(
        genotypes=options.has_genotypes,
        covariates=[covariates.name(j) for j in range(len(covariates.values))] + ancestry,
        clusters=None if clusters is None else names[0],
        n_clusters=study.resampling.size,
        paired=clusters is not None and clusters.paired,
        latent=options.overlap == "latent",
        background=options.background or 0.0,
    )


def effects_of(study: StudyModel, fit: GradedPath) -> Effects:
    genes, marginal = study.inputs.collection.genes, partial(marginal_effects, study.model)
    return Effects(fit.path, fit.step, genes, study.model.deviations, marginal)


def gather_result(
    study: StudyModel,
    fit: GradedPath,
    ranking: Ranking,
    options: FitOptions,
    run: Run,
    stability: StabilityResult | None = None,
) -> Result:
    """Build the result. Later notes still join its own."""
    inputs, folds, model = study.inputs, fit.folds, finish_model(study, fit.path, fit.step, ranking)
    X, collection, variant_ids = inputs.X, inputs.collection, inputs.variant_ids
    of_fit = not ranking.leading
    return Result(
        command=run.command,
        seed=options.random_state,
        tol=options.tol,
        targets=inputs.design.outcome.names["target"],
        n_samples=X.shape[0],
        design=_design(study, options),
        collection=collection,
        model=model,
        folds=_folds(folds, options) if folds else None,
        performance=fit.performance,
        against_background=fit.against_background,
        held_out=_held_out(study, fit.path, folds) if folds else None,
        held_out_curves=_curves(study, folds, fit.performance),
        score=None if variant_ids is None else score_table(X, model, variant_ids),
        null_name=study.null_name,
        stability=stability,
        ranking=ranking,
        profiles=profiles(collection, effects_of(study, fit), ranking, None, None)
        if of_fit
        else [],
        feature_genes=collection.genes_of_features(model.predictor.used, inputs.features.names),
        notes=run.notes,
    )


def note_weak_model(result: Result) -> None:
    """Say if the model is not known to predict, or is personal data."""
    if result.folds and not result.performance:
        notes.caution(
            "There are too few independent samples for a held-out figure, or too few that differ "
            "in their outcome. Nothing shows how well the model predicts new samples"
        )
    if result.performance and not result.performance.better and result.model.n_selected:
        notes.caution(
            f"The model predicts held-out samples no better than one with {result.null_name}, "
            "as far as this study can tell: do not rely on its predictions"
        )
    if result.model.path.background:
        notes.caution(
            "The model has the background's coefficients, which give back the training outcomes to "
            "anyone who has these people's features. Share it only as you would share the data"
        )
