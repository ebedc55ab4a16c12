"""Folds, against fits to the training samples alone."""

import re
import warnings
from io import StringIO

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from sklearn.linear_model import Lasso, LassoCV
from sklearn.metrics import log_loss, max_error, r2_score, roc_auc_score
from sklearn.model_selection import KFold, cross_val_predict

import ogl_ext as ogl

RNG = np.random.default_rng(0)
X = RNG.normal(size=(60, 12)) * RNG.uniform(0.5, 3, 12) + 1
AGE = RNG.normal(size=60)
Y = X[:, :3].sum(axis=1) + AGE + 3 * RNG.normal(size=60)
ILL = np.median(Y) < Y
GROUPS = ogl.Groups.windows(12, 4, 1)
SPLITS = list(KFold(3).split(X))
OPTIONS = {"fit_intercept": True, "standardize": True, "tol": 1e-12}


def held_out(data, y, groups, lambdas, covariates=None, **options):
    """For each fold, its samples and their predictions."""
    for train, test in SPLITS:
        own, other = (None, None) if covariates is None else (covariates[train], covariates[test])
        options |= {"lambdas": lambdas * len(train) / len(y), "covariates": own}
        yield (
            test,
            ogl.fit_path(data[train], y[train], groups, **options).predict(
                data[test], covariates=other
            ),
        )


@pytest.mark.parametrize("storage", [np.array, sp.csr_array, pd.DataFrame])
def test_the_lasso_matches_scikit_learn(storage):
    cv = ogl.cross_validate(storage(X), Y, [], l1=1, cv=KFold(3), fit_intercept=True, tol=1e-12)
    exact = {"tol": 1e-14, "max_iter": 10**5}
    theirs = LassoCV(alphas=cv.path.lambdas / 60, cv=3, **exact).fit(X, Y)
    np.testing.assert_allclose(-cv.scores.T, theirs.mse_path_, rtol=1e-6)
    np.testing.assert_allclose(cv.predict(X), theirs.predict(X), atol=1e-6)
    expected = cross_val_predict(Lasso(theirs.alpha_, **exact), X, Y, cv=3)
    np.testing.assert_allclose(cv.predictions, expected, atol=1e-6)


@pytest.mark.parametrize(
    ("loss", "scoring", "metric"),
    [
        ("squared", "r2", r2_score),
        ("squared", lambda model, X, y: model.score(X, y), r2_score),
        ("logistic", None, lambda y, eta: -log_loss(y, 1 / (1 + np.exp(-eta)))),
        ("logistic", "roc_auc", roc_auc_score),
    ],
)
def test_scorers_see_the_covariates_too(loss, scoring, metric):
    y, options = ILL if loss == "logistic" else Y, OPTIONS | {"loss": loss, "covariates": AGE}
    cv = ogl.cross_validate(X, y, GROUPS, cv=SPLITS, scoring=scoring, n_lambdas=8, **options)
    for scores, (test, eta) in zip(
        cv.scores, held_out(X, y, GROUPS, cv.path.lambdas, **options), strict=True
    ):
        np.testing.assert_allclose(scores, [metric(y[test], each) for each in eta.T], atol=1e-6)


@pytest.mark.parametrize("chunks", [None, 25])
def test_a_fold_learns_the_genotype_means_from_its_own_samples(write_plink, dosages, chunks):
    calls = dosages[:60].copy()
    calls[:20, 0], calls[20::2, 0] = 2, np.nan  # the first fold would pull the mean far up
    y, groups = np.nan_to_num(calls[:, :2]).sum(axis=1) + AGE / 2, ogl.Groups.blocks(60, 4)
    genotypes = ogl.read_plink(write_plink(calls), chunks=chunks)
    cv = ogl.cross_validate(genotypes, y, groups, cv=SPLITS, n_lambdas=5, **OPTIONS)
    for train, test in SPLITS:
        means = np.nansum(calls[train], axis=0) / np.isfinite(calls[train]).sum(axis=0).clip(1)
        filled, lam = np.where(np.isnan(calls), means, calls), cv.path.lambdas[cv.step] * 2 / 3
        alone = ogl.fit_path(filled[train], y[train], groups, lambdas=[lam], **OPTIONS)
        assert alone.coef(0)[0] != 0
        np.testing.assert_allclose(
            cv.predictions[test], alone.predict(filled[test])[:, 0], atol=1e-6
        )


