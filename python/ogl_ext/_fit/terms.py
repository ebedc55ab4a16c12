"""The penalty's terms, on the columns that the solver sees."""

import numpy as np
import scipy.sparse as sp

from .._base import checks
from .._base.types import Array, Flags, Floats, Ids, SparseMatrix
from .._groups.groups import Groups
from .._groups.members import Members


class Terms:
    """With ``overlap="sum"`` the solver's columns are the features.

    With ``"latent"`` each group has its own copy of each member, and a feature's coefficient is the
    sum over its copies. The copies are only indices. They agree in sign at the optimum, so the l1
    term can be put on them.
    """

    def __init__(self, groups: Groups, l1: Floats, latent: bool) -> None:
        self.groups = self.solver_groups = groups
        self.source: Ids | None = None  # the feature behind each column
        weighted = groups.weights > 0
        self.unweighted: Flags = (l1 == 0) & ~groups._covered(None if weighted.all() else weighted)
        if latent:
            self.unweighted |= (l1 == 0) & groups._covered(~weighted)
            starts, indices = groups._members
            self.source = np.concatenate([indices, np.flatnonzero(~groups._covered())]).astype(
                np.int32
            )
            copies = Members(starts, np.arange(len(indices), dtype=np.int32))
            self.solver_groups = Groups._of(copies, len(self.source), groups.weights)

    def spread(self, per_feature: Array) -> Array:
        """One value per column, from one per feature."""
        return per_feature if self.source is None else per_feature[self.source]

    def collect(self, per_column: SparseMatrix) -> SparseMatrix:
        """Coefficients of the features, from those of the columns."""
        if self.source is None:
            return per_column
        entries = per_column.tocoo()
        shape = per_column.shape[0], self.groups.n_features
        return sp.csr_array((entries.data, (entries.row, self.source[entries.col])), shape=shape)

    def spread_rows(self, coefs: SparseMatrix) -> SparseMatrix:
        """As `spread`, for each row. Only copies in groups of weight 0 get a value."""
        if self.source is None:
            return sp.csr_array(coefs)
        free_copies = self.solver_groups._covered(self.groups.weights == 0)
        return sp.csr_array(sp.csr_array(coefs)[:, self.source].multiply(free_copies))

    def columns_of(self, coef: Floats) -> Floats:
        """The reverse, sharing each coefficient evenly among its copies."""
        return coef if self.source is None else self.spread(coef / np.bincount(self.source))

    def all_copies(self, marked: Flags) -> Flags:
        """The features all of whose columns are marked."""
        if self.source is None:
            return marked
        features = np.ones(self.groups.n_features, bool)
        features[self.source[~marked]] = False
        return features

    def group_norms(self, per_column: SparseMatrix) -> SparseMatrix:
        """For each row of coefficients, the norm of each group."""
        starts, indices = self.solver_groups._members
        used = np.zeros(per_column.shape[1], bool)
        used[per_column.indices] = True
        entries = np.flatnonzero(used[indices])
        owners = np.searchsorted(starts, entries, side="right") - 1
        shape = per_column.shape[1], len(self.groups)
        incidence = sp.csr_array((np.ones(len(entries)), (indices[entries], owners)), shape=shape)
        norms = sp.csr_array(per_column.power(2) @ incidence).sqrt()
        norms.sort_indices()
        return norms


def refuse_uncovered(groups: Groups, exempt: Flags | None = None) -> None:
    """With no l1 term, a feature outside every group would be unpenalised by accident."""
    uncovered = ~groups._covered()
    features = np.flatnonzero(uncovered if exempt is None else uncovered & ~exempt)
    if len(features):
        raise ValueError(
            f"{len(features)} features are in no group and have no l1 weight, so they would be "
            f"unpenalised: {checks.examples(features)}. Use l1 > 0 (l1_ratio > 0 in an estimator) "
            "or groups.with_singletons(), or move them to covariates= (unpenalized=)"
        )
