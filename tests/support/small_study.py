"""A small expression study, and its right answers from the solver alone."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ogl_ext as ogl

N, J = 60, 8
_rng = np.random.default_rng(0)
IDS, GENES = [f"s{i}" for i in range(N)], [f"g{j}" for j in range(J)]
X = pd.DataFrame(_rng.normal(8, 1.5, (N, J)).round(3), IDS, GENES)
Y = (2 * X["g2"] - X["g5"] + _rng.normal(size=N)).round(3).to_numpy()
CLASSES = np.where(np.median(Y) < Y, "Tumor", "Normal").astype(object)
MONTHS = (1 + 30 * _rng.exponential(size=N) * np.exp(8 - X["g2"])).round(2).to_numpy()
DIED = (_rng.random(N) < 0.6) * 1
SURVIVAL = np.column_stack([MONTHS, DIED])
SITE = np.arange(N) % 3 + 1


def expected(y=Y, rows=slice(None), data=X, groups=None, **options):
    """What `features` must find in the output of the `fitted` fixture."""
    options = {"fit_intercept": True, "standardize": True, "tol": 1e-12} | options
    if "covariates" in options:
        options["covariates"] = np.asarray(options["covariates"], float)[rows]
    groups = groups or ogl.Groups.blocks(data.shape[1], 1)
    path = ogl.fit_path(data.to_numpy(float)[rows], y[rows], groups, lambdas=[1], **options)
    found = {name: value for name, value in zip(data, path.coef(0), strict=True) if value}
    return pytest.approx(found, abs=1e-4)


def features(coefficients):
    """Without the intercept and the covariates, whose names in these tests begin otherwise."""
    return {name: value for name, value in coefficients.items() if name[0] == "g"}


def write_data(file="x.csv", ids=IDS, **more):
    X.assign(**more).set_axis(ids).to_csv(file, index_label="sample")
    return file


def write_traits(file="traits.csv", ids=IDS, **columns):
    pd.DataFrame(columns, ids).to_csv(file, index_label="sample")
    return file


def write_rows(file, rows, between="\t"):
    text = "".join(between.join(map(str, row)) + "\n" for row in rows)
    Path(file).write_text(text, encoding="utf-8")
    return file


def printed(text, column="prediction"):
    lines = [line.split(",") for line in text.splitlines()]
    return np.array([float(cells[lines[0].index(column)]) for cells in lines[1:]])
