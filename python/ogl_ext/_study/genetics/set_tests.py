"""Each set against the other genes, where the genes of one locus share their variants' signal."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.special import ndtri

from ..._base import Array, Floats, SparseMatrix, notes
from ..._fit.path import fit_path
from ..._groups.groups import Groups
from .gene_tests import LinkedGenes

SAME_LOCUS = 0.02  # genes whose scores are more correlated may owe them to one variant
_ONE_LOCUS = 2.0  # the most standard errors that a set's strongest locus may add to its score
_LENIENCE = 0.9  # of the lasso's threshold. Less lets in more sets, for the regression to judge.
_FEWEST_FOR_SIZES = 30  # genes; fewer do not show what size does to a score


def adjusted_scores(genes: LinkedGenes, kept: Array) -> Floats:
    """Return the ranks as normal scores, beyond what a gene's size and its chromosome explain."""
    _, places, ties = np.unique(genes.z[kept].round(6), return_inverse=True, return_counts=True)
    z, sites = ndtri((np.cumsum(ties) - ties / 2)[places] / len(kept)), genes.sites.take(kept)
    if len(z) >= _FEWEST_FOR_SIZES:
        sizes = sites.ends - sites.starts + 1, sites.n_variants, genes.independent_variants[kept]
        is_x = np.isin(sites.keys, ["X", "23"])  # which a study may have in fewer people
        covariates = np.column_stack([np.ones(len(z)), is_x, *np.log(np.maximum(sizes, 1))])
        z = z - covariates @ np.linalg.lstsq(covariates, z, None)[0]
    return np.asarray((z - z.mean()) / max(z.std(), 1e-6))


@dataclass(frozen=True)
class LinkedScores:
    z: Floats  # standardised
    correlations: SparseMatrix

    def weights(self, sets: SparseMatrix) -> SparseMatrix:
        """Weight each set's genes, so that those which are fully correlated count as one."""
        shared = sp.csr_array((sets @ self.correlations).multiply(sets))
        shared.data = 1 / shared.data
        return shared

    def errors(self, weights: SparseMatrix) -> Floats:
        """Return the standard error of each weighted sum, for genes drawn without replacement."""
        variances = (weights @ self.correlations).multiply(weights).sum(axis=1)
        variances = variances * (1 - np.diff(weights.indptr) / len(self.z))
        return np.asarray(np.sqrt(np.where(variances > 0, variances, np.inf)))

    def statistics(self, weights: SparseMatrix) -> Floats:
        """Standardise each set's sum. One locus is no pathway, so the rest must show it too."""
        locus = sp.csr_array((self.correlations > SAME_LOCUS).astype(np.float64))
        by_locus = sp.csr_array((weights.multiply(self.z) @ locus).multiply(weights > 0))
        rest = sp.csr_array(weights - weights.multiply(locus[by_locus.argmax(axis=1).ravel()]))
        rest.eliminate_zeros()
        whole, without = (it @ self.z / self.errors(it) for it in (weights, rest))
        most = np.where(np.diff(rest.indptr), without + _ONE_LOCUS, 0)
        return np.asarray(np.minimum(whole, most))

    def short_list(self, weights: SparseMatrix, limit: float) -> list[int]:
        """Pick sets that each add `limit` standard errors to the others.

        The search starts from a positive lasso of the scores on the sets, and from no set.
        """
        X = sp.csc_array(weights.multiply(1 / self.errors(weights)[:, None]).T)
        singles, strength = Groups.blocks(X.shape[1], 1), [_LENIENCE * limit]
        with notes.collected():
            path = fit_path(X, self.z, singles, positive=True, lambdas=strength, n_threads=1)
        totals = X.sum(axis=0)
        covariance = (X.T @ self.correlations @ X).toarray() - np.outer(totals, totals) / len(
            self.z
        )
        search = _Stepwise(X.T @ self.z, covariance + 1e-6 * np.eye(len(totals)), limit)
        starts = np.flatnonzero(path.coef(0)).tolist(), list[int]()
        return max(map(search.improved, starts), key=search.merit)


@dataclass(frozen=True)
class _Stepwise:
    """Stepwise selection, among sets whose sums have this covariance."""

    sums: Floats
    covariance: Floats
    limit: float

    def _inverse(self, chosen: list[int]) -> Floats:
        return np.asarray(np.linalg.inv(self.covariance[np.ix_(chosen, chosen)]))

    def merit(self, chosen: list[int]) -> float:
        """Return their χ², less the price of each."""
        own = self.sums[chosen]
        return float(own @ self._inverse(chosen) @ own - self.limit**2 * len(chosen))

    def _pruned(self, chosen: list[int]) -> list[int]:
        while chosen:
            inverse = self._inverse(chosen)
            strengths = inverse @ self.sums[chosen] / np.sqrt(np.diag(inverse))
            if strengths.min() > self.limit:
                break
            chosen = np.delete(chosen, strengths.argmin()).tolist()
        return chosen

    def improved(self, chosen: list[int]) -> list[int]:
        """Drop the weakest sets and add the strongest, for as long as that gains."""
        chosen = self._pruned(chosen)
        while len(others := np.setdiff1d(np.arange(len(self.sums)), chosen)):
            shared = self.covariance[others][:, chosen]
            slopes = shared @ self._inverse(chosen)
            left = np.diag(self.covariance)[others] - np.sum(slopes * shared, axis=1)
            strengths = (self.sums[others] - slopes @ self.sums[chosen]) / np.sqrt(
                np.maximum(left, 1e-6)
            )
            longer = self._pruned([*chosen, int(others[strengths.argmax()])])
            if self.merit(longer) <= self.merit(chosen) + 1e-6:
                break
            chosen = longer
        return chosen
