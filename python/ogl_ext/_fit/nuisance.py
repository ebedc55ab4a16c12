"""Predicting without the terms that a fit only had to allow for.

Principal components and a background keep ancestry out of the sparse coefficients. But new people
have no such components, and a background's coefficients give back the training outcomes.
"""

from dataclasses import replace

import numpy as np

from .._groups.layout import Layout
from .model import Model
from .predictor import Predictor
from .solve import null_fit


def without_nuisance(model: Model, predictor: Predictor) -> Predictor:
    """Keep the sparse coefficients, and fit the intercept and the covariates again beside them.

    The coefficients of the nuisance covariates become 0.
    """
    if (nuisance := model.options.nuisance) is None:
        return predictor
    rows, count = len(model.weights), model.covariates.shape[1] - nuisance.shape[1]
    sparse = replace(predictor, background=None)
    fit = model.design.times(*sparse.of_used(), model.threads)
    plain = replace(
        model.options,
        covariates=model.covariates[:, :count],
        nuisance=None,
        background=0.0,
        l1=0.0,
        sample_weight=model.weights,
        n_threads=1,
    )
    y = model.y.values if model.y.classes is None else model.y.classes[model.y.values.astype(int)]
    y, no_group = y[:, :2] if model.loss.timed else y, Layout.singles(np.arange(1), 1)
    refits = [
        null_fit(Model(np.zeros((rows, 1)), y, no_group, replace(plain, offset=model.offset + own)))
        for own in fit.reshape(rows, -1, model.outputs).swapaxes(0, 1)
    ]
    effects = np.zeros_like(sparse.covariate_coefs)
    effects[:, :count] = np.vstack([it.predictor.covariate_coefs for it in refits])
    intercepts = np.hstack([it.predictor.intercepts for it in refits])
    return replace(sparse, intercepts=intercepts, covariate_coefs=effects)