@pytest.mark.parametrize("y", [Y.round(3), np.where(ILL, "ill", "well")])
def test_the_command_line_has_the_same_folds(y, cli, tmp_path):
    pd.DataFrame(X).add_prefix("x").assign(y=y).to_csv(tmp_path / "t.csv", index=False)
    flags = ["--target", "y", "--groups", "windows:4:1", "--seed", 3, "--tol", 1e-12]
    cli("fit", "--data", tmp_path / "t.csv", *flags, "--out", tmp_path / "out")
    loss = "logistic" if y.dtype.kind == "U" else "squared"
    cv = ogl.cross_validate(X, y, GROUPS, loss=loss, n_lambdas=50, random_state=3, **OPTIONS)
    table = pd.read_csv(StringIO((tmp_path / "out/path.csv").read_text()))
    np.testing.assert_allclose(table["cv_score"], cv.scores.mean(axis=0)[: len(table)], rtol=1e-6)
    assert table["chosen"].argmax() == cv.step < len(table) - 8 < 42


def test_samples_that_are_held_out_twice_or_never():
    splits = [(np.arange(20, 60), np.arange(10)), (np.arange(10, 50), np.arange(5))]
    options = OPTIONS | {"lambdas": [30]}
    first, second, both = (
        ogl.cross_validate(X, Y, GROUPS, cv=cv, **options).predictions
        for cv in (splits[:1], splits[1:], splits)
    )
    np.testing.assert_allclose(both[:5], (first + second)[:5] / 2)
    assert np.isfinite(both).tolist() == [True] * 10 + [False] * 50


@pytest.mark.parametrize(
    ("y", "options", "cause"),
    [
        (np.arange(60) < 9, {}, "lack a class"),
        (ILL, {"covariates": ILL ^ (np.arange(60) < 6)}, "separate the classes"),
        (ILL, {"sample_weight": np.arange(60) >= 20}, "no held-out sample has any weight"),
    ],
)
def test_a_fold_that_cannot_be_fitted_is_left_out(y, options, cause):
    options = OPTIONS | options | {"loss": "logistic", "n_lambdas": 6, "tol": 1e-8}
    with pytest.warns(UserWarning) as caught:
        cv, rest = (ogl.cross_validate(X, y, GROUPS, cv=s, **options) for s in (SPLITS, SPLITS[1:]))
    assert re.match(rf"folds \[0\] could not be fitted.*{cause}", str(caught[0].message))
    assert np.isnan(cv.scores[0]).all() and np.isnan(cv.predictions[:20]).all()
    assert cv.step == rest.step and (cv.scores[1:] == rest.scores).all()
    with pytest.raises(ValueError, match=f"no fold.*{cause}"):
        ogl.cross_validate(X, y, GROUPS, cv=SPLITS[:1], **options)


@pytest.mark.parametrize(
    ("grid", "cure"),
    [
        ({"lambda_min_ratio": 0.7}, "lower lambda_min_ratio"),
        ({"lambdas": [60, 70]}, "add smaller values"),
        ({"lambdas": [0.1, 0.01]}, "add larger values"),
    ],
)
def test_a_best_lambda_at_an_end_of_the_grid_is_reported(grid, cure):
    with pytest.warns(UserWarning, match=cure):
        ogl.cross_validate(X, Y, GROUPS, **OPTIONS | grid)


@pytest.mark.filterwarnings("error")
def test_an_inner_or_empty_best_model_gives_no_warning():
    assert 0 < ogl.cross_validate(X, Y, GROUPS, **OPTIONS).step < 99
    assert ogl.cross_validate(X, AGE, GROUPS, lambdas=[1e3, 0.1], **OPTIONS).step == 0


