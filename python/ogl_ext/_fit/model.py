"""A model on one data set: checks the input once, and builds the compiled problems."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, TypeVar

import numpy as np

from .._base import (
    Array,
    ArrayLike,
    Flags,
    Floats,
    Ids,
    MatrixLike,
    Names,
    SparseMatrix,
    _core,
    checks,
)
from .._base.runtime import thread_setting
from .._data.design import are_flat, as_design, rounding_of
from .._data.identity import Identity, covariate_matrix, covariate_names
from .._groups.groups import GroupsLike, as_layout
from .._groups.layout import Layout
from .._losses import LOSSES
from .._losses.base import Loss, Response, Unfittable
from .unpenalised import orthonormalise

T = TypeVar("T")


def picked(kind: type[T], values: Mapping[str, Any], **changes: Any) -> T:
    """A dataclass with those of `values` that it has fields for."""
    own = {field.name for field in fields(kind)} & values.keys()  # type: ignore[arg-type]
    return kind(**{name: values[name] for name in own} | changes)


@dataclass(frozen=True)
class Options:
    """The model options of `fit_path`, and two for the estimators and the command line."""

    l1: ArrayLike = 0.0
    loss: str | Loss = "squared"
    overlap: str = "sum"
    fit_intercept: bool = False
    standardize: bool = False
    sample_weight: ArrayLike | None = None
    covariates: ArrayLike | None = None
    n_threads: int | None = None
    unpenalized: Flags | None = None  # features that are covariates
    covariate_names: Names = None  # for covariates that do not carry their own


def _sample_weights(values: ArrayLike | None, rows: int) -> Floats:
    given = 1.0 if values is None else values
    weights = checks.one_or_each(given, "sample_weight", rows, "sample", signed=False)
    if not weights.any():
        raise ValueError("sample_weight is zero for every sample: some weight must be above zero")
    return weights


class Model:
    """`problems` has an entry for each output: a compiled problem, or a constant to predict."""

    def __init__(
        self, X: MatrixLike, y: Any, groups: GroupsLike | Layout, options: Options
    ) -> None:
        self.options, self.threads = options, thread_setting(options.n_threads)
        self.design = as_design(X, self.threads)
        rows, cols = self.design.core.shape
        checks.require_memory(150.0 * cols + 100.0 * rows, "the solver's vectors")
        self.weights = _sample_weights(options.sample_weight, rows)
        loss = options.loss
        self.loss = loss if isinstance(loss, Loss) else LOSSES[checks.choice(loss, "loss", LOSSES)]
        self.y = self.loss.response(y, self.weights)
        self.groups = as_layout(groups, cols, self.design.names)
        self.covariates = covariate_matrix(options.covariates, rows)
        self._l1 = checks.one_or_each(options.l1, "l1", cols, "feature", weights=True)
        self._latent = checks.choice(options.overlap, "overlap", ("sum", "latent")) == "latent"
        self._free = self._unpenalised_features()
        self.problems = self._compile()

    def trained_on(self, rows: Array, threads: int) -> "Model":
        """The model of these samples alone. The others get a weight of 0, so X is not copied."""
        part = copy.copy(self)
        part.weights = self.weights * np.bincount(rows, minlength=len(self.weights))
        if not part.weights.any():
            raise Unfittable("no training sample has any weight")
        part.design, part.threads = self.design.trained_on(rows, threads), threads
        part.problems = Model._compile(part)
        return part

    def identity(self, coefs: SparseMatrix) -> Identity:
        used = np.unique(coefs.indices).astype(np.int32)
        means, variants = self.design.record(used, self._mean)
        return Identity(
            feature_names=self.design.names,
            covariate_names=self.options.covariate_names
            or covariate_names(self.options.covariates),
            recorded=used.tolist(),
            means=means,
            variants=variants,
        )

    def _unpenalised_features(self) -> Ids:
        groups, asked = self.groups, self.options.unpenalized
        asked = np.zeros(groups.n_features, bool) if asked is None else asked
        no_l1 = np.ndim(self.options.l1) == 0 and self._l1[0] == 0
        if no_l1 and len(alone := np.flatnonzero(~groups.covered() & ~asked)):
            raise ValueError(
                f"{len(alone)} features are in no group and have no l1 weight, so they would be "
                f"unpenalised: {checks.examples(alone)}. Use l1 > 0 (l1_ratio > 0 in an estimator) "
                "or groups.with_singletons(), or move them to covariates= (unpenalized=)"
            )
        unweighted = ~groups.covered(groups.weights > 0)
        if self._latent:
            unweighted |= groups.covered(groups.weights == 0)
        return np.flatnonzero(unweighted & (self._l1 == 0) | asked).astype(np.int32)

    def _scale_columns(self, intercept: bool) -> tuple[Floats, Floats, Flags]:
        """Each column's scale; its norm after scaling, or 0 to leave it out; if it is constant."""
        standardize = checks.flag(self.options.standardize, "standardize")
        self._mean, scatter = self.design.moments(self.weights, self.threads)
        constant, total = (
            self.design.constants(self.weights, self._mean, scatter),
            self.weights.sum(),
        )
        scale = np.ones(len(scatter))
        if standardize:
            scale[~constant] = np.sqrt(total / scatter[~constant])
        norms = np.sqrt(scatter if intercept else scatter + total * self._mean**2) * scale
        norms[self._free] = 0
        if intercept or standardize or self.design.drops_constants:
            norms[constant] = 0
        return scale, norms, constant

    def _unpenalised_columns(self, constant: Flags) -> Floats:
        """Those that are constant but for rounding are made so, or the rounding would be fitted."""
        checks.require_memory(
            40.0 * len(self.weights) * len(self._free), "the unpenalised features"
        )
        columns = np.hstack([self.covariates, self.design.core.gather(self._free, self.threads)])
        used = np.flatnonzero(self.weights)
        flat = are_flat(self.covariates[used], rounding_of(self.options.covariates))
        return np.where(np.concatenate([flat, constant[self._free]]), columns[used[0]], columns)

    def _compile(self) -> list[tuple[_core.Model, Response] | float]:
        intercept, root = (
            checks.flag(self.options.fit_intercept, "fit_intercept"),
            np.sqrt(self.weights),
        )
        scale, norms, constant = self._scale_columns(intercept)
        basis, back = orthonormalise(self._unpenalised_columns(constant), root, intercept)
        features = _core.Features(self._l1, scale, norms, self._free.tolist(), back)
        shared = self.design.core, self.groups.compiled, features, self._latent, self.loss.name

        def compiled(y: Response) -> tuple[_core.Model, Response]:
            core = _core.Model(*shared, y.values, root, basis, self.threads)
            self.loss.check_null(core.null_objective, self.weights)
            return core, y

        outputs = self.loss.problems(self.y, self.weights)
        return [y if isinstance(y, float) else compiled(y) for y in outputs]

    @property
    def core(self) -> _core.Model:
        """Of a model with one output."""
        (problem,) = self.problems
        assert not isinstance(problem, float)
        return problem[0]
