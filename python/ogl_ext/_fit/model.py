"""A model on one data set: checks the input once, and builds the compiled regressions."""

import copy
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, cast

import numpy as np

from .._base import (
    Array,
    ArrayLike,
    Floats,
    Indices,
    Mask,
    MatrixLike,
    Names,
    _core,
    checks,
)
from .._base.refusals import Accept, accepting
from .._base.runtime import thread_setting
from .._data.background import checked_share, estimated_share, require_room
from .._data.covariates import as_covariates, names_of
from .._data.design import as_design, column_names
from .._data.identity import Identity, identify, offset_matrix
from .._groups.groups import GroupsLike, as_layout
from .._groups.layout import Layout
from .._losses import LOSSES
from .._losses.base import Loss, Target, Unfittable
from .._losses.cox import TIES
from .predictor import Predictor


def vector_bytes(rows: int, cols: int) -> float:
    return 150.0 * cols + 100.0 * rows


@dataclass(frozen=True)
class Options:
    """The model options of `fit_path`, and some for the estimators and the command line."""

    l1: ArrayLike = 0.0
    l2: float = 0.0
    positive: bool = False
    loss: str | Loss = "squared"
    overlap: str = "sum"
    fit_intercept: bool = False
    standardize: bool = False
    sample_weight: ArrayLike | None = None
    covariates: MatrixLike = None
    offset: ArrayLike | None = None
    ties: str = TIES[0]
    strata: ArrayLike | None = None
    entry: ArrayLike | None = None
    background: float | str = 0.0
    n_threads: int | None = None
    accept: Accept = None
    is_checked: bool = False  # whether the caller has looked for mistakes in y and the offset
    unpenalized: Mask | None = None  # features that are covariates
    offset_names: Names = None  # for an offset that does not carry its own
    response_names: Names = None
    nuisance: Floats | None = None  # more covariates; with any background, they are not to be saved
    pairs: Array | None = None  # a number for each sample, if X and y are centred within those


class Background(NamedTuple):
    share: float
    kinship: Floats  # of the samples that have any weight


NO_BACKGROUND = Background(0.0, np.zeros((0, 0)))


class Regression(NamedTuple):
    """A model has one, or several if each class is fitted against the rest."""

    core: _core.Regression | float  # compiled, or a constant to predict
    outputs: tuple[int, ...]  # the columns of the linear predictor that it gives


