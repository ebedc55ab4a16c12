"""Ancestry and kinship: a likeness of people that runs through all of their variants.

A sparse model can explain an outcome that follows it only by selecting variants that cause nothing.
"""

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


def principal_components(design: Design, covariates: Floats, threads: int) -> Floats:
    """Find the leading ones beyond the covariates in some people, and work them out for all."""
    count, width = design.core.shape
    rows, columns = _some_people(count), spaced_columns(width, _VARIANTS_OF_COMPONENTS)
    part = spaced_features(design.data, rows, _VARIANTS_OF_COMPONENTS).astype(np.float64)
    spreads = np.where(np.ptp(part, axis=0) > 0, part.std(axis=0), np.inf)
    part = without_covariates(part / spreads, covariates[rows])
    wanted = np.clip(count // _PEOPLE_PER_COMPONENT, 1, _COMPONENTS)
    vectors = eigh(part @ part.T, subset_by_index=[len(rows) - wanted, len(rows) - 1])[1]
    scores = design.times(columns, vectors.T @ part / spreads, threads)
    return np.asarray(centred_basis(without_covariates(scores, covariates)) * np.sqrt(count))


def follows_structure(
    design: Design, covariates: Floats, clusters: Array, residuals: Floats, threads: int
) -> bool:
    """Whether any column of the null model's residuals follows the kinship.

    That is the score test of a variance component, in some of the people. In a large cohort, the
    principal components of all are tested too.
    """
    if (found := shared_kinship(design.data, covariates, clusters)) is None:
        return False
    (first, second), kinship = found
    terms = kinship[:, None] * residuals[first] * residuals[second]
    if (terms.sum(axis=0) > _FOLLOWS * np.linalg.norm(terms, axis=0)).any():
        return True
    if (count := len(residuals)) <= _MOST_COMPARED:
        return False
    components = principal_components(design, covariates, threads)
    explained = np.sum((components.T @ residuals) ** 2, axis=0) / count
    least = max(_EXPLAINED, chdtri(_COMPONENTS, _CHANCE) / count)
    return bool((explained > least * np.sum(residuals**2, axis=0)).any())
