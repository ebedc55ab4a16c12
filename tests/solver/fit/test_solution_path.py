"""Predictions, plots and saved files."""

import json
from dataclasses import fields
from io import BytesIO

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

import ogl_ext as ogl
from places import DATA

STORED = DATA
RNG = np.random.default_rng(0)
X = pd.DataFrame(RNG.normal(size=(40, 4)), columns=["a", "b", "_c", r"$\d$"])
AGE = RNG.normal(size=40)


@pytest.fixture
def path():
    y = np.where(X["a"] + AGE + RNG.normal(size=40) > 0, "yes", "no")
    groups = {"first": ["a", "b"], "$^$": ["b", "_c", r"$\d$"]}
    return ogl.fit_path(
        X, y, groups, loss="logistic", covariates=AGE, fit_intercept=True, n_lambdas=6
    )


def test_predictions(path):
    expected = X.to_numpy() @ path.coefs.T + np.outer(AGE, path.covariate_coefs) + path.intercepts
    for data in (X, X.iloc[:, ::-1], sp.csr_array(X.to_numpy())):
        np.testing.assert_allclose(path.predict(data, covariates=AGE), expected)
    with pytest.raises(ValueError, match="covariates"):
        path.predict(X)


@pytest.mark.parametrize(
    ("kind", "label"), [("coefficients", "a"), ("groups", "first"), ("rejection", None)]
)
def test_plots_show_names_as_text(path, kind, label):
    ax = path.plot(kind)
    ax.figure.savefig(BytesIO())
    assert (ax.get_legend() and ax.get_legend().get_texts()[0].get_text()) == label
    np.testing.assert_array_equal(ax.lines[-1].get_xdata(), path.lambdas)
    plt.close("all")


def test_the_cross_validation_plot():
    model = ogl.OverlappingGroupLassoCV(alphas=5).fit(X, AGE)
    np.testing.assert_allclose(model.plot().lines[0].get_ydata(), model.cv_scores_.mean(axis=0))
    plt.close("all")


def test_a_saved_path_comes_back_whole(path, tmp_path):
    path.save(tmp_path / "fit", duals=True)
    loaded = ogl.load_path(tmp_path / "fit")
    for field in fields(path):
        ours, theirs = getattr(path, field.name), getattr(loaded, field.name)
        np.testing.assert_array_equal(
            *(v.toarray() if sp.issparse(v) else v for v in (ours, theirs))
        )


def test_a_failed_save_leaves_the_old_file(path, tmp_path, monkeypatch):
    def fail(stream, *_, **__):
        stream.write(b"half")
        raise OSError("the disk is full")

    (tmp_path / "fit").write_text("old")
    monkeypatch.setattr(np.lib.format, "write_array", fail)
    with pytest.raises(OSError, match="full"):
        path.save(tmp_path / "fit")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_format_version_1_still_opens():
    path = ogl.load_path(STORED / "path_v1.npz")  # X = I, y = (3, 4, 0), two groups of weight 1
    assert path.lambdas.tolist() == [6, 1] and path.active_groups(1) == ["left"]
    np.testing.assert_allclose(path.predict(np.eye(3)).T, [[0, 0, 0], [2.4, 3.2, 0]], atol=1e-8)
    np.testing.assert_allclose(path.duals[1], [0.6, 0.8, 0], atol=1e-8)


def test_a_version_1_model_still_predicts(cli, tmp_path):
    (tmp_path / "new.csv").write_text("b,a\n5,1\n")  # the model is y = 2 a
    status, out, _ = cli(
        "predict", "--model", STORED / "model_v1.npz", "--data", tmp_path / "new.csv"
    )
    assert status == 0 and float(out.split(",")[-1]) == pytest.approx(2, abs=1e-3)


def test_a_later_version_asks_for_an_upgrade(tmp_path):
    header = json.dumps({"format": "ogl_ext.path", "version": 99}).encode()
    np.savez(tmp_path / "later.npz", header=np.frombuffer(header, "u1"))
    with pytest.raises(ValueError, match=r"version 99.*upgrade"):
        ogl.load_path(tmp_path / "later.npz")