class Model:
    is_fold = False  # whether it is of only some of the samples that were given
    _whole: _core.Preparation | None = None  # of all samples, whose linkage its folds share

    def __init__(
        self, X: MatrixLike, y: Any, groups: GroupsLike | Layout, options: Options
    ) -> None:
        self.options, self.threads = options, thread_setting(options.n_threads)
        self.design = as_design(X, self.threads)
        rows, cols = self.design.core.shape
        checks.require_memory(vector_bytes(rows, cols), "the solver's vectors")
        given = 1.0 if options.sample_weight is None else options.sample_weight
        self.weights = checks.one_or_each(given, "sample_weight", rows, "sample", signed=False)
        if not self.weights.any():
            raise ValueError("sample_weight is zero for every sample: some must be above zero")
        loss = options.loss
        loss = loss if isinstance(loss, Loss) else LOSSES[checks.choice(loss, "loss", LOSSES)]
        self.loss = loss.configured(options.ties, options.strata, options.entry)
        self.y = self.loss.response(y, self.weights)
        targets = self.loss.targets(self.y, self.weights)
        self.outputs = sum(len(target.outputs) for target in targets)
        several = self.loss.several and self.outputs > 1
        self._responses = (options.response_names or column_names(y)) if several else None
        self.offset = self._checked_offset(rows)
        if not options.is_checked:
            with accepting(options.accept):
                self.loss.check_response(self.y.values, self.offset, self.weights)
        self.groups = as_layout(groups, cols, self.design.names)
        self._intercept = checks.flag(options.fit_intercept, "fit_intercept")
        self._intercept |= not self.loss.has_intercept  # it then only centres the columns
        self._covariates = as_covariates(options.covariates, rows, self._intercept)
        self.covariates = self._covariates.matrix
        if options.nuisance is not None:
            self.covariates = np.hstack([self.covariates, options.nuisance])
        self._l1 = checks.one_or_each(options.l1, "l1", cols, "feature", weights=True)
        self._constraints = (
            checks.amount(options.l2, "l2"),
            checks.flag(options.positive, "positive"),
        )
        self._latent = checks.choice(options.overlap, "overlap", ("sum", "latent")) == "latent"
        self._free = self._unpenalised_features()
        self.wants_background = self._background_is_wanted()
        self._compile(targets)

    def __copy__(self) -> "Model":
        other = object.__new__(Model)
        vars(other).update(vars(self))
        return other

    def __getstate__(self) -> dict[str, Any]:
        """Leave out all that is compiled, since a worker calls `trained_on` itself."""
        return vars(self) | {"regressions": [], "_whole": None, "groups": replace(self.groups)}

    def _with_weights_on(self, rows: Array, threads: int) -> "Model":
        """Return an uncompiled copy in which only these rows have weight."""
        part = copy.copy(self)
        part.is_fold = True
        part.weights = self.weights * np.bincount(rows, minlength=len(self.weights))
        if not part.weights.any():
            raise Unfittable("no training sample has any weight")
        part.design, part.threads = self.design.trained_on(rows, threads), threads
        return part

    def _compiled(self, background: Background | None = None) -> "Model":
        self._compile(self.loss.targets(self.y, self.weights), background)
        return self

    def trained_on(self, rows: Array, threads: int) -> "Model":
        """The model of these samples alone. The others get a weight of 0, so X is not copied."""
        return self._with_weights_on(rows, threads)._compiled()  # noqa: SLF001

    def core_of(self, rows: Array, threads: int) -> _core.Regression:
        """The one regression of these distinct samples, for a caller that will predict nothing.

        Its background has the share and the kinship that all the samples gave.
        """
        rows = np.sort(rows)
        design = self.design.copy_of(rows, threads) if self.weights[rows].any() else None
        if design is None and self.background.share and self.weights[rows].any():
            design = self.design.dense_copy_of(rows)  # such a path reads X more often
        if design is None:
            part = self._with_weights_on(rows, threads)
        else:
            part = copy.copy(self)
            part.design, part.threads, part.weights = design, threads, self.weights[rows]
            part.covariates, part.offset = self.covariates[rows], self.offset[rows]
            part.y = self.y._replace(values=self.y.values[rows])
        share, kinship = self.background
        if share:
            own = np.isin(np.flatnonzero(self.weights), rows)
            kinship = kinship.T[np.ix_(own, own)].T
        return part._compiled(Background(share, kinship)).core  # noqa: SLF001

    def without_background(self) -> "Model":
        return copy.copy(self)._compiled(NO_BACKGROUND) if self.background.share else self  # noqa: SLF001

    def with_weights_of(self, groups: Layout) -> "Model":
        """Return the model with its groups reweighted. The same weights must be 0."""
        other = copy.copy(self)
        other.groups = groups
        return other._compiled(self.background)  # noqa: SLF001

    def with_response(self, values: Floats) -> "Model":
        """Return an uncompiled copy with another outcome, for `trained_on` or `core_of`."""
        other = copy.copy(self)
        other.y, other.regressions = self.y._replace(values=values), []
        return other

    def identity(self, used: Indices) -> Identity:
        """Record what new data is matched by, for a model that needs the `used` features."""
        options, offsets = self.options, None
        if options.offset is not None:
            numbers = tuple(map(str, range(np.size(options.offset) // len(self.weights))))
            unnamed = numbers if len(numbers) > 1 else ("offset",)
            offsets = options.offset_names or names_of(options.offset) or unnamed
        return identify(
            self.design, used, self.deviations, self._covariates, offsets, self._responses
        )

    def linear_predictor(self, predictor: Predictor, rows: Array) -> Floats:
        """Predict some of the model's own samples, as (samples, steps, outputs)."""
        fit = self.design.times(*predictor.of_used(), self.threads, rows)
        return predictor.completed(fit, self.covariates[rows], self.offset[rows])

    def _checked_offset(self, rows: int) -> Floats:
        offset = offset_matrix(self.options.offset, rows, self.outputs)
        if np.abs(offset).max() > checks.LARGEST:
            raise ValueError("offset has values beyond 1e100, whose squares may overflow")
        self.loss.check_offset(offset)
        return offset

    def _background_is_wanted(self) -> bool:
        if not checked_share(self.options.background):
            return False
        if not self.loss.takes_background:
            raise ValueError(
                f"the {self.loss.name} loss cannot have a background: use the logistic loss, for "
                "one class against the rest, or leave the background out"
            )
        if self.outputs > 1:
            raise ValueError(
                f"a background needs one outcome, or two classes, but there are {self.outputs}: "
                "fit one at a time, or leave the background out"
            )
        require_room(int(np.count_nonzero(self.weights)))
        return True

    def _unpenalised_features(self) -> list[int]:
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
        return np.flatnonzero(unweighted & (self._l1 == 0) | asked).tolist()

    def _prepare(self) -> _core.Preparation:
        design, rows = self.design, len(self.weights)
        checks.require_memory(40.0 * rows * len(self._free), "the unpenalised features")
        standardize = checks.flag(self.options.standardize, "standardize")
        flags = self._intercept, standardize, design.drops_constants
        exact = np.zeros(self.covariates.shape[1] - len(self._covariates.rounding))  # the nuisance
        rounding = np.concatenate([design.rounding, self._covariates.rounding, exact])
        compiled = _core.Options(self.weights, self.covariates, self._free, *flags, rounding)
        moments = design.moments(self.weights, self.threads)
        self.deviations = np.sqrt(np.maximum(moments[1], 0) / self.weights.sum())
        prepared = _core.Preparation(design.core, *moments, compiled, self._whole, self.threads)
        if self._whole is None and isinstance(design.core, _core.PackedDesign):
            self._whole = prepared  # not on a cluster, where each fold fetches its own columns
        return prepared

    def _regression(
        self, prepared: _core.Preparation, target: Target, background: Background
    ) -> Regression:
        y, outputs = target
        if isinstance(y, float):
            return Regression(y, outputs)
        needed = vector_bytes(*self.design.core.shape) * len(outputs)
        checks.require_memory(needed, f"{len(outputs)} outputs")
        penalty = self.groups.compiled, self._l1, *self._constraints, self._latent
        response = self.loss.core_name, y, self.offset[:, outputs]
        core = _core.Regression(
            self.design.core, prepared, *penalty, *response, *background, self.threads
        )
        if self._free or self.covariates.size:
            self.loss.check_null(core.null_objective, self.weights)
        return Regression(core, outputs)

    def _own_background(self, prepared: _core.Preparation, target: Target) -> Background:
        plain = self._regression(prepared, target, NO_BACKGROUND).core
        if isinstance(plain, float):
            return NO_BACKGROUND
        kinship = _core.kinship(self.design.core, prepared, self.threads)
        if (share := self.options.background) == "auto":
            weighted, pairs = self.weights > 0, self.options.pairs
            dimensions = len(kinship) - prepared.rank
            if pairs is not None:
                dimensions -= len(np.unique(pairs[weighted])) - self._intercept
            share = estimated_share(
                kinship, plain.null_residual[weighted], dimensions, self.threads
            )
        return Background(float(share), kinship) if share else NO_BACKGROUND

    def _compile(self, targets: list[Target], background: Background | None = None) -> None:
        """Build the regressions, with the given `background` or else an estimated one."""
        prepared = self._prepare()
        if background is None and self.wants_background:
            background = self._own_background(prepared, targets[0])
        self.background = background or NO_BACKGROUND
        self.regressions = [self._regression(prepared, it, self.background) for it in targets]

    @property
    def core(self) -> _core.Regression:
        """The compiled regression of a model with one path."""
        return cast(_core.Regression, self.regressions[0].core)
