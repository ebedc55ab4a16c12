"""From the features' scores to each set's enrichment, direction, p-value and FDR."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..._base import Array, Floats, Mask, SparseMatrix, notes
from ..._data.genotypes import Genotypes
from ..._groups.layout import Layout
from ..fitting.model import StudyModel
from ..inputs.collection import GeneSets
from .comparison import Comparison
from .random_genes import against_random_genes
from .rotation import rotation_test
from .scores import feature_scores

FDR = 0.05  # at or below which a set counts as significant
_CORRELATION = 0.01  # that the genes of a set are taken to have, as in limma's camera
_CLEAR_DIRECTION = 1.5  # standard errors
_DIGITS = 4  # more would be noise, and could depend on the number of threads


class SetEvidence(NamedTuple):
    enrichment: float
    direction: str | None
    p_value: float
    fdr: float


@dataclass(frozen=True)
class Evidence:
    feature_z: Floats
    gene_strengths: Floats  # the mean z² of each gene's features
    gene_signs: Floats  # 0 for a gene of several features, and where there is no direction
    enrichment: Floats  # this and the next three have an entry for each set
    directions: list[str] | None  # None where a direction has no meaning
    p_values: Floats
    fdr: Floats
    least_p_value: float  # that the study can reach
    draws: int
    whitened: bool

    @property
    def significant(self) -> Mask:
        return self.fdr <= FDR

    def strongest_feature(self, features: Array) -> int:
        return int(features[np.argmax(np.abs(self.feature_z[features]))])

    def of(self, g: int) -> SetEvidence:
        direction = self.directions[g] if self.directions else None
        numbers = float(self.p_values[g]), float(self.fdr[g])
        return SetEvidence(float(self.enrichment[g]), direction, *numbers)


def averaging(groups: Layout, usable: Mask) -> SparseMatrix:
    """Make a matrix whose rows average each group's usable members, or are 0."""
    table = groups.table
    table.data *= usable[table.indices]
    table.data /= np.repeat(np.maximum(table.sum(axis=1), 1), groups.sizes)
    return table


def means_over_genes(collection: GeneSets, groups: list[int], varies: Mask) -> SparseMatrix:
    """Return the features' weights in each set's mean of its genes' means."""
    genes = averaging(collection.genes, varies)
    return averaging(collection.sets.take(np.array(groups)), genes.sum(axis=1) > 0) @ genes


def _standardised_means(values: Floats, sets: Layout, usable: Mask) -> Floats:
    """How many standard errors each set's mean lies above that of all usable genes."""
    if not usable.any() or not (spread := values[usable].std()):
        return np.zeros(len(sets.sizes))
    sizes = np.maximum(sets.table @ usable, 1)
    errors = spread * np.sqrt((1 + _CORRELATION * (sizes - 1)) / sizes)
    return np.asarray(averaging(sets, usable) @ (values - values[usable].mean()) / errors)


def _directions(z: Floats, sets: Layout, usable: Mask) -> list[str]:
    """A set that only rises less than the other genes is not called down."""
    shifts, means = _standardised_means(z, sets, usable), averaging(sets, usable) @ z
    clear = (np.abs(shifts) > _CLEAR_DIRECTION) & (shifts * means > 0)
    return [*map(str, np.where(clear, np.where(shifts > 0, "up", "down"), "mixed"))]


def rounded(values: Floats) -> Floats:
    return np.array([float(f"{value:.{_DIGITS}g}") for value in values])


def weigh_evidence(study: StudyModel, seed: int) -> Evidence | None:
    """Test each set. Return None, with a note, if the study has no replicates."""
    from scipy.stats import false_discovery_control  # slow to import, and `fit` does not need it

    comparison = Comparison(study)
    if not comparison.has_replicates:
        notes.caution(
            "There are no p-values: the outcome, the covariates and any clusters leave no "
            "independent sample to measure the noise by. That takes more samples or donors, or "
            "fewer covariates"
        )
        return None
    z, varies = feature_scores(comparison)
    collection = study.inputs.collection
    sets, of_genes = collection.sets, averaging(collection.genes, varies)
    usable, strengths = of_genes.sum(axis=1) > 0, of_genes @ z**2
    all_genes = sp.csr_array(usable[None] / max(usable.sum(), 1))
    test = rotation_test(
        comparison, sp.vstack([averaging(sets, usable), all_genes]) @ of_genes, seed
    )
    if not test.whitened:
        notes.fact(
            "p-values: the data is too large to be whitened, so relatives, ancestry and batches "
            "are allowed for only as far as the covariates and the clusters describe them"
        )
    p_values, of_table = test.p_values, not isinstance(study.inputs.X, Genotypes)
    if usable.any():
        levels = collection.genes.sizes
        if of_table:
            levels = of_genes @ study.design.moments(study.model.weights, study.model.threads)[0]
        by_gene = (of_genes @ test.associations)[usable], levels[usable]
        p_values = np.maximum(p_values, against_random_genes(*by_gene, sets.table[:, usable]))
    p_values, directed = rounded(p_values), of_table and study.model.outputs == 1
    return Evidence(
        feature_z=z,
        gene_strengths=strengths,
        gene_signs=np.sign(of_genes @ z) * (directed & (collection.genes.sizes == 1)),
        enrichment=rounded(_standardised_means(strengths, sets, usable)),
        directions=_directions(of_genes @ z, sets, usable) if directed else None,
        p_values=p_values,
        fdr=rounded(false_discovery_control(p_values)),
        least_p_value=test.least,
        draws=test.draws,
        whitened=test.whitened,
    )
