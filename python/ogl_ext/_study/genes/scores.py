"""Each gene's association with the outcome, as a normal score z, and the noise in that score."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.special import fdtrc, ndtr, ndtri

from ..._base import Array, Floats, Mask, SparseMatrix
from ..._groups.layout import Layout
from .comparison import Rows
from .moderation import moderated
from .tails import TINY, gamma_tail

# More rows of noise measure the genes' correlations better, and cost time and memory.
_FEWEST_NOISE_ROWS, _MOST_NOISE_ROWS, _MOST_NOISE_ENTRIES = 64, 512, 2**25


class FeatureScores(NamedTuple):
    z: Floats  # of several outputs, it has no sign
    slopes: Floats  # on the outcome; NaN with several outputs
    varies: Mask
    noise: Array  # as in GeneScores
    noise_freedom: float
    kurtosis_per_sample: float


@dataclass(frozen=True)
class GeneScores:
    """The genes that vary. Those are all that the tests know of."""

    numbers: Array  # their places among all genes
    z: Floats
    is_signed: bool
    # A gene is compared with genes that are like it in each column: its mean, or its size.
    levels: Floats
    # The residuals, with a column for each gene. noise.T @ noise estimates the covariance of |z|.
    # A table of results has none, so it then has no row.
    noise: Array
    noise_freedom: float
    kurtosis_per_sample: float  # of the outcome
    strongest: Array  # each gene's feature with the largest |z|

    @classmethod
    def without_noise(
        cls, z: Floats, is_signed: bool, levels: Floats, strongest: Array
    ) -> "GeneScores":
        none = np.zeros((0, len(z)), np.float32)
        return cls(np.arange(len(z)), z, is_signed, levels, none, 0, 0, strongest)

    @property
    def p_values(self) -> Floats:
        return np.asarray(np.maximum(2 * ndtr(-np.abs(self.z)), TINY))


def _sketch(rows: int, columns: int) -> SparseMatrix | None:
    """Make a matrix that adds up many rows with random signs, which keeps their covariance."""
    count = int(np.clip(_MOST_NOISE_ENTRIES // columns, _FEWEST_NOISE_ROWS, _MOST_NOISE_ROWS))
    if rows <= count:
        return None
    rng = np.random.default_rng(0)
    places = rng.permutation(rows) % count, np.arange(rows)
    return sp.csr_array((rng.choice([-1.0, 1.0], rows), places), shape=(count, rows))


def _normal_scores(F: Floats, outputs: int, freedom: float) -> Floats:
    """Return the |z| that has the p-value of each F statistic."""
    p_values = fdtrc(outputs, freedom, F)
    beyond_floats = np.sqrt(freedom * np.log1p(outputs * F / freedom))  # Wallace (1959)
    return np.where(p_values > TINY, np.abs(ndtri(p_values / 2)), beyond_floats)


def score_features(data: Rows, means: Floats | None) -> FeatureScores:
    """Work out the moderated t or F of each feature. Its variance has a trend in its first mean."""
    (count, outputs), width = data.outcome.shape, data.n_features
    sketch = _sketch(count, width * outputs)
    effects, variances, squares = np.empty((width, outputs)), np.empty(width), np.empty(width)
    noise = np.empty((count if sketch is None else sketch.shape[0], width), np.float32)
    for columns, rows, squares[columns] in data.slabs():
        effects[columns] = rows.T @ data.outcome
        residuals = (rows - data.outcome @ effects[columns].T) * data.noise_weights[:, None]
        variances[columns] = np.einsum("ij,ij->j", residuals, residuals)
        noise[:, columns] = residuals if sketch is None else sketch @ residuals
    z, scales, varies = np.zeros(width), np.zeros(width), squares > 0
    lengths = np.linalg.norm(effects, axis=1)
    if varies.any():
        trend = None if means is None else means[varies, 0]
        shrunken, freedom = moderated((variances * squares)[varies], data.freedom, trend)
        errors = np.sqrt(shrunken / squares[varies])
        t = lengths[varies] / errors
        z[varies] = _normal_scores(t**2 / outputs, outputs, freedom)
        scales[varies] = np.where(t > 1e-6, z[varies] / np.maximum(t, 1e-6), 1) / errors
    directions = (effects / np.where(lengths > 0, lengths, 1)[:, None]).T * scales
    noise = (directions.astype(np.float32)[:, None] * noise).reshape(-1, width)
    noise_freedom = data.freedom if sketch is None else 1 / (1 / data.freedom + 1 / sketch.shape[0])
    slopes = np.full(width, np.nan)
    if outputs == 1:
        slopes = effects[:, 0] * np.sqrt(squares) / data.outcome_norm
        z *= np.sign(slopes)
    return FeatureScores(z, slopes, varies, noise, noise_freedom, data.kurtosis_per_sample)


def _combine(z: Floats, noise: Array) -> tuple[float, Array]:
    """Score a gene by the sum of its features' z², allowing for their correlations."""
    norms = np.linalg.norm(noise, axis=0)
    unit = noise / np.where(norms > 0, norms, 1)
    R = (unit.T @ unit if len(z) <= len(unit) else unit @ unit.T).astype(np.float64)
    p_value = gamma_tail(z @ z, len(z), 2 * np.sum(R * R), 8 * np.sum(R @ R * R))
    together = noise @ np.abs(z).astype(noise.dtype)
    size = np.sqrt(np.mean(norms**2)) / (np.linalg.norm(together) or 1)
    return float(abs(ndtri(p_value / 2))), together * size


def score_genes(
    features: FeatureScores, genes: Layout, means: Floats | None, is_signed: bool
) -> GeneScores:
    """Gather the features' scores by gene. Without `means`, a gene's level is its size."""
    table = genes.table
    table.data *= features.varies[table.indices]
    table.eliminate_zeros()
    numbers = np.flatnonzero(np.diff(table.indptr))
    members = Layout.from_table(table[numbers])
    strongest = members.indices[members.starts[:-1]]
    z, noise = features.z[strongest], features.noise[:, strongest]
    for k in np.flatnonzero(members.sizes > 1):
        own = members.members(k)
        strongest[k] = own[np.argmax(np.abs(features.z[own]))]
        size, noise[:, k] = _combine(features.z[own], features.noise[:, own])
        z[k] = np.copysign(size, features.z[strongest[k]])
    sizes = members.sizes[:, None].astype(np.float64)
    return GeneScores(
        numbers=numbers,
        z=z if is_signed else np.abs(z),
        is_signed=is_signed,
        levels=sizes if means is None else members.table @ means / sizes,
        noise=noise,
        noise_freedom=features.noise_freedom,
        kurtosis_per_sample=features.kurtosis_per_sample,
        strongest=strongest,
    )


def clipped(z: Floats) -> Floats:
    """Cut the largest 1% of the scores down to the next, so that no single gene carries a set."""
    limit = np.quantile(np.abs(z), 0.99, method="lower") if len(z) else 0
    return np.asarray(np.clip(z, -limit, limit))
