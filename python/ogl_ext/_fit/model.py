"""A model on one data set: checks the input once, and translates to and from the compiled core."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from .. import _core
from .._base import checks
from .._base.types import Array, Flags, Floats, MatrixLike, SparseMatrix
from .._data.design import as_design
from .._groups.groups import GroupsLike, as_groups
from .terms import Terms, refuse_uncovered
from .unpenalised import orthonormalise


@dataclass(frozen=True)
class Options:
    """The model options of `fit_path`, and two masks for the estimators and the command line."""

    l1: ArrayLike = 0.0
    loss: str = "squared"
    overlap: str = "sum"
    fit_intercept: bool = False
    standardize: bool = False
    sample_weight: ArrayLike | None = None
    covariates: ArrayLike | None = None
    n_threads: int | None = None
    unpenalized: Flags | None = None  # features that are covariates
    excluded: Flags | None = None  # features that are held at zero


def thread_setting(n_threads: int | None) -> int:
    """For the core, where 0 follows OpenMP."""
    return 0 if n_threads is None else checks.integer(n_threads, "n_threads", most=2**20)


def sample_weights(values: ArrayLike | None, rows: int) -> Floats:
    if values is None:
        return np.ones(rows)
    if checks.numeric(values, "sample_weight").ndim == 0:
        values = np.full(rows, values)
    weights = checks.vector(values, "sample_weight", rows, "sample", signed=False)
    if not weights.any():
        raise ValueError("sample_weight is zero for every sample: some weight must be above zero")
    return weights


def covariate_matrix(values: ArrayLike | None, rows: int) -> Floats:
    if values is None:
        return np.zeros((rows, 0))
    matrix = checks.finite(values, "covariates")
    if matrix.ndim not in (1, 2) or len(matrix) != rows:
        raise ValueError(
            f"covariates has shape {matrix.shape}, but needs one row per sample: {rows}"
        )
    return matrix[:, None] if matrix.ndim == 1 else matrix


def _response(y: ArrayLike, loss: str, weights: Floats) -> tuple[Floats, Array | None]:
    if checks.choice(loss, "loss", ("squared", "logistic")) == "squared":
        response = checks.vector(y, "y", len(weights), "row of X")
        if np.abs(response).max() > 1e100:
            raise ValueError("y has values beyond 1e100, whose squares may overflow: rescale it")
        return response, None
    labels = checks.one_per(np.asarray(y), "y", len(weights), "row of X")
    classes, codes = checks.distinct(labels, "y")
    if len(classes) != 2 or np.ptp(codes[weights > 0]) == 0:
        present = classes[np.unique(codes[weights > 0])] if len(classes) == 2 else classes
        raise ValueError(
            f"the logistic loss needs two classes, but y has {len(present)}: "
            f"{checks.examples(present)}. OverlappingGroupLassoClassifier takes more than two"
        )
    return codes.astype(np.float64), classes


class Model:
    def __init__(self, X: MatrixLike, y: ArrayLike, groups: GroupsLike, options: Options) -> None:
        self.options = options
        self.threads = thread_setting(options.n_threads)
        self.design = as_design(X, self.threads)
        rows, cols = self.design.shape
        checks.require_memory(150.0 * cols + 100.0 * rows, "the solver's vectors")
        weights = sample_weights(options.sample_weight, rows)
        self.root_weights = np.sqrt(weights)
        response, self.classes = _response(y, options.loss, weights)
        self.groups = as_groups(groups, cols, self.design.names)
        l1 = checks.per_feature(options.l1, "l1", cols)
        latent = checks.choice(options.overlap, "overlap", ("sum", "latent")) == "latent"
        self.terms = Terms(self.groups, l1, latent)
        self.free, excluded = self._sort_features(l1)
        self.scale, norms = self._scale_columns(weights, excluded)
        self._basis, self._back = self._unpenalised_basis()
        source = self.terms.source
        self.core = _core.Model(
            self.design.core,
            self.terms.solver_groups._compile(),
            self.terms.spread(l1),
            self.terms.spread(norms),
            np.zeros(0, np.int32) if source is None else source,
            self.terms.spread(np.where(norms > 0, self.scale, 0.0)),
            self.root_weights,
            self._basis,
            options.loss,
            response,
            self.threads,
        )
        if (
            self.classes is not None
            and self.core.null_objective < 1e-9 * weights[weights > 0].min()
        ):
            raise ValueError(
                "the covariates and other unpenalised columns separate the two classes, "
                "so their coefficients have no finite optimum: drop or penalise them"
            )

    def _sort_features(self, l1: Floats) -> tuple[Flags, Flags]:
        """The features that are never penalised, and those that are held at zero."""
        nothing = np.zeros(len(l1), bool)
        unpenalized = nothing if self.options.unpenalized is None else self.options.unpenalized
        excluded = nothing if self.options.excluded is None else self.options.excluded
        if np.ndim(self.options.l1) == 0 and l1[0] == 0:
            refuse_uncovered(self.groups, unpenalized | excluded)
        return (self.terms.unweighted | unpenalized) & ~excluded, excluded

    def _scale_columns(self, weights: Floats, excluded: Flags) -> tuple[Floats, Floats]:
        """Each column's scale, and its norm after scaling: 0 if the solver must leave it out."""
        intercept = checks.flag(self.options.fit_intercept, "fit_intercept")
        standardize = checks.flag(self.options.standardize, "standardize")
        mean, scatter = self.design.moments(weights, self.threads)
        total = weights.sum()
        from_mean = total * mean**2
        constant = scatter <= 1e-26 * from_mean
        scale = np.ones(len(mean))
        if standardize:
            scale[~constant] = np.sqrt(total / scatter[~constant])
        norms = np.sqrt(scatter if intercept else scatter + from_mean) * scale
        norms[self.free | excluded] = 0
        if intercept or standardize or self.design.drops_constants:
            norms[constant] = 0
        return scale, norms

    def _unpenalised_basis(self) -> tuple[Floats, Floats]:
        rows = len(self.root_weights)
        columns = covariate_matrix(self.options.covariates, rows)
        self._n_covariates = columns.shape[1]
        if self.free.any():
            checks.require_memory(40.0 * rows * self.free.sum(), "the unpenalised features")
            free = np.flatnonzero(self.free).astype(np.int32)
            columns = np.hstack([columns, self.design.core.gather(free, self.threads)])
        return orthonormalise(columns, self.root_weights, self.options.fit_intercept)

    def to_solver(self, coef: Floats) -> Floats:
        """Coefficients of the solver's columns, from those on the scale of X."""
        return self.terms.columns_of(np.where(self.free, 0.0, coef / self.scale))

    def discarded_features(self, columns: Flags) -> Flags:
        return self.terms.all_copies(columns) & ~self.free

    def to_user(
        self, beta: SparseMatrix, offsets: Sequence[Floats]
    ) -> tuple[SparseMatrix, Floats, Floats, SparseMatrix]:
        """The coefficients, intercepts, covariates' coefficients and group norms of a path."""
        coefs = self.terms.collect(beta).copy()
        coefs.data *= self.scale[coefs.indices]
        # The solver saw columns with the basis projected out. Give the basis that part back.
        in_basis = np.array(offsets)
        if self._basis.size and coefs.nnz:
            used = np.unique(coefs.indices).astype(np.int32)
            directions = self._basis.T * self.root_weights
            overlaps = [self.design.core.correlate(d, used, self.threads) for d in directions]
            in_basis = in_basis - coefs[:, used] @ np.column_stack(overlaps)
        unpenalised = in_basis @ self._back.T
        intercepts, covariates, free = np.split(unpenalised, [1, 1 + self._n_covariates], axis=1)
        if free.size:
            rows, columns = np.nonzero(free)
            places = rows, np.flatnonzero(self.free)[columns]
            extra = sp.csr_array((free[rows, columns], places), shape=coefs.shape)
            coefs, beta = (
                coefs + extra,
                beta + self.terms.spread_rows(extra.multiply(1 / self.scale)),
            )
        coefs.eliminate_zeros()
        return coefs, intercepts[:, 0], covariates, self.terms.group_norms(beta)
