"""What the estimators share: from scikit-learn's terms to the paper's, and back."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import column_or_1d, validate_data

from .._base import ArrayLike, Mask, MatrixLike, Names, checks
from .._base.pickling import Public
from .._base.refusals import Accept
from .._base.runtime import thread_setting
from .._data.design import as_design, column_names, is_dask_array, with_known_shape
from .._data.frames import labels_of, rounding_of
from .._data.genotypes import Genotypes
from .._fit.model import Model, Options
from .._fit.result import details, row
from .._fit.solve import MAX_ITER, Fits
from .._groups.groups import GroupsLike, as_layout
from .._groups.layout import Layout
from .._groups.matching import unprefixed
from .._select.linear import Classifier, Linear, Regressor


@dataclass(eq=False, repr=False)
class Base(Public, Linear):
    groups: GroupsLike | None = None
    _: KW_ONLY
    l1_ratio: float = 0.0
    l1_weights: ArrayLike | None = None
    l2: float = 0.0
    positive: bool = False
    overlap: str = "sum"
    standardize: bool = False
    unpenalized: Any = None
    background: float | str = 0.0
    screening: str = "auto"
    tol: float = 1e-6
    max_iter: int = MAX_ITER
    n_threads: int | None = None
    accept: Accept = None

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.target_tags.required = True
        tags.target_tags.positive_only = self._loss.never_negative
        tags.target_tags.multi_output = self._loss.several
        return tags

    def _checked(self, X: MatrixLike, *, reset: bool = False) -> MatrixLike:
        """The predictor matches variants, and names that scikit-learn does not keep and check."""
        variants = isinstance(X, Genotypes) or self._identity["variants"] is not None
        matched = variants or not hasattr(self, "feature_names_in_")
        if not reset and matched and column_names(X) and self._identity["feature_names"]:
            return X
        if isinstance(X, Genotypes) or is_dask_array(X):
            return validate_data(self, with_known_shape(X), reset=reset, skip_check_array=True)
        return validate_data(self, X, reset=reset, accept_sparse=("csc", "csr", "coo"))

    def _model(
        self,
        X: MatrixLike,
        y: Any,
        sample_weight: ArrayLike | None,
        offset: ArrayLike | None,
        strata: ArrayLike | None = None,
        entry: ArrayLike | None = None,
    ) -> Model:
        if y is None:
            name = type(self).__name__
            raise ValueError(f"{name} requires y to be passed, but the target y is None")
        design = as_design(self._checked(X, reset=True), thread_setting(self.n_threads))
        labels = labels_of(X) or []
        names = None if labels == [*range(len(labels))] else column_names(X)
        count, numbers = design.core.shape[1], isinstance(self, Regressor)
        if not (self._loss.timed or (numbers and np.asarray(y).shape[1:] > (1,))):
            y = column_or_1d(y, warn=True)
        design = replace(design, names=names or design.names, rounding=rounding_of(X, count))
        if self._loss.labelled:
            self.classes_ = checks.distinct(y, "y")[0]
            check_classification_targets(y)
        ratio = checks.finite(self.l1_ratio, "l1_ratio")
        if ratio.ndim != 0 or not 0 <= ratio <= 1:
            raise ValueError(f"l1_ratio must be a number from 0 to 1, not {self.l1_ratio!r}")
        if self.groups is None:
            groups = Layout.singles(np.arange(count), count, names=names)
        else:
            groups = as_layout(self.groups, count, design.names)
        given = 1.0 if self.l1_weights is None else self.l1_weights
        l1 = checks.one_or_each(given, "l1_weights", count, "feature", weights=True)
        # A term that has no share is gone, even where its weight is infinite.
        weights = (1 - ratio) * groups.weights if ratio < 1 else np.zeros(len(groups.weights))
        options = Options(
            l1=ratio * l1 if ratio else np.zeros(()),
            l2=self.l2,
            positive=self.positive,
            overlap=self.overlap,
            standardize=self.standardize,
            background=self.background,
            n_threads=self.n_threads,
            accept=self.accept,
            loss=self._loss,
            fit_intercept=getattr(self, "fit_intercept", False),  # survival has none
            ties=getattr(self, "ties", Options.ties),  # and only survival has these
            unpenalized=_column_mask(self.unpenalized, count, design.names),
            sample_weight=sample_weight,
            offset=offset,
            strata=strata,
            entry=entry,
        )
        return Model(design, y, replace(groups, weights=weights), options)

    def _keep(self, model: Model, fits: Fits, k: int) -> None:
        self._show(fits.predictor.at(k))
        active = sorted({g for path in fits.paths for g in row(details(path).group_norms, k)[0]})
        self.selected_groups_ = [details(fits.paths[0]).group_name(g) for g in active]
        self.dual_gap_ = float(max(path.gaps[k] for path in fits.paths) / model.weights.sum())
        self.background_ = model.background.share
        self.converged_ = all(path.converged[k] for path in fits.paths)
        self.n_iter_ = max(1, *(int(path.n_iter.sum()) for path in fits.paths))


@dataclass(eq=False, repr=False, kw_only=True)
class BaseRegressor(Base, Regressor):
    fit_intercept: bool = True
    loss: str = "squared"


@dataclass(eq=False, repr=False, kw_only=True)
class BaseClassifier(Base, Classifier):
    fit_intercept: bool = True
    loss: str = "logistic"


def _column_mask(columns: Any, count: int, names: Names) -> Mask:
    """Turn the indices, names or mask of `unpenalized` into a mask."""
    one = np.ndim(columns) == 0 and not isinstance(columns, set)
    listed = [] if columns is None else [columns] if one else list(columns)
    if listed and all(isinstance(entry, bool | np.bool_) for entry in listed):
        return checks.one_per(np.array(listed), "unpenalized", count, "feature")
    mask, wanted = np.zeros(count, bool), {entry for entry in listed if isinstance(entry, str)}
    bare = [unprefixed(name, wanted) for name in (wanted and names) or ()]
    for entry in listed:
        if not isinstance(entry, str):
            mask[checks.integer(entry, "an index in unpenalized", least=0, most=count - 1)] = True
        elif entry in bare:
            mask[bare.index(entry)] = True
        else:
            raise ValueError(f"unpenalized names {entry!r}, but X has {checks.examples(bare)}")
    return mask
