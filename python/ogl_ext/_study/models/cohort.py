"""A new cohort, read as a model's training samples were."""

import warnings
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..._base import Array, Floats, Mask, MatrixLike, SparseMatrix, checks, notes
from ..._base.names import NameIndex
from ..._base.refusals import SOLVER_CHECKS, accepting
from ..._data.covariates import Columns, Term
from ..._data.identity import align_covariates, align_offset
from ..._data.new_samples import Transfer
from ..._fit.predictor import Predictor
from ..._select.clusters import Clusters
from ..inputs import traits
from ..inputs.column import Column
from ..inputs.dataset import Dataset
from ..inputs.hints import Hints
from ..inputs.leaks import places_in_data
from ..inputs.opening import open_dataset
from ..inputs.pseudobulk import covariates_of_samples, label_columns, pseudobulked
from ..options.commands import CohortOptions, ValidateOptions
from ..options.data import SampleOptions, SourceOptions
from .cohort_features import allowing_gaps, cohort_features, with_second_names, with_transforms
from .trained import TrainedModel


def _filled(columns: Columns, terms: list[Term], kept: Mask) -> tuple[Columns, Mask]:
    """Fill missing covariates with some valid value, and mark the samples that lack any."""
    values, lacking = [own[kept] for own in columns.values], np.zeros(kept.sum(), bool)
    for j, own in enumerate(values):
        lacking |= (gaps := pd.isna(own))
        levels = terms[j].levels if j < len(terms) else None
        own[gaps] = levels[0] if levels else own[np.argmin(gaps)] if not gaps.all() else 0
    return columns._replace(values=values), lacking


def _is_feature(model: TrainedModel, column: Column) -> bool:
    """A gene that has a trait's name, such as CRP, was not that trait in the training data."""
    return column.feature is not None and column.name in (model.identity["feature_names"] or ())


def _may_be_covariate(data: Dataset, model: TrainedModel, column: Column) -> bool:
    """PLINK's files always have a sex, which need not be coded as the model's own was."""
    if not traits.is_of_plink(data, column):
        return not _is_feature(model, column)
    if (known := model.record.plink_covariates) is not None:
        return bool(NameIndex(known).find(column.name))
    if column.name not in (term.name for term in model.covariates):
        return False
    checks.doubt(
        f"The covariate {column.name!r} is read from {column.table}. If the model's came "
        "from a file of covariates, give --covar FILE"
    )
    return True


def _offsets(data: Dataset, model: TrainedModel, given: list[Any]) -> tuple[list[Column], Floats]:
    found, values = [], []
    for each in given:
        try:
            found += (columns := traits.find_traits(data, [each], "offset"))
            if isinstance(each, str) and _is_feature(model, columns[0]):
                raise ValueError(f"the data's {columns[0].name!r} is a feature: give --pheno FILE")
            values += [checks.numeric(it.values(data.plink), it.name) for it in columns]
        except ValueError as error:
            if not isinstance(each, str):
                raise
            raise ValueError(
                f"the offset {each!r} is needed, or another by --offset: {error}"
            ) from None
    return found, np.column_stack(values or [np.zeros(len(data))])


def _pairs(data: Dataset, given: Any) -> Column:
    try:
        return traits.find_clusters(data, given, "pairs")[0]
    except ValueError as error:
        if not isinstance(given, str):
            raise
        raise ValueError(
            f"the model compares samples within pairs, so it needs the column {given!r}, or "
            f"another by --pairs: {error}"
        ) from None


def _without_partner(labels: Array, unknown: Mask) -> Mask:
    usable, alone = ~unknown & pd.notna(labels), np.ones(len(labels), bool)
    if usable.any():
        pairs = Clusters.of(labels[usable], int(usable.sum()))
        alone[usable] = pairs.sizes[pairs.codes] < 2
    if count := np.sum(alone & ~unknown):
        checks.warn(f"{count} samples have no partner, and their prediction is NA")
    return alone


def _are_arrays(covariates: list[Any] | None) -> bool:
    """Tell whether the covariates are arrays, whose columns go by position."""
    return bool(covariates) and all(isinstance(it, np.ndarray | list) for it in covariates or ())


def _refuse_unneeded(model: TrainedModel, options: CohortOptions) -> None:
    adjusts_score = model.record.from_summaries and isinstance(options, ValidateOptions)
    if options.covariates and not (model.covariates or adjusts_score):
        raise ValueError("the model has no covariates: leave out --covar")
    if options.pairs is not None and not model.record.pairs_name:
        raise ValueError("the model was not fitted within pairs: leave out --pairs")
    if options.log and model.identity["depth_profile"] and not options.rescale:
        raise ValueError(
            "the model takes raw counts, and their logarithms itself: leave out --log. For "
            "intensities or TPM, give --rescale too"
        )
    if options.strata is not None and not model.loss.timed:
        raise ValueError("the model is not one of survival: leave out --strata")


def _with_cells_added_up(
    data: Dataset, model: TrainedModel, options: SourceOptions
) -> tuple[Dataset, list[Column]]:
    """Add up the cells by the columns that are given, or else by those of training."""
    given = options.pseudobulk or model.record.pseudobulk_names or []
    if not given:
        return data, []
    known = NameIndex([*(it.name for it in traits.describing_columns(data)), *data.feature_names])
    if not (options.pseudobulk or all(map(known.find, given))):
        return data, []
    labels = label_columns(data, given)
    return pseudobulked(data, labels, data.kept(options)), labels


