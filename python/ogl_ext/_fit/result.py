"""A fitted path."""

# ruff: noqa: SLF001  (the functions here are the package's way into a path)
import operator
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple

import numpy as np

from .._base import (
    Array,
    ArrayLike,
    Axes,
    FilePath,
    Floats,
    Mask,
    MatrixLike,
    SparseMatrix,
    checks,
    migrations,
    pickling,
    plots,
)
from .._base.refusals import Accept, accepting
from .._data.identity import UNKNOWN, Identity
from .._data.new_samples import Transfer
from . import stored
from .predictor import Predictor, by_output, squeezed

PLOTS = ("coefficients", "groups", "rejection")


class Details(NamedTuple):
    """The rest of a path, which users see only through its methods."""

    loss: str
    group_norms: SparseMatrix  # (K, G), on the scale that is penalised
    group_names: tuple[Any, ...] | None
    identity: Identity
    output_names: tuple[str, ...]  # one for each output; of several, the classes or the responses

    def group_name(self, g: int) -> Any:
        return int(g) if self.group_names is None else self.group_names[g]

    def group_label(self, g: int, /) -> str:
        return str(self.group_names[g]) if self.group_names else f"group {g}"

    def coefficient_label(self, column: int, /) -> str:
        (j, output), names = divmod(column, self.outputs), self.identity["feature_names"]
        feature = names[j] if names else f"feature {j}"
        return f"{feature}: {self.output_names[output]}" if self.outputs > 1 else feature

    def headings(self, name: str) -> list[str]:
        """Name a table's columns for something that each output has."""
        return [f"{name}_{each}" for each in self.output_names] if self.outputs > 1 else [name]

    @property
    def outputs(self) -> int:
        return len(self.output_names)


def row(matrix: SparseMatrix, k: int) -> tuple[Array, Floats]:
    """The places and the values that are not zero at step k."""
    if not -(count := matrix.shape[0]) <= operator.index(k) < count:
        raise IndexError(f"there is no step {k} in a path of {count}")
    span = slice(matrix.indptr[k % count], matrix.indptr[k % count + 1])
    return matrix.indices[span], matrix.data[span]


def entry_order(lambdas: Floats, values: SparseMatrix) -> tuple[Array, Floats]:
    """The columns that are ever nonzero, first to enter first, and the λ at which each enters."""
    entries = values.tocoo()
    order = np.lexsort((-np.abs(entries.data), -lambdas[entries.row]))
    firsts = order[np.sort(np.unique(entries.col[order], return_index=True)[1])]
    return entries.col[firsts], lambdas[entries.row[firsts]]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SolutionPath(pickling.Public):
    """What `fit_path` and `load_path` return: K fits on N samples, J features and Q covariates.

    With T responses or multinomial classes, `intercepts`, `covariate_coefs` and `duals` gain a last
    axis of length T, and row k of `coefs` is ``coef(k).ravel()``. Counts of features stay counts of
    columns of X.

    Attributes
    ----------
    lambdas : (K,)
        In the order that they were given.
    coefs : scipy.sparse.csr_array (K, J)
        On the scale of X. Zeros are exact. With a background, these are only the sparse part.
    intercepts : (K,)
    covariate_coefs : (K, Q)
    objectives, gaps : (K,)
        Each objective is within its gap of the optimum.
    converged : (K,)
        Whether the gap is at most ``tol * null_objective``.
    duals : (K, N)
        The feasible dual points that give the gaps. They are the scaled residuals, so a saved path
        or an estimator has none: N is then 0.
    n_discarded : (K,)
        Features that a safe rule proved zero before the solve.
    n_iter, screen_seconds, solve_seconds : (K,)
    null_objective : float
        The objective with every penalised coefficient at 0, but for any background.
    classes : array or None
        The labels of a classifier. Of two, a prediction is for the last.
    background : float
        The share of the variance that the background was given; 0 if there is none.
    """

    lambdas: Floats
    coefs: SparseMatrix
    intercepts: Floats
    covariate_coefs: Floats
    objectives: Floats
    gaps: Floats
    converged: Mask
    duals: Floats
    n_discarded: Array
    n_iter: Array
    screen_seconds: Floats
    solve_seconds: Floats
    null_objective: float
    classes: Array | None
    background: float
    _background_coefs: Floats  # (K, J), or (K, 0) if there is no background
    _loss: str
    _group_norms: SparseMatrix
    _group_names: tuple[Any, ...] | None
    _identity: Identity
    _step: int | None = None  # the chosen one of a model that was loaded, which saving keeps
    _study: dict[str, Any] = field(default_factory=dict)  # plain data that a study has added

    def coef(self, k: int) -> Floats:
        """The coefficients at ``lambdas[k]``, dense: (J,), or (J, T)."""
        features, values = row(self.coefs, k)
        dense = np.zeros(self.coefs.shape[1])
        dense[features] = values
        return dense.reshape(-1, *self.intercepts.shape[1:])

    def background_coef(self, k: int) -> Floats:
        """The dense part at ``lambdas[k]``, or zeros. Predictions use its sum with `coef`."""
        zeros = np.zeros_like(self.coef(k))
        return self._background_coefs[k].copy() if self.background else zeros

    def active_groups(self, k: int) -> list[Any]:
        """The groups that are not zero at ``lambdas[k]``: their names, or else their indices."""
        return [details(self).group_name(g) for g in row(self._group_norms, k)[0]]

    def predict(
        self,
        X: MatrixLike,
        *,
        covariates: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        min_coverage: float = 1.0,
        rescale: bool = False,
        accept: Accept = None,
    ) -> Floats:
        """The linear predictor, (samples, K) or (samples, K, T): a mean, log odds, rate or hazard.

        Columns, variants and covariates are matched to those that were fitted, in any order and
        among others. Data without names goes by position. Data on another scale is refused.

        Parameters
        ----------
        min_coverage : float
            Features that are absent take their training means, if those that are present have at
            least this share of Σ|β_j|·sd_j, summed over the path.
        rescale : bool
            Give each feature the mean and standard deviation that it had in training. That takes
            20 samples or more, with a similar mix of outcomes.
        accept : str, or list of str
            The names of checks that are not to refuse the data, such as "scale".
        """
        transfer = Transfer(min_coverage, rescale)
        with accepting(accept):
            return squeezed(predictor_of(self)(X, covariates, offset, transfer=transfer))

    def plot(self, kind: str = "coefficients", *, ax: Axes | None = None) -> Axes:
        """Draw the "coefficients", the norms of the "groups" or the "rejection" ratio against λ."""
        known = details(self)
        if checks.choice(kind, "kind", PLOTS) == "rejection":
            zeros = len(self.coef(0)) - feature_counts(self)
            return plots.rejection(self.lambdas, self.n_discarded / np.maximum(zeros, 1), ax)
        if kind == "groups":
            values, name, ylabel = known.group_norms, known.group_label, "group norm"
        else:
            values, name, ylabel = self.coefs, known.coefficient_label, "coefficient"
        entered = entry_order(self.lambdas, values)[0]
        return plots.lines(self.lambdas, values, entered, name, ylabel, ax)

    def save(self, file: FilePath, *, duals: bool = False) -> None:
        """Write one file, atomically and without pickle, for `load_path`.

        It holds no value of a training sample, unless you keep the `duals`. From those, whoever
        has the features can work out the training outcomes.
        """
        contents = stored.without_personal_values(self._state())
        contents |= {"duals": self.duals} if checks.flag(duals, "duals") else {}
        stored.write(file, contents)

    def _state(self) -> stored.Contents:
        own = {name.lstrip("_"): value for name, value in vars(self).items() if name != "_identity"}
        return own | self._identity

    def _restore(self, state: Any, version: int) -> None:
        state = {"step": None} | migrations.path(state, version)
        state = state | {"identity": {name: state.get(name) for name in UNKNOWN}}
        vars(self).update({it.name: state[it.name.lstrip("_")] for it in fields(self)})

    def __repr__(self) -> str:
        sizes, count = feature_counts(self), len(self.coef(0))
        return (
            f"<SolutionPath: {len(self.lambdas)} fits, {self.converged.sum()} converged, lambda "
            f"{self.lambdas.max():.4g} to {self.lambdas.min():.4g}, "
            f"{sizes.min()} to {sizes.max()} of {count} features>"
        )


