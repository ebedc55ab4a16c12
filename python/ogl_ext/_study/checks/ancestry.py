"""Ancestry and kinship: a likeness of people that runs through all of their variants.

A sparse model can explain an outcome that follows it only by selecting variants that cause nothing.
"""

from functools import cached_property

import numpy as np
from scipy.linalg import eigh
from scipy.special import chdtri

from ..._base import Array, Floats, Mask, MatrixLike
from ..._data.covariates import centred_basis, without_covariates
from ..._data.design import Design
from ..._data.genotypes import Genotypes
from .similarity import spaced_columns, spaced_features

_MOST_COMPARED, _FEWEST_COMPARED, _FEWEST_VARIANTS = 1000, 30, 100  # people, people, variants
# Between the kinships that the first and the second half of the variants give. It is near 0 if
# variants are correlated only with their neighbours.
_SHARED = 0.3
# Standard errors. Even if one component holds all the structure, chance passes it once in 500.
_FOLLOWS = 6
# In a large cohort it is enough that the components explain this share, beyond this chance.
_EXPLAINED, _CHANCE = 0.002, 1e-6
_COMPONENTS, _PEOPLE_PER_COMPONENT, _VARIANTS_OF_COMPONENTS = 10, 20, 10_000
_POWER_STEPS, _BEYOND_NOISE = 2, 1.5


def _some_people(count: int) -> Array:
    return np.sort(np.random.default_rng(0).permutation(count)[:_MOST_COMPARED])


def _kinships(part: Floats, apart: Mask) -> Floats:
    """Return the kinship of the pairs that are `apart`, from each half of the variants."""
    norms = np.linalg.norm(part, axis=0)
    halves = np.array_split(part / np.where(norms > 0, norms, np.inf), 2, axis=1)
    kinships = np.array([(half @ half.T)[apart] for half in halves])
    return np.asarray(kinships - kinships.mean(axis=1, keepdims=True))


def shared_kinship(
    X: MatrixLike, covariates: Floats, clusters: Array
) -> tuple[Array, Floats] | None:
    """Return pairs of people from different clusters, and their kinship beyond the covariates.

    None unless X holds genotypes whose two halves agree on that.
    """
    if len(rows := _some_people(X.shape[0])) < _FEWEST_COMPARED:
        return None
    part = spaced_features(X, rows).astype(np.float64)
    if not (isinstance(X, Genotypes) or {*np.unique(part[:_FEWEST_COMPARED])} == {0, 1, 2}):
        return None
    varies, apart = np.ptp(part, axis=0) > 0, np.less.outer(clusters[rows], clusters[rows])
    if varies.sum() < _FEWEST_VARIANTS or not apart.any():
        return None
    first, second = _kinships(without_covariates(part[:, varies], covariates[rows]), apart)
    if first @ second <= _SHARED * np.linalg.norm(first) * np.linalg.norm(second):
        return None
    return rows[np.array(np.nonzero(apart))], first + second


def principal_components(
    design: Design, covariates: Floats, threads: int, *, genome_wide: bool = False
) -> Floats:
    """Find the leading ones beyond the covariates in some people, and refine them in all.

    One is `genome_wide` if the median variant follows it more than noise would. That of a single
    locus is not.
    """
    count, width = design.core.shape
    rows, columns = _some_people(count), spaced_columns(width, _VARIANTS_OF_COMPONENTS)
    part = spaced_features(design.data, rows, _VARIANTS_OF_COMPONENTS).astype(np.float32)
    varies = np.ptp(part, axis=0) > 0
    spreads, basis = np.where(varies, part.std(axis=0), np.inf), centred_basis(covariates[rows])
    part, basis = (part - part.mean(axis=0)) / spreads, basis.astype(np.float32)
    part -= basis @ (basis.T @ part)
    wanted = np.clip(count // _PEOPLE_PER_COMPONENT, 1, _COMPONENTS)
    kinship = part @ part.T / np.float32(max(varies.sum(), 1))
    values, vectors = eigh(kinship, subset_by_index=[len(rows) - wanted, len(rows) - 1])
    loadings = (vectors.T @ part).astype(np.float64)
    if genome_wide:
        if varies.sum() < _FEWEST_VARIANTS:
            return np.zeros((count, 0))
        # Marchenko and Pastur's bound, from the variance of the other eigenvalues about 1.
        variance = max((np.sum(kinship**2) - values @ values) / (len(rows) - wanted) - 1, 0)
        of_noise = chdtri(1, 0.5) * (1 + np.sqrt(max(variance, len(rows) / varies.sum()))) ** 2
        loadings = loadings[np.median(loadings[:, varies] ** 2, axis=1) > _BEYOND_NOISE * of_noise]
    if not len(loadings):
        return np.zeros((count, 0))

    def scores(loadings: Floats) -> Floats:
        sums = design.times(columns, loadings / spreads, threads)
        return centred_basis(without_covariates(sums, covariates))

    basis = scores(loadings)
    for _ in range(_POWER_STEPS * (count > len(rows))):
        basis = scores(
            np.array([design.core.correlate(it, columns, threads) for it in basis.T]) / spreads
        )
    return np.asarray(basis * np.sqrt(count))


def _explains(components: Floats, residuals: Floats) -> bool:
    count = len(residuals)
    explained = np.sum((components.T @ residuals) ** 2, axis=0) / count
    least = max(_EXPLAINED, chdtri(_COMPONENTS, _CHANCE) / count)
    return bool((explained > least * np.sum(residuals**2, axis=0)).any())


class Structure:
    """What the genotypes of a study show, beyond its covariates and its clusters."""

    def __init__(self, design: Design, covariates: Floats, clusters: Array, threads: int) -> None:
        self._given = design, covariates, threads
        self._kinship = shared_kinship(design.data, covariates, clusters)

    @property
    def has_kinship(self) -> bool:
        """Without it there may still be populations that differ slightly."""
        return self._kinship is not None

    @cached_property
    def components(self) -> Floats:
        return principal_components(*self._given, genome_wide=not self.has_kinship)

    def is_followed_by(self, residuals: Floats) -> bool:
        """Whether any column of the null model's residuals follows it.

        That is the score test of a variance component, in some of the people. In a large cohort,
        the principal components of all are tested too.
        """
        if self._kinship is not None:
            (first, second), kinship = self._kinship
            terms = kinship[:, None] * residuals[first] * residuals[second]
            if (terms.sum(axis=0) > _FOLLOWS * np.linalg.norm(terms, axis=0)).any():
                return True
        may_have_some = self.has_kinship or isinstance(self._given[0].data, Genotypes)
        return (
            len(residuals) > _MOST_COMPARED
            and may_have_some
            and _explains(self.components, residuals)
        )
