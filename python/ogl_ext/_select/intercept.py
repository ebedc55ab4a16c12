"""An intercept for a model that is to predict or to select, if it cannot do without one."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._base import ArrayLike, MatrixLike, checks
from .._fit.model import Model
from .._fit.path import as_for_fit_path
from .._fit.solve import Settings, first_residuals, null_fit
from .._groups.groups import GroupsLike

_ERRORS = 3  # standard errors of a mean, beyond which it is not 0


def _needs_intercept(model: Model) -> bool:
    """Whether the residuals without any feature, or else the features, are clearly not centred."""
    rows, weights = model.weights > 0, model.weights
    ones, covariates = np.ones(rows.sum()), model.covariates[rows]
    fitted = covariates @ np.linalg.lstsq(covariates, ones, rcond=None)[0]
    if not model.loss.has_intercept or np.allclose(fitted, ones):
        return False
    residuals = first_residuals(null_fit(model))[rows]
    if (
        np.abs(residuals.mean(axis=0)) * np.sqrt(len(ones)) > _ERRORS * residuals.std(axis=0)
    ).any():
        return True
    means, varies = model.design.moments(weights, model.threads)[0], model.deviations > 0
    shifts = means[varies] / model.deviations[varies] * np.sqrt(len(ones))
    return bool(shifts @ shifts > _ERRORS**2 * len(shifts))


def with_needed_intercept(
    X: MatrixLike, y: ArrayLike, groups: GroupsLike, options: dict[str, Any]
) -> tuple[Model, Settings, bool | None]:
    """Return what `as_for_fit_path` does, unless `fit_intercept` is left open and one is needed."""
    model, settings, progress = as_for_fit_path(X, y, groups, options)
    if "fit_intercept" not in options and _needs_intercept(model):
        checks.inform(
            "y or X is not centred, so the model has an intercept (fit_intercept=False undoes that)"
        )
        options_of_model = replace(model.options, fit_intercept=True, is_checked=True)
        model = Model(model.design, y, model.groups, options_of_model)
    return model, settings, progress
