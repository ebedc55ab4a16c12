"""The one way from coefficients and new data to predictions."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from .._base import Floats, Indices, MatrixLike, SparseMatrix, checks
from .._data.identity import Identity, align_covariates, align_offset, used_columns
from .._data.new_samples import STRICT, Transfer, align_features, importances


@dataclass(frozen=True)
class Predictor:
    """Linear models of the same columns. There is a row for each output of each step in turn."""

    coefs: SparseMatrix
    intercepts: Floats
    covariate_coefs: Floats
    identity: Identity
    outputs: int
    background: Floats | None = None  # dense coefficients that are added to `coefs`

    def at(self, step: int) -> "Predictor":
        """Return the predictor of one step, with any background added to its `coefs`."""
        rows = step * self.outputs + np.arange(self.outputs)
        coefs = self.coefs[rows]
        if self.background is not None:
            coefs = sp.csr_array(coefs.toarray() + self.background[rows])
        parts = coefs, self.intercepts[rows], self.covariate_coefs[rows]
        return Predictor(*parts, self.identity, self.outputs)

    @property
    def used(self) -> Indices:
        """The features that any row needs."""
        return used_columns(self.coefs, self.background)

    def of_used(self) -> tuple[Indices, Floats]:
        """Return the `used` features and their whole coefficients."""
        sparse, used = self.coefs, self.used
        coefs = np.zeros((sparse.shape[0], len(used)))
        rows = np.repeat(np.arange(len(coefs)), np.diff(sparse.indptr))
        coefs[rows, np.searchsorted(used, sparse.indices)] = sparse.data
        return used, coefs if self.background is None else coefs + self.background[:, used]

    def importances(self) -> Floats:
        """Return each `used` feature's part of the model."""
        return importances(self.identity, *self.of_used())

    def __call__(
        self,
        X: MatrixLike,
        covariates: MatrixLike = None,
        offset: MatrixLike = None,
        threads: int = 0,
        transfer: Transfer = STRICT,
    ) -> Floats:
        """The linear predictor, of shape (samples, steps, outputs)."""
        if self.identity.get("within_pairs"):
            checks.warn(
                "the model was fitted within pairs, so only differences within a pair mean "
                "anything here. Subtract each pair's mean, or let the study predict"
            )
        fit = self.of_features(X, transfer, threads)[0]
        extra = align_covariates(self.identity, self.covariate_coefs.shape[1], covariates, len(fit))
        return self.completed(
            fit, extra, align_offset(self.identity, offset, len(fit), self.outputs)
        )

    def of_features(
        self, X: MatrixLike, transfer: Transfer, threads: int = 0
    ) -> tuple[Floats, Indices]:
        """The part that X gives, with a column for each row of `coefs`; and the features it has."""
        (used, coefs), count = self.of_used(), self.coefs.shape[1]
        new = align_features(self.identity, count, used, coefs, X, transfer, threads)
        shift, present = coefs @ new.shifts, new.present
        coefs *= new.slopes
        fit = new.design.times(new.columns[present], coefs[:, present], threads)
        return fit + shift, used[present]

    def completed(self, fit: Floats, covariates: Floats, offset: Floats) -> Floats:
        """Add the intercepts, the covariates and the offset to the part that X gives."""
        fit = fit + covariates @ self.covariate_coefs.T + self.intercepts
        return fit.reshape(len(fit), -1, self.outputs) + offset[:, None]


def squeezed(array: Floats) -> Floats:
    """Users see no axis for a single output."""
    return array[..., 0] if array.shape[-1] == 1 else array


def by_output(coefs: SparseMatrix, outputs: int) -> SparseMatrix:
    """Reshape a path's (steps, features × outputs) to (steps × outputs, features)."""
    if outputs == 1:
        return coefs
    (steps, width), entries = coefs.shape, coefs.tocoo()
    features, own = np.divmod(entries.col, outputs)
    places = entries.row * outputs + own, features
    return sp.csr_array((entries.data, places), (steps * outputs, width // outputs))