def details(path: SolutionPath) -> Details:
    labels = path._identity["response_names"] if path.classes is None else path.classes.tolist()
    outputs = path.intercepts[0].size
    names = tuple(map(str, (labels or range(outputs))[-outputs:]))
    return Details(path._loss, path._group_norms, path._group_names, path._identity, names)


def feature_counts(path: SolutionPath) -> Array:
    """Count the features whose coefficient is not zero, at each step."""
    outputs = details(path).outputs
    each = (row(path.coefs, k)[0] // outputs for k in range(len(path.lambdas)))
    return np.array([len(np.unique(features)) for features in each])


def predictor_of(path: SolutionPath) -> Predictor:
    outputs, effects = details(path).outputs, np.moveaxis(path.covariate_coefs, 1, -1)
    effects = effects.reshape(path.intercepts.size, effects.shape[-1])
    coefs = by_output(path.coefs, outputs)
    background = path._background_coefs if path.background else None
    return Predictor(coefs, path.intercepts.ravel(), effects, path._identity, outputs, background)


def with_identity(path: SolutionPath, identity: Identity) -> SolutionPath:
    return replace(path, _identity=identity)


def study_data(path: SolutionPath) -> dict[str, Any]:
    """Return what a study has stored with the path, unchecked."""
    return path._study


def with_study_data(path: SolutionPath, data: dict[str, Any]) -> SolutionPath:
    return replace(path, _study=data)


def without_duals(path: SolutionPath) -> SolutionPath:
    return replace(path, duals=path.duals[:, :0].copy())


def without_personal_values(path: SolutionPath) -> SolutionPath:
    """Return the path as it is saved."""
    cleaned = object.__new__(SolutionPath)
    cleaned._restore(stored.without_personal_values(path._state()), pickling.VERSION)
    return cleaned


def save_model(file: FilePath, path: SolutionPath, step: int) -> None:
    replace(path, _step=step).save(file)


def load_model(file: FilePath) -> tuple[SolutionPath, int | None]:
    """The path, and its chosen step if it has one."""
    contents, path = stored.read(file), object.__new__(SolutionPath)
    step = contents["model"] and int(contents["model"]["step"])
    path._restore(contents | {"step": step}, pickling.VERSION)
    return path, step


def load_path(file: FilePath) -> SolutionPath:
    """Read a path that `SolutionPath.save` or ``ogl-ext fit`` wrote, in any earlier release too."""
    return load_model(file)[0]