@dataclass(frozen=True)
class Cohort:
    """New samples, with all that a model needs of them."""

    model: TrainedModel
    data: Dataset
    kept: Mask  # the samples that the rest has
    predictor: Predictor  # the model's chosen step, as it reads these features
    X: MatrixLike
    covariates: Floats
    offset: Floats
    pairs: Array | None
    unknown: Mask  # those that cannot be predicted

    def within_pairs(self, values: Floats) -> Floats:
        """Subtract each pair's mean, if there are pairs."""
        known, values = ~self.unknown, values.copy()
        if self.pairs is not None and known.any():
            values[known] = Clusters.of(self.pairs[known], int(known.sum())).centred(values[known])
        return values

    def weighted_sums(self, weights: SparseMatrix, rescale: bool) -> tuple[Floats, Mask]:
        """Return a sum of recorded features for each row of weights, and the features present.

        What is absent or missing is filled in. Nothing is said or refused: that is for the model's
        own features.
        """
        identity = self.predictor.identity.copy()
        identity["treatment"] = (*(identity["treatment"] or ()), "impute")
        predictor = replace(self.predictor, coefs=weights, identity=identity)
        with notes.collected(), warnings.catch_warnings(), accepting(SOLVER_CHECKS):
            warnings.simplefilter("ignore")
            sums, present = predictor.of_features(allowing_gaps(self.X), Transfer(0.0, rescale))
        return sums, np.isin(np.arange(weights.shape[1]), present)

    def linear_predictor(self, predictor: Predictor, fit: Floats) -> Floats:
        """Complete the linear predictor, from the part that the features give."""
        eta = predictor.completed(fit, self.covariates, self.offset)[:, 0]
        return eta if self.pairs is None else predictor.intercepts + self.within_pairs(eta)


def _covariate_names(model: TrainedModel, options: SampleOptions) -> list[str]:
    """Return the names of the model's covariates, or none if they go by position."""
    named = model.identity["covariate_names"] and not _are_arrays(options.covariates)
    return [term.name for term in model.covariates if named]


def open_cohort(model: TrainedModel, options: CohortOptions, others: list[Any]) -> Dataset:
    """Open a new cohort, expecting the columns that the model needs and these `others`."""
    _refuse_unneeded(model, options)
    predictor, identity = model.predictor, model.identity
    names = identity["feature_names"]
    pairs = model.record.pairs_name if options.pairs is None else options.pairs
    expected = [*(options.offset or identity["offset_names"] or ()), pairs, *others]
    expected += [
        *([] if options.covariates else _covariate_names(model, options)),
        *(options.pseudobulk or ()),
    ]
    used = [names[j] for j in predictor.coefs.indices] if names else []
    hints = Hints(
        layer=model.record.layer, columns=used, by_name=bool(names), genes=lambda: names or ()
    )
    return open_dataset(options, hints, [it for it in expected if isinstance(it, str)], every=True)


def read_cohort(
    model: TrainedModel,
    options: CohortOptions,
    data: Dataset,
    others: list[Column],
) -> Cohort:
    """The `others` of the columns are no features."""
    predictor, identity = model.predictor, model.identity
    count, wanted = predictor.covariate_coefs.shape[1], _covariate_names(model, options)
    terms = model.covariates
    offsets = [*(options.offset or identity["offset_names"] or ())]
    pairs = model.record.pairs_name if options.pairs is None else options.pairs
    data, of_cells = _with_cells_added_up(data, model, options)
    kept = data.cells.standing if data.cells else data.kept(options)
    of_pairs = [] if pairs is None else [_pairs(data, pairs)]
    allowed = partial(_may_be_covariate, data, model)
    of_covariates = traits.find_covariates(data, wanted, of_pairs + others, allowed)
    columns = traits.read_covariates(
        data, of_covariates, [it.name for it in terms if it.levels and wanted]
    )
    columns = covariates_of_samples(columns, data.cells) if data.cells else columns
    covariates, unknown = _filled(columns, terms, kept)
    of_offset, offset = _offsets(data, model, offsets)
    taken = places_in_data(data, of_covariates + of_offset + of_pairs + of_cells + others)
    if (unknown := unknown | np.isnan(offset[kept]).any(axis=1)).any():
        what = "a covariate or the offset" if offsets else "a covariate"
        checks.warn(f"{unknown.sum()} samples lack {what}, and their prediction is NA")
    labels, rows = None, int(kept.sum())
    if of_pairs:
        labels = traits.in_one_spelling(of_pairs[0].cluster_labels(data.plink)[kept], "pairs")
        unknown = _without_partner(labels, unknown)
    data, predictor = with_second_names(data, model)
    predictor = with_transforms(predictor, options, data, kept, taken)
    covariates = covariates._replace(names=covariates.names if wanted else None)
    return Cohort(
        model=model,
        data=data,
        kept=kept,
        predictor=predictor,
        X=cohort_features(data, kept, predictor, taken, options),
        covariates=align_covariates(identity, count, covariates, rows),
        offset=align_offset(identity, np.nan_to_num(offset[kept]), rows, predictor.outputs),
        pairs=labels,
        unknown=unknown,
    )
