"""A fitted path."""

from __future__ import annotations

import operator
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.types import Array, FilePath, Flags, Floats, MatrixLike, SparseMatrix
from .._data.design import Design, as_design
from .._io import archive
from .model import covariate_matrix

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SolutionPath:
    """What `fit_path` and `load_path` return: K fits on N samples, J features and Q covariates.

    Attributes
    ----------
    lambdas : (K,), in the order that they were given
    coefs : scipy.sparse.csr_array (K, J), on the scale of X; zeros are exact
    intercepts : (K,)
    covariate_coefs : (K, Q)
    objectives, gaps : (K,); each objective is within its gap of the optimum
    converged : (K,); whether the gap is at most ``tol * null_objective``
    duals : (K, N), the feasible dual points that give the gaps
    n_discarded : (K,), features that a safe rule proved zero before the solve
    n_iter, screen_seconds, solve_seconds : (K,)
    null_objective : float, the objective with every penalised coefficient at 0
    classes : the two labels of a logistic fit, the positive one last; otherwise None
    """

    lambdas: Floats
    coefs: SparseMatrix
    intercepts: Floats
    covariate_coefs: Floats
    objectives: Floats
    gaps: Floats
    converged: Flags
    duals: Floats
    n_discarded: Array
    n_iter: Array
    screen_seconds: Floats
    solve_seconds: Floats
    null_objective: float
    classes: Array | None
    _group_norms: SparseMatrix  # (K, G), on the scale that is penalised
    _group_names: tuple[Any, ...] | None
    _feature_names: tuple[str, ...] | None

    def _row(self, matrix: SparseMatrix, k: int) -> tuple[Array, Floats]:
        count = len(self.lambdas)
        if not -count <= operator.index(k) < count:
            raise IndexError(f"there is no step {k} in a path of {count}")
        span = slice(matrix.indptr[k % count], matrix.indptr[k % count + 1])
        return matrix.indices[span], matrix.data[span]

    def coef(self, k: int) -> Floats:
        """The coefficients at ``lambdas[k]``, as a dense vector."""
        features, values = self._row(self.coefs, k)
        dense = np.zeros(self.coefs.shape[1])
        dense[features] = values
        return dense

    def active_groups(self, k: int) -> list[Any]:
        """The groups that are not zero at ``lambdas[k]``: their names, or else their indices."""
        return [self._group_name(g) for g in self._row(self._group_norms, k)[0]]

    def _group_name(self, g: int) -> Any:
        return int(g) if self._group_names is None else self._group_names[g]

    def predict(self, X: MatrixLike, *, covariates: ArrayLike | None = None) -> Floats:
        """The linear predictor, of shape (samples, K): for a logistic fit, the log odds."""
        design = as_design(X)
        rows, cols = design.shape
        if cols != self.coefs.shape[1]:
            raise ValueError(f"X has {cols} features, but the path has {self.coefs.shape[1]}")
        if design.names and self._feature_names and design.names != self._feature_names:
            raise ValueError(
                "X must have the columns that were fitted, in their order: "
                f"{checks.examples(self._feature_names)}"
            )
        extra, needed = covariate_matrix(covariates, rows), self.covariate_coefs.shape[1]
        if extra.shape[1] != needed:
            raise ValueError(f"covariates has {extra.shape[1]} columns, but the path has {needed}")
        return self._predict(design, extra, 0)

    def _predict(self, design: Design, covariates: Floats, threads: int) -> Floats:
        unpenalised = covariates @ self.covariate_coefs.T + self.intercepts
        return design.times(self.coefs, threads) + unpenalised

    def plot(self, kind: str = "coefficients", *, ax: Axes | None = None) -> Axes:
        """Draw the "coefficients", the norms of the "groups" or the "rejection" ratio against λ."""
        from .._report import plots

        draw = plots.PATH_PLOTS[checks.choice(kind, "kind", plots.PATH_PLOTS)]
        return draw(self, plots.axes_or_new(ax))

    def save(self, file: FilePath) -> None:
        """Write one file, atomically and without pickle, for `load_path`."""
        archive.write(file, self._contents())

    def _contents(self) -> dict[str, Any]:
        return {field.name.lstrip("_"): getattr(self, field.name) for field in fields(self)}

    @classmethod
    def _from_contents(cls, contents: dict[str, Any]) -> SolutionPath:
        return cls(**{field.name: contents[field.name.lstrip("_")] for field in fields(cls)})

    def __repr__(self) -> str:
        sizes = np.diff(self.coefs.indptr)
        return (
            f"<SolutionPath: {len(self.lambdas)} fits, {self.converged.sum()} converged, lambda "
            f"{self.lambdas.max():.4g} to {self.lambdas.min():.4g}, "
            f"{sizes.min()} to {sizes.max()} of {self.coefs.shape[1]} features>"
        )


def load_path(file: FilePath) -> SolutionPath:
    """Read a path that `SolutionPath.save` or ``ogl-ext fit`` wrote, in any earlier release too."""
    return SolutionPath._from_contents(archive.read(file))
