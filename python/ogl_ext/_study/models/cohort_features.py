"""The features of a new cohort: which columns they are, and what is to be done to them."""

from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from ..._base import Mask, MatrixLike, notes
from ..._data.counts import DepthProfile, measured_genes, typical_counts
from ..._data.transforms import TRANSFORMS, refuse_unless_counts
from ..._fit.predictor import Predictor
from ..checks.cells import IN_A_LAYER
from ..inputs.dataset import Dataset
from ..inputs.features import missing_advice
from ..inputs.namesakes import has_unnamed_in_place, told_apart
from ..inputs.variant_filters import filtered
from ..options.data import TableOptions, VariantFilters
from .trained import TrainedModel


@dataclass(frozen=True)
class _Named:
    """Some columns of a table, of which only those that the model picks need be sound."""

    data: Dataset
    header: list[str]
    places: list[int]
    rows: Mask
    advice: str

    @property
    def columns(self) -> list[str]:
        return [self.header[j] for j in self.places]

    def __len__(self) -> int:
        return int(self.rows.sum())

    def __getitem__(self, index: tuple[slice, list[int]]) -> MatrixLike:
        picked = [self.places[k] for k in index[1]]
        values = self.data.numbers(picked, self.rows, "")
        gaps = np.asarray((values != values).sum(axis=0)).ravel()
        # One that has no value at all counts as absent. Any other gap is refused, by its cell.
        if self.advice and (patchy := [*compress(picked, (gaps > 0) & (gaps < len(self)))]):
            self.data.numbers(patchy, self.rows, self.advice)
        return values


def allowing_gaps(X: MatrixLike) -> MatrixLike:
    """Return the same features, of which any may now have missing values."""
    return replace(X, advice="") if isinstance(X, _Named) else X


def cohort_features(
    data: Dataset, kept: Mask, predictor: Predictor, taken: set[int], options: VariantFilters
) -> MatrixLike:
    names, header = predictor.identity["feature_names"], data.feature_names
    if data.has_genotypes:
        if names and predictor.identity["variants"] is None:
            raise ValueError("the model was fitted to a table, so it knows no alleles: give --data")
        return filtered(data.matrix[kept], options)
    advice = missing_advice(predictor.identity["treatment"] or ())
    every = range(len(header))
    if not names:
        return data.numbers(data.features_but(taken), kept, advice)
    if has_unnamed_in_place(names, data):
        return _Named(data, [*names], [*every], kept, advice)
    distinct = {*names}
    same = [j for j in every if header[j] in distinct and len(distinct) < len(names)]
    fitting = tuple(header[j] for j in same) == names  # repeated names then go by place
    return _Named(data, header, [*(same if fitting else every)], kept, advice)


def with_second_names(data: Dataset, model: TrainedModel) -> tuple[Dataset, Predictor]:
    """Rename the features in both, where that tells apart those that share a name."""
    predictor, identity = model.predictor, model.identity.copy()
    if data.has_genotypes or not model.record.second_names:
        return data, predictor
    names, seconds = identity["feature_names"] or (), dict(model.record.second_names)
    identity["feature_names"], header = told_apart(names, seconds, data)
    renamed = replace(data, features=data.features.assign(name=header))
    return renamed, replace(predictor, identity=identity)


def _own_depth_profile(data: Dataset, kept: Mask, taken: set[int]) -> DepthProfile:
    """The typical sample of the new cohort, for a model that has none."""
    columns = data.features_but(taken)
    counts = data.numbers(columns, kept, "")
    refuse_unless_counts(counts, "--counts is for", IN_A_LAYER)
    method = measured_genes(counts)[0]
    typical, header = np.nan_to_num(typical_counts(counts, method)), data.feature_names
    names = [header[j] for j in compress(columns, typical > 0)]
    return DepthProfile(method=method, names=names, counts=typical[typical > 0].tolist())


def with_transforms(
    predictor: Predictor, options: TableOptions, data: Dataset, kept: Mask, taken: set[int]
) -> Predictor:
    """Set the transforms of new data. --counts or --log takes the place of the model's own."""
    identity = predictor.identity.copy()
    asked = {*(identity["treatment"] or ()), *options.transforms}
    if options.has_counts or options.log:
        asked.discard("log" if options.has_counts else "counts")
    identity["treatment"] = tuple(name for name in TRANSFORMS if name in asked)
    if "counts" not in asked:
        identity["depth_profile"] = None
    if identity["depth_profile"]:
        notes.guess("features: they are raw counts, and each sample is normalised as in training")
    elif "counts" in asked and not identity["feature_names"]:
        raise ValueError("the model knows no names of features, so --counts cannot find its genes")
    elif "counts" in asked:
        identity["depth_profile"] = _own_depth_profile(data, kept, taken)
        notes.guess("features: they are raw counts, and were normalised among the new samples")
    elif "log" in asked:
        notes.guess("features: log2(1 + x) is taken, so they must not be logarithms already")
    return replace(predictor, identity=identity)
