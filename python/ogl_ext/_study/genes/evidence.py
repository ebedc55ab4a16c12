"""From the samples to a score for each gene, a test for each set, and the short list."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..._base import Array, Floats, Mask, SparseMatrix, notes
from ..fitting.model import StudyModel
from ..inputs.collection import GeneSets
from ..options.commands import PathwayOptions
from .cohort import Cohort
from .comparison import Comparison
from .mixed_model import Whitened
from .multiple_testing import FDR, false_discovery_rates
from .overall import overall_p_value
from .scores import GeneScores, score_features, score_genes
from .set_tests import against_other_genes, directions, standardised_means
from .short_list import (
    entry_threshold,
    explaining_sets,
    latent_lasso,
    left_unexplained,
    outstanding_genes,
    pruned,
)
from .sites import Sites

COHORT = 30  # degrees of freedom. Fewer cannot tell a hidden factor from the response.
# The lasso cuts down the largest scores, and so may miss a set with a few very strong genes. It
# joins the list if it keeps this share of the first set's enrichment, and this much in any case.
_SHARE_OF_FIRST, _LEAST_ENRICHMENT = 0.4, 2.5
_DIGITS = 4  # more would be noise, and could depend on the number of threads


class SetEvidence(NamedTuple):
    enrichment: float
    direction: str | None
    p_value: float
    fdr: float


class GeneEvidence(NamedTuple):
    """An entry for each gene. One that does not vary has a z of 0, or in genetics none."""

    effects: Floats  # NaN where there is none
    z: Floats
    p_values: Floats
    fdr: Floats
    selected: Mask  # whether it matters by itself
    strongest: Array  # its feature with the largest |z|
    strengths: Floats  # by which it leads its sets, if above 0


class SetTests(NamedTuple):
    """An entry for each set."""

    enrichment: Floats
    directions: list[str] | None  # None where a direction has no meaning
    p_values: Floats
    fdr: Floats

    @property
    def significant(self) -> Mask:
        return self.fdr <= FDR

    def passing(self, expected_false: float) -> Mask:
        """Mark the sets that are significant, or pass a more lenient Bonferroni threshold."""
        level = expected_false / len(self.fdr)
        return (self.fdr <= min(expected_false, FDR)) | (self.p_values <= level)


@dataclass(frozen=True)
class Evidence:
    genes: GeneEvidence
    sets: SetTests
    selected: list[int]  # the most enriched first, but any broad ones last
    explained_by: dict[int, int]  # for each significant set that is not selected
    expected_false: float
    broad: list[int] = field(default_factory=list)  # selected, for a response of very many genes
    overall_p_value: float | None = None  # that no gene differs; None in a cohort
    background: float | None = None  # its share of the variance; None unless it is a cohort
    sites: Sites | None = None  # of the genes, in genetics
    of_regions: bool = False  # whether each set was tested as one gene

    def of(self, g: int) -> SetEvidence:
        enrichment, directions, p_values, fdr = self.sets
        direction = directions[g] if directions else None
        return SetEvidence(float(enrichment[g]), direction, float(p_values[g]), float(fdr[g]))


def rounded(values: Iterable[float], digits: int = _DIGITS) -> Floats:
    return np.array([float(f"{value:.{digits}g}") for value in values])


def _test_sets(
    scores: GeneScores, sets: SparseMatrix, cohort: Cohort | None, least_fdr: float
) -> SetTests:
    p_values = against_other_genes(scores, sets)
    if cohort is not None:
        p_values = np.minimum(2 * np.minimum(p_values, cohort.p_values), 1)
    p_values = rounded(p_values)
    return SetTests(
        enrichment=rounded(standardised_means(scores.z**2, sets)),
        directions=directions(scores.z, sets) if scores.is_signed else None,
        p_values=p_values,
        fdr=rounded(np.maximum(false_discovery_rates(p_values), least_fdr)),
    )


def _select(
    scores: GeneScores,
    sets: SparseMatrix,
    tests: SetTests,
    cohort: Cohort | None,
    expected_false: float,
) -> tuple[list[int], list[int]]:
    """Return the short list, and which of its sets are broad."""
    count, passing = sets.shape[0], tests.passing(expected_false)
    if not len(candidates := np.flatnonzero(passing & (tests.fdr <= expected_false))):
        return [], []
    limit = entry_threshold(expected_false, count)
    entered = candidates[latent_lasso(scores.z, sets[candidates], limit)].tolist()

    def by_enrichment(some: list[int]) -> list[int]:
        return sorted(some, key=lambda g: -tests.enrichment[g])

    strongest = int(candidates[np.argmin(tests.p_values[candidates])])
    chosen = by_enrichment(pruned(scores, sets, entered, limit, []))
    if chosen:
        least = max(_SHARE_OF_FIRST * tests.enrichment[chosen[0]], _LEAST_ENRICHMENT)
        chosen = by_enrichment(chosen + left_unexplained(scores.z, sets, candidates, chosen, least))
    if cohort is None:
        return chosen or [strongest], []
    chosen, broad = cohort.revise(scores, chosen, tests.p_values, passing, expected_false)
    if not (chosen or broad):
        chosen, broad = cohort.revise(scores, [strongest], tests.p_values, passing, expected_false)
    return by_enrichment(chosen) + broad, broad


def _of_genes(
    scores: GeneScores, selected: Mask, effects: Floats, first_features: Array
) -> GeneEvidence:
    def for_all(values: Array, others: Array | float) -> Array:
        found = np.full(len(first_features), others, values.dtype)
        found[scores.numbers] = values
        return found

    return GeneEvidence(
        effects=for_all(effects if scores.is_signed else np.nan * scores.z, np.nan),
        z=for_all(scores.z, 0),
        p_values=for_all(scores.p_values, 1),
        fdr=for_all(false_discovery_rates(scores.p_values), 1),
        selected=for_all(selected, False),
        strongest=for_all(scores.strongest, first_features),
        strengths=for_all(np.abs(scores.z), 0),
    )


def evidence_of_scores(
    scores: GeneScores,
    effects: Floats,
    collection: GeneSets,
    overall: float | None,
    expected_false: float,
    cohort: Cohort | None = None,
) -> Evidence:
    """Test the sets, and select a few. `overall` is the p-value that no gene differs."""
    sets, genes = collection.sets.table[:, scores.numbers], collection.genes
    tests = _test_sets(scores, sets, cohort, overall or 0)
    selected, broad = _select(scores, sets, tests, cohort, expected_false)
    outstanding = outstanding_genes(
        (cohort.scores if cohort else scores).z, sets[selected], expected_false
    )
    outstanding &= (overall or 0) <= expected_false
    return Evidence(
        genes=_of_genes(scores, outstanding, effects, genes.indices[genes.starts[:-1]]),
        sets=tests._replace(p_values=np.maximum(tests.p_values, rounded([overall or 0]))),
        selected=selected,
        broad=broad,
        explained_by=explaining_sets(scores, sets, tests.significant, selected),
        expected_false=expected_false,
        overall_p_value=overall,
    )


def _means(study: StudyModel) -> Floats | None:
    """Return each feature's mean and, if it is the logarithm of counts, the mean of those.

    The second is higher for a gene that is switched on, and also makes it more precise. The means
    of ratios hardly differ, and show the response itself rather than a level, so they have none.
    """
    model, X = study.model, study.inputs.X
    means, scatter = study.design.moments(model.weights, model.threads)
    if study.inputs.features.depth_profile is not None and isinstance(X, np.ndarray):
        return np.column_stack([means, np.exp2(X).mean(axis=0)])
    low, middle, high = np.quantile(means, [0.25, 0.5, 0.75])
    spread = np.sqrt(np.median(scatter) / model.weights.sum())
    return None if max(high - low, 2 * abs(middle)) < spread else np.asarray(means[:, None])


def comparison_of(study: StudyModel, case: int | None) -> Comparison | None:
    """Of several classes, the `case` is compared with the reference. That needs replicates."""
    if (data := Comparison(study, case)).has_replicates:
        return data
    notes.caution(
        "There are no p-values: the outcome, the covariates and any clusters leave no "
        "independent sample to measure the noise by. That takes more samples or donors, or "
        "fewer covariates"
    )
    return None


def weigh_evidence(
    study: StudyModel, options: PathwayOptions, case: int | None = None
) -> Evidence | None:
    """Score the genes by their expression, test the sets, and select a few."""
    if (data := comparison_of(study, case)) is None:
        return None
    collection, means = study.inputs.collection, _means(study)
    genes, is_signed = collection.genes, data.outcome.shape[1] == 1
    is_cohort = data.freedom >= COHORT
    whitened = Whitened(data) if is_cohort and options.background != 0 else None
    features = score_features(data, means)
    scores = score_genes(features, genes, means, is_signed)
    if len(scores.z) < 2:
        notes.caution("There are no p-values: a set is compared with other genes, and none varies")
        return None
    sets, cohort = collection.sets.table[:, scores.numbers], None
    if whitened:
        adjusted = score_genes(score_features(whitened, None), genes, means, is_signed)
        cohort = Cohort(whitened, adjusted, collection, sets)
    overall = None if is_cohort else overall_p_value(data, scores)
    effects = features.slopes[scores.strongest]
    found = evidence_of_scores(scores, effects, collection, overall, options.expected_false, cohort)
    return replace(found, background=whitened.share if whitened else None)
