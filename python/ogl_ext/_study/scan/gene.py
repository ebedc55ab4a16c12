"""The model of one gene, and how well it predicts held-out people."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from ..._base import Array, Floats, notes
from ..._data.covariates import without_covariates
from ..._data.genotypes import Genotypes
from ..._fit.model import Model, Options
from ..._fit.result import feature_counts
from ..._fit.solve import Settings
from ..._groups.layout import Layout
from ..._select.association import held_out_gains, z_score
from ..._select.clusters import Clusters
from ..._select.resampling import Resampling
from ..._select.validation import HeldOut, validate

FEWEST_SPARE = 10  # training samples beyond the covariates
_ROUNDING = 1e-20  # of the expression's sum of squares, which the covariates may leave


class GeneTask(NamedTuple):
    X: Genotypes | dict[str, Any] | None  # perhaps as a `packed_copy`; None if it has no variant
    y: Floats
    groups: Layout | None


class GeneFit(NamedTuple):
    """What could not be worked out is NaN, and the note says why."""

    n_variants: int
    note: str = ""
    n_selected: int = 0
    r2: float = np.nan
    p_value: float = np.nan
    converged: bool | None = None
    is_last_step: bool = False
    variants: Array = np.zeros(0, np.int32)  # those with a weight, as places in its window
    weights: Floats = np.zeros(0)

    def without_weights(self) -> "GeneFit":
        return self._replace(variants=np.zeros(0, np.int32), weights=np.zeros(0))


def has_enough_people(people: int, units: int, covariates: int, folds: int) -> bool:
    """The `units` are the clusters, or else the people."""
    return units >= folds and people * (1 - 1 / folds) >= covariates + FEWEST_SPARE


def _residual_spread(y: Floats, covariates: Floats) -> float:
    """The standard deviation that the covariates leave; 0 if that is only rounding."""
    left = without_covariates(y, covariates)
    return float(left.std()) if left.var() > _ROUNDING * y.var() else 0.0


def held_out_figures(
    y: Floats, folds: list[HeldOut], lambdas: Floats, rule: str, clusters: Array
) -> tuple[float, float]:
    """The share of what the covariates leave that the variants explain, and its p-value.

    Each fold is graded at the λ that the other folds choose.
    """
    each, (residuals, gains) = held_out_gains(folds, lambdas, rule), np.zeros((2, len(y)))
    for fold, gain in zip(folds, each, strict=True):
        residuals[fold.test], gains[fold.test] = y[fold.test] - fold.null_eta[:, 0], gain[:, 0]
    if gains @ gains <= _ROUNDING * (residuals @ residuals):
        return 0.0, 1.0
    r2 = 1 - np.sum((residuals - gains) ** 2) / (residuals @ residuals)
    return float(r2), float(ndtr(-z_score(folds, each, residuals[:, None], clusters)))


@dataclass(frozen=True)
class GeneFitter:
    """What all genes share. It is sent to a cluster's workers."""

    model: Options
    settings: Settings
    clusters: Array | None
    n_folds: int
    rule: str
    seed: int

    def __call__(self, task: GeneTask, threads: int) -> GeneFit:
        if task.X is None or task.groups is None:
            return GeneFit(0, "no variant in the window")
        X = task.X if isinstance(task.X, Genotypes) else Genotypes(**task.X)
        with notes.collected():
            return self._fit(X, task.y, task.groups, threads)

    def _fit(self, X: Genotypes, y: Floats, groups: Layout, threads: int) -> GeneFit:
        count, known = X.shape[1], ~np.isnan(y)
        y, covariates = y[known], self.model.covariates[known]
        units = np.arange(len(y)) if self.clusters is None else self.clusters[known]
        if not has_enough_people(len(y), len({*units}), covariates.shape[1], self.n_folds):
            return GeneFit(count, f"measured in only {len(y)} people")
        if not np.ptp(y):
            return GeneFit(count, "no variance")
        if not (spread := _residual_spread(y, covariates)):
            return GeneFit(count, "no variance beyond the covariates")
        if not groups.covered().any():
            return GeneFit(count, "no variant in any group")
        y = y / spread  # so that one ridge weight, or one λ, means the same for all genes
        l1 = np.where(groups.covered(), self.model.l1, np.inf)
        options = replace(self.model, l1=l1, covariates=covariates, n_threads=threads)
        model = Model(X[known], y, groups, options)
        if not model.deviations[groups.covered()].any():
            return GeneFit(count, "no variant varies")
        resampling = Resampling.of(model, Clusters.of(units, len(y)))
        splits = resampling.folds(self.n_folds, self.seed)
        found = validate(
            model, self.settings, splits, self.rule, "", n_jobs=1, with_null=True, only_choice=True
        )
        path = found.fits.paths[0]
        variants, weights = found.fits.predictor.at(found.step).of_used()
        r2, p = held_out_figures(
            y, found.held_out, found.lambdas, self.rule, resampling.cluster_of_each
        )
        return GeneFit(
            n_variants=count,
            note="" if known.all() else f"measured in {len(y)} people",
            n_selected=int(feature_counts(path)[found.step]),
            r2=r2,
            p_value=p,
            converged=bool(path.converged.all() and found.converged.all()),
            is_last_step=bool(
                path.lambdas[found.step] == found.lambdas.min() < found.lambdas.max()
            ),
            variants=variants,
            weights=spread * weights[0],
        )