def test_a_scorer_that_takes_no_weights_still_skips_samples_that_have_none():
    weights = np.arange(60) % 3
    options = OPTIONS | {"sample_weight": weights, "lambdas": [30], "cv": SPLITS}
    with pytest.warns(UserWarning, match="no sample_weight"):
        cv = ogl.cross_validate(X, Y, GROUPS, scoring="neg_max_error", **options)
    rows = [test[weights[test] > 0] for _, test in SPLITS]
    np.testing.assert_allclose(-cv.scores[:, 0], [max_error(Y[r], cv.predictions[r]) for r in rows])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scoring": ["r2"]}, "scoring"),
        ({"scoring": {"a": "r2"}}, "scoring"),
        ({"scoring": "nonsense"}, "scoring"),
        ({"cv": 1}, "cv must be"),
        ({"cv": "5"}, "cv must be"),
        ({"cv": []}, "no fold"),
        ({"cv": [([0, 1], [60])]}, "cv"),
        ({"cv": np.arange(60) % 3}, "cv"),
        ({"rule": "min"}, "rule"),
        ({"random_state": -1}, "random_state"),
        ({"unit": 2}, "unit"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ogl.cross_validate(X, Y, GROUPS, **options)


def test_one_bar_covers_the_whole_job(capsys):
    ogl.cross_validate(X, Y, GROUPS, cv=4, n_lambdas=7, progress=True)
    assert set(re.findall(r"\d+/(\d+)", capsys.readouterr().err)) == {"35"}


def test_the_result_does_not_depend_on_the_jobs_and_can_be_plotted():
    one, two = (ogl.cross_validate(X, Y, GROUPS, n_jobs=n, n_threads=2) for n in (1, 2))
    np.testing.assert_array_equal(one.scores, two.scores)
    np.testing.assert_allclose(one.plot().lines[0].get_ydata(), one.scores.mean(axis=0))
    plt.close("all")


def test_a_limit_ends_the_grid_of_every_fold(cli, tmp_path):
    y = Y + 3 * X[:, 4:6].sum(axis=1)  # the best model has more than three features
    whole = ogl.cross_validate(X, y, GROUPS, **OPTIONS)
    with pytest.warns(UserWarning, match="raise max_features"):
        cut = ogl.cross_validate(X, y, GROUPS, max_features=3, **OPTIONS)
    end = len(cut.path.lambdas)
    assert [np.count_nonzero(whole.path.coef(k)) > 3 for k in (end - 1, end)] == [False, True]
    np.testing.assert_allclose(cut.scores, whole.scores[:, :end])

    three = np.digitize(Y, np.quantile(Y, [0.3, 0.7]))
    model = ogl.OverlappingGroupLassoClassifierCV(max_features=3, alphas=np.geomspace(1, 0.01, 40))
    sizes = [np.diff(path.coefs.indptr) for path in model.fit(X, three).paths_]
    assert (
        np.max(sizes) == 3 and model.cv_scores_.shape[1] == len(model.alphas_) == len(sizes[0]) < 40
    )

    pd.DataFrame(X).add_prefix("x").assign(y=Y).to_csv(tmp_path / "t.csv", index=False)
    _, out, err = cli("fit", "--data", tmp_path / "t.csv", "--target", "y", "--max-features", 1)
    assert out.count(",feature,") == 1 and "a higher --max-features" in err


@pytest.mark.parametrize("options", [{}, {"max_groups": 3}])
def test_the_whole_path_is_the_same_beside_the_folds(options):
    rng = np.random.default_rng(0)
    X, groups = rng.normal(size=(60, 40)), ogl.Groups.windows(40, 6, 2)
    y = X[:, 3] + rng.normal(size=60)
    alone = ogl.fit_path(X, y, groups, n_lambdas=12, **options)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # the best λ may be the last
        one, two = (
            ogl.cross_validate(X, y, groups, n_lambdas=12, n_threads=threads, **options)
            for threads in (1, 2)
        )
    np.testing.assert_array_equal(two.path.coefs.toarray(), alone.coefs.toarray())
    np.testing.assert_array_equal(two.scores, one.scores)
