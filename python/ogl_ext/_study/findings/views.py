"""What the report shows of the samples: their principal components, and the leading sets."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from ..._base import Array, Floats
from ..._data.covariates import without_covariates
from ..._data.design import Design
from ..._data.genotypes import Genotypes
from ..._select.clusters import Clusters
from ..fitting.model import StudyModel
from ..genes.comparison import outcome_and_covariates
from ..genes.evidence import Evidence
from .findings import Findings

_MOST_SAMPLES, _MOST_FEATURES = 1500, 2000  # for the principal components
_MOST_COVARIATES = 5  # that they are coloured by
_HEAT_GENES, _HEAT_COLUMNS = 15, 400  # more samples are averaged with their neighbours
_ROUNDING = 1e-9  # of a feature, that the covariates may leave
_SLAB = 2**22  # entries of X that are unpacked at once
_SCORE_FOLDS, _SCORE_DIGITS = 10, 4


class Trait(NamedTuple):
    name: str
    values: Floats  # for each sample; if there are levels, its place among them
    levels: list[str] | None = None

    def of(self, rows: Array) -> "Trait":
        return self._replace(values=self.values[rows])


class Components(NamedTuple):
    rows: Array  # the samples that are shown
    coordinates: Floats  # (rows, 2)
    shares: Floats  # of the variance
    n_features: int


class SetView(NamedTuple):
    genes: list[str]  # the leading ones
    heat: Floats  # (genes, columns), in standard deviations


@dataclass(frozen=True)
class Views:
    ids: dict[str, Array]
    outcome: Trait  # of several targets the first; of survival, whether there was an event
    survival: Floats | None  # as the Cox loss holds it
    pairs: Array | None
    others: list[Trait]  # the covariates and the clusters
    components: Components | None
    heat_traits: list[Trait]  # all of those, for each column of a heat map
    heat_names: list[str] | None  # unless a column has several samples
    scores: dict[int, Floats]  # of each sample, for the sets that are selected or leading
    heat_maps: list[dict[int, SetView]]  # for each comparison, of its leading sets


def _labelled(name: str, labels: Array) -> Trait:
    levels, places = np.unique(labels.astype(str), return_inverse=True)
    return Trait(name, places.astype(np.float64), levels.tolist())


def _outcome(study: StudyModel) -> Trait:
    (values, classes, _), name = study.observed, study.inputs.design.outcome.names["target"][0]
    if study.model.loss.timed:
        return Trait(name, values[:, 1], ["censored", "event"])
    if classes is not None:
        return Trait(name, values, [*map(str, classes)])
    return Trait(name, values.reshape(len(values), -1)[:, 0])


def _other_traits(study: StudyModel) -> list[Trait]:
    inputs, found = study.inputs, []
    for j, values in enumerate(inputs.design.given_covariates.values[:_MOST_COVARIATES]):
        name = inputs.design.given_covariates.name(j)
        found.append(_labelled(name, values) if values.dtype == object else Trait(name, values))
    for flag in ("clusters", "pairs"):
        if (labels := inputs.design.outcome.column(flag, inputs.design.kept)) is not None:
            found.append(_labelled(inputs.design.outcome.names[flag][0], labels[:, 0]))
    return found


def _standardised(X: Floats) -> Floats:
    """A constant column becomes 0."""
    X = X - X[0]
    X -= X.mean(axis=0)
    spreads = np.sqrt(np.einsum("ij,ij->j", X, X) / len(X))
    return np.asarray(X / np.where(spreads > 0, spreads, np.inf))


def _slabs(design: Design, features: Array) -> list[Array]:
    count = max(-(-len(features) * design.core.shape[0] // _SLAB), 1)
    return (
        np.array_split(features.astype(np.int32), min(count, len(features)))
        if len(features)
        else []
    )


def _components(design: Design, threads: int, seed: int) -> Components | None:
    """Find the principal components of the most variable features, unadjusted."""
    count = design.core.shape[0]
    scatter = design.moments(np.ones(count), threads)[1]
    features = np.sort(np.argsort(-scatter, kind="stable")[:_MOST_FEATURES])
    if count < 3 or np.count_nonzero(scatter) < 2:
        return None
    rows = np.sort(np.random.default_rng(seed).permutation(count)[:_MOST_SAMPLES])
    parts = [design.core.gather(some, threads)[rows] for some in _slabs(design, features)]
    X = _standardised(np.hstack(parts))
    gram = X @ X.T
    values, vectors = eigh(gram, subset_by_index=[len(rows) - 2, len(rows) - 1])
    values, vectors = np.maximum(values[::-1], 0), vectors[:, ::-1]
    signs = np.where(vectors[0] < 0, -1, 1)
    shares = values / max(np.trace(gram), 1)
    return Components(rows, vectors * signs * np.sqrt(values), shares, len(features))


def _heat_columns(outcome: Trait, times: Floats | None, others: list[Trait]) -> Clusters:
    """The samples in the order of their outcome. Many share a column, but only with their class."""
    order = np.lexsort([it.values for it in (*others[::-1], outcome)])
    if times is not None:  # the earliest events come first
        order = np.lexsort((times, -outcome.values))
    starts = np.diff(np.arange(len(order)) * _HEAT_COLUMNS // len(order), prepend=-1) > 0
    if outcome.levels:
        starts[1:] |= np.diff(outcome.values[order]) != 0
    columns = np.empty(len(order), int)
    columns[order] = np.cumsum(starts) - 1
    return Clusters(columns)


def _adjusted(study: StudyModel, features: Array) -> Floats:
    """Return these features without their pair's mean and the covariates, standardised."""
    X = study.model.design.core.gather(features.astype(np.int32), study.model.threads)
    left = without_covariates(X, study.covariates)
    return _standardised(left * (np.ptp(left, axis=0) > _ROUNDING * np.ptp(X, axis=0)))


