"""The one way from coefficients and new data to predictions."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base import Floats, MatrixLike, SparseMatrix
from .._data.identity import Identity, align_covariates, align_features, align_offset, used_columns


@dataclass(frozen=True)
class Predictor:
    """Linear models of the same columns, one to a row. Their predictions come one to a column."""

    coefs: SparseMatrix
    intercepts: Floats
    covariate_coefs: Floats
    identity: Identity

    def __getitem__(self, rows: Any) -> "Predictor":
        parts = self.coefs[rows], self.intercepts[rows], self.covariate_coefs[rows]
        return Predictor(*parts, self.identity)

    def __call__(
        self,
        X: MatrixLike,
        covariates: MatrixLike = None,
        offset: MatrixLike = None,
        threads: int = 0,
    ) -> Floats:
        used, count = used_columns(self.coefs), self.coefs.shape[1]
        design, columns, swapped = align_features(self.identity, count, used, X, threads)
        needed, rows = self.covariate_coefs.shape[1], design.core.shape[0]
        extra = align_covariates(self.identity, needed, covariates, rows)
        coefs = self.coefs[:, used]
        shift = coefs @ (2.0 * swapped)  # where the other allele is counted, x stands for 2 − x
        coefs.data[swapped[coefs.indices]] *= -1
        rest = self.unpenalised(extra, align_offset(self.identity, offset, rows))
        return np.asarray(design.times(columns, coefs, threads) + shift + rest)

    def unpenalised(self, covariates: Floats, offset: Floats) -> Floats:
        """The part of the predictions that does not come from X."""
        return covariates @ self.covariate_coefs.T + self.intercepts + offset[:, None]
