"""Each variant's z, from a cohort's genotypes or from summary statistics."""

from dataclasses import replace

import numpy as np

from ..._base import Floats, Indices, notes
from ..._data.compiled import packed_design
from ..._data.covariates import centred_basis, without_covariates
from ..._data.genotypes import Genotypes, storage
from ..checks.ancestry import principal_components, shared_kinship
from ..checks.similarity import spaced_columns
from ..fitting.model import StudyModel
from ..genes.comparison import outcome_and_covariates
from ..genes.evidence import COHORT, comparison_of
from ..genes.mixed_model import Whitened
from .gene_tests import Variants

_LARGE_COHORT = 4096  # people. A mixed model of more would take longer than the fit.
_FEWEST_CLUSTERS = 200  # that the sandwich estimate needs
_PANEL = 2048  # people, who are enough to show the linkage
_ROUNDING = 1e-9  # of a sum of squares, that the covariates may leave
_FOR_RELATIVES = 128  # variants, that measure what relatives add to the variance of a z
# The excess kurtosis of a z, beyond which its tail is not the normal's. For a rare disease, this
# asks for 10 minor alleles among the cases.
_MOST_KURTOSIS = 0.1


class Panel:
    """Some people's genotypes, without their covariates."""

    def __init__(self, X: Genotypes, covariates: Floats, threads: int) -> None:
        rows = np.sort(np.random.default_rng(0).permutation(len(X))[:_PANEL])
        self._design, self._threads = packed_design(storage(X[rows])[0], threads), threads
        constant = np.full((len(rows), 1), len(rows) ** -0.5)
        self._basis = np.hstack([constant, centred_basis(covariates[rows])])
        self.freedom = len(rows) - self._basis.shape[1]

    def columns(self, variants: Indices) -> Floats:
        rows = self._design.gather(variants, self._threads).T
        before = np.einsum("ij,ij->i", rows, rows)
        rows -= rows @ self._basis @ self._basis.T
        squares = np.einsum("ij,ij->i", rows, rows)
        rows /= np.where(squares > _ROUNDING * before, np.sqrt(squares), np.inf)[:, None]
        return rows.T


def _without_rare(squares: Floats, study: StudyModel, kurtosis_per_sample: float) -> Floats:
    """Leave out variants so rare that a few people with an extreme outcome would decide their z."""
    variances = np.maximum(study.model.deviations**2, _ROUNDING)
    is_rare = np.isfinite(squares) & (kurtosis_per_sample * (1 / variances - 3) > _MOST_KURTOSIS)
    if is_rare.any():
        notes.fact(
            f"rare variants: {is_rare.sum()} have too few carriers for a test of this outcome, and "
            "count for no gene"
        )
    return np.where(is_rare, np.nan, squares)


def _of_small_cohort(study: StudyModel, data: Whitened) -> Variants:
    """Score the variants against any background, which takes up the kinship."""
    squares = np.empty(data.n_features)
    for columns, rows, varies in data.slabs():
        explained = np.sum((rows.T @ data.outcome) ** 2, axis=1)
        squares[columns] = np.where(varies > 0, data.dimensions * explained, np.nan)
    squares = _without_rare(squares, study, data.kurtosis_per_sample)
    given = data.columns, data.dimensions, study.model.threads, data.outcome.shape[1]
    return Variants(study.inputs.X, squares, *given)


def _with_ancestry(study: StudyModel) -> StudyModel:
    """Add principal components, if the people have a structure that the covariates leave."""
    model, covariates = study.model, study.covariates
    components = principal_components(model.design, covariates, model.threads, genome_wide=True)
    if count := components.shape[1]:
        notes.fact(f"ancestry: the genes' tests allow for {count} more principal components")
    return replace(study, covariates=np.hstack([covariates, components]))


def _inflation(study: StudyModel, residuals: Floats, covariates: Floats) -> Floats:
    """Return the factor by which relatives raise the variance of a z: a sandwich estimate."""
    if (clusters := study.resampling.clusters) is None:
        return np.ones(residuals.shape[1])
    model = study.model
    some = spaced_columns(model.groups.n_features, _FOR_RELATIVES)
    X = without_covariates(model.design.core.gather(some, model.threads), covariates)
    X /= np.maximum(np.linalg.norm(X, axis=0), 1)
    sums = (clusters.means(X * it[:, None]) * clusters.sizes[:, None] for it in residuals.T)
    return np.array([len(X) * np.sum(it**2) / np.sum(X**2) for it in sums])


def _of_large_cohort(study: StudyModel, case: int | None) -> Variants:
    """Score the variants from their products with the covariates and the residuals."""
    model, (outcome, covariates) = study.model, outcome_and_covariates(study, case)
    basis, every = centred_basis(covariates), np.arange(model.groups.n_features, dtype=np.int32)
    residuals = centred_basis(without_covariates(outcome, covariates))

    def explained(directions: Floats) -> Floats:
        products = (model.design.core.correlate(it, every, model.threads) for it in directions.T)
        return np.asarray(sum((it**2 for it in products), np.zeros(len(every))))

    count, scatter = len(basis), len(basis) * model.deviations**2
    left = scatter - explained(basis)
    left[left <= _ROUNDING * np.maximum(scatter, 1)] = np.nan
    scaled = residuals / np.sqrt(_inflation(study, residuals, covariates))
    squares = (count - basis.shape[1] - 1) * explained(scaled) / left
    squares = _without_rare(squares, study, np.sum(residuals**4, axis=0).max() - 3 / count)
    panel = Panel(study.inputs.X, covariates, model.threads)
    given = panel.columns, panel.freedom, model.threads, residuals.shape[1]
    return Variants(study.inputs.X, squares, *given)


def of_cohort(study: StudyModel, case: int | None, allows_for_ancestry: bool) -> Variants | None:
    """Return None if the study has no replicates."""
    if allows_for_ancestry and study.resampling.size > COHORT:
        study = _with_ancestry(study)
    if study.resampling.size > _FEWEST_CLUSTERS and len(study.model.weights) > _LARGE_COHORT:
        return _of_large_cohort(study, case)
    if (data := comparison_of(study, case)) is None:
        return None
    given = study.inputs.X, study.covariates, study.resampling.cluster_of_each
    has_kinship = (
        allows_for_ancestry and data.freedom >= COHORT and shared_kinship(*given) is not None
    )
    return _of_small_cohort(study, Whitened(data, has_kinship))