def _mean_scores(study: StudyModel, g: int) -> Floats:
    """The mean of the set's adjusted genes, which knows nothing of the outcome."""
    design, collection = study.design, study.inputs.collection
    weights = collection.mean_weights([g], study.model.deviations > 0).toarray()[0]
    parts = (_adjusted(study, it) @ weights[it] for it in _slabs(design, np.flatnonzero(weights)))
    return np.asarray(sum(parts, np.zeros(design.core.shape[0])))


class _OutOfFoldScores:
    """For alleles, whose mean says nothing: each weighs its association in the other folds."""

    def __init__(self, study: StudyModel, seed: int) -> None:
        self._study, count = study, len(study.model.weights)
        outcome, covariates = outcome_and_covariates(study)
        splits = study.resampling.folds(min(_SCORE_FOLDS, study.resampling.size), seed)
        self._folds, self._residuals = np.zeros(count, int), np.zeros((count, len(splits)))
        for k, (train, test) in enumerate(splits):
            fit = covariates[train] @ np.linalg.lstsq(covariates[train], outcome[train], None)[0]
            self._folds[test], self._residuals[train, k] = k, (outcome[train] - fit)[:, 0]

    def __call__(self, g: int) -> Floats:
        model, scores = self._study.model, np.zeros(len(self._folds))
        for some in _slabs(model.design, self._study.inputs.collection.groups.members(g)):
            X = _standardised(model.design.core.gather(some, model.threads))
            scores += (X @ (X.T @ self._residuals))[np.arange(len(X)), self._folds]
        adjusted = without_covariates(scores[:, None], self._study.covariates)
        return np.asarray(_standardised(adjusted)[:, 0])


def _heat_map(study: StudyModel, evidence: Evidence, g: int, columns: Clusters) -> SetView:
    """Show a set's leading genes, each by its strongest feature. Those that rise come first."""
    genes, members = study.inputs.collection.genes, study.inputs.collection.sets.members(g)
    z, strengths = evidence.genes.z, evidence.genes.strengths
    leading = members[np.argsort(-strengths[members], kind="stable")[:_HEAT_GENES]]
    leading = leading[np.argsort(-z[leading], kind="stable")]
    X = _adjusted(study, evidence.genes.strongest[leading])
    return SetView([str((genes.names or ())[j]) for j in leading], columns.means(X).T)


def views(study: StudyModel, comparisons: list[Findings], seed: int) -> Views:
    model, clusters, outcome = study.model, study.inputs.design.clusters, _outcome(study)
    times, others = model.y.values[:, 0] if model.loss.timed else None, _other_traits(study)
    columns, names = _heat_columns(outcome, times, others), [*study.inputs.ids.values()][-1]
    score: Callable[[int], Floats] = partial(_mean_scores, study)
    if isinstance(study.inputs.X, Genotypes):
        score = _OutOfFoldScores(study, seed)
    scored = (g for it in comparisons for g in (*(row.group for row in it.selected), *it.leading))
    return Views(
        ids=study.inputs.ids,
        outcome=outcome,
        survival=model.y.values if model.loss.timed else None,
        pairs=clusters.codes if clusters is not None and clusters.paired else None,
        others=others,
        components=_components(study.design, model.threads, seed),
        heat_traits=[it.of(columns.firsts) for it in (outcome, *others)],
        heat_names=[*map(str, names[columns.firsts])] if len(columns) == len(names) else None,
        scores={g: score(g).round(_SCORE_DIGITS) for g in dict.fromkeys(scored)},
        heat_maps=[
            {g: _heat_map(study, it.evidence, g, columns) for g in it.leading}
            if it.evidence
            else {}
            for it in comparisons
        ],
    )
