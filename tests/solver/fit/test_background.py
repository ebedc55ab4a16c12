"""The dense part under the sparse one."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from scipy.linalg import null_space, sqrtm
from scipy.stats import spearmanr
from sklearn.datasets import load_digits

import ogl_ext as ogl
from campaign import run_background
from ogl_ext._fit.model import Model, Options
from ogl_ext._fit.solve import null_fit
from ogl_ext._select.clusters import Clusters
from ogl_ext._select.diffuse import diffuse_outcomes
from ogl_ext._select.resampling import Resampling
from oracle import Case, random_case, with_outcome

MODEL = {"overlap": "latent", "fit_intercept": True, "standardize": True}
QUICK = {"n_lambdas": 12, "lambda_min_ratio": 0.1}


def confounded(rng, rows=80, cols=400):
    """Three hidden factors touch every feature and the outcome. The first block has an effect."""
    factors = rng.normal(size=(rows, 3))
    X = rng.normal(size=(rows, cols)) + factors @ np.repeat(rng.normal(size=(3, cols // 10)), 10, 1)
    X = (X - X.mean(axis=0)) / X.std(axis=0)
    own = X[:, :10] @ np.resize([1.0, -1], 10)
    return X, own / own.std() + factors.sum(axis=1) + rng.normal(size=rows) / 2


@pytest.mark.parametrize("outcome", [None, "poisson", "cox"])
@pytest.mark.parametrize("seed", [0, 1, 2, 5, 7])
@pytest.mark.slow
def test_against_cvxpy(seed, outcome):
    assert run_background(seed, outcome, constrained=seed == 2) == "agreed"


@pytest.mark.parametrize("loss", ["squared", "logistic", "poisson", "cox"])
@pytest.mark.parametrize("storage", ["packed", "sparse"])
def test_genotypes_with_rare_variants_against_cvxpy(write_plink, loss, storage):
    rng = np.random.default_rng(1)
    calls = rng.binomial(2, np.resize([0.3, 0.01, 0.01], 30), (160, 30)) * 1.0
    calls[:30] += np.eye(30) * (calls[:30] == 0)
    y = calls[:, 0] - calls[:, 3] + rng.normal(size=160)
    options = {"covariates": rng.normal(size=(160, 2)), "background": 0.4, "l1": 0.5}
    case = Case(calls, y, ogl.Groups.windows(30, 6, 2), MODEL | options)
    if loss == "logistic":
        case = Case(calls, 1.0 * (y > 0), case.groups, case.options | {"loss": loss})
    elif loss != "squared":
        case = with_outcome(case, 3, loss)
    X = sp.csc_array(calls) if storage == "sparse" else ogl.read_plink(write_plink(calls))
    case.check(case.fit(X, **QUICK), [0, 8])


def test_the_squared_loss_is_that_of_whitened_data():
    X, y = confounded(np.random.default_rng(2))
    groups, tau, y = ogl.Groups.windows(400, 10, 3), 0.7 / 0.3 / 400, y - y.mean()
    whitening = np.linalg.inv(sqrtm(np.eye(80) + tau * X @ X.T))
    path = ogl.fit_path(X, y, groups, background=0.7, tol=1e-11, **QUICK)
    plain = ogl.fit_path(whitening @ X, whitening @ y, groups, tol=1e-11, **QUICK)
    assert ogl.lambda_max(X, y, groups, background=0.7) == pytest.approx(plain.lambdas[0])
    np.testing.assert_allclose(path.objectives, plain.objectives)
    np.testing.assert_allclose(path.coefs.toarray(), plain.coefs.toarray(), atol=1e-5)
    ridge = np.linalg.solve(X.T @ X + np.eye(400) / tau, X.T @ (y - X @ path.coef(9)))
    np.testing.assert_allclose(path.background_coef(9), ridge, atol=1e-10)
    np.testing.assert_allclose(path.predict(X[:5])[:, 9], X[:5] @ (path.coef(9) + ridge))
    assert (path.background, plain.background) == (0.7, 0) and not plain.background_coef(3).any()


def likeliest_share(X, y, fixed):
    """On the contrasts that are free of the `fixed` columns, by brute force."""
    contrasts = null_space(fixed.T)
    Z, residual = contrasts.T @ (X / X.std(axis=0)), contrasts.T @ y
    kinship = Z @ Z.T * len(X) / np.sum(Z**2)

    def deviance(share):
        V = np.eye(len(Z)) + share / (1 - share) * kinship
        return np.linalg.slogdet(V)[1] + len(Z) * np.log(residual @ np.linalg.solve(V, residual))

    return min(np.arange(61) / 100, key=deviance)


def test_auto_is_the_restricted_maximum_likelihood_estimate():
    rng, found = np.random.default_rng(3), []
    X, age = confounded(rng)[0], rng.normal(size=80)
    for strength in 0, 0, 0.4, 0.7, 3:
        y = strength * X @ rng.normal(size=400) / 20 + age + rng.normal(size=80)
        options = {"covariates": age, "background": "auto", "n_lambdas": 1}
        found.append(ogl.fit_path(X, y, ogl.Groups.blocks(400, 10), **options, **MODEL).background)
        assert found[-1] == likeliest_share(X, y, np.column_stack([np.ones(80), age]))
    assert min(found) == 0 and max(found) == 0.6 and len({*found}) > 2


def test_auto_counts_only_the_differences_within_pairs():
    rng, donor = np.random.default_rng(4), np.arange(120) // 2
    X = rng.normal(size=(120, 40))
    y = X @ rng.normal(size=40) / 12 + 3 * rng.normal(size=60)[donor] + rng.normal(size=120)
    study = ogl.fit_study(X, y, "blocks:10", pairs=donor, background="auto", n_lambdas=1)
    within = X - X.reshape(60, 2, 40).mean(axis=1)[donor]
    assert 0 < study.path.background == likeliest_share(within, y, np.eye(60)[donor]) < 0.6


@pytest.mark.parametrize("loss", ["squared", "logistic"])
def test_a_fold_sees_only_its_training_samples(loss):
    X, y = confounded(np.random.default_rng(5))
    y, groups = y > 0 if loss == "logistic" else y, ogl.Groups.blocks(400, 10)
    options = MODEL | {"loss": loss, "background": "auto", "tol": 1e-10}
    train, test = np.arange(60), np.arange(60, 80)
    lam = ogl.lambda_max(X, y, groups, loss=loss, background="auto", **MODEL) / 2
    cv = ogl.cross_validate(X, y, groups, cv=[(train, test)], lambdas=[lam], **options)
    alone = ogl.fit_path(X[train], y[train], groups, lambdas=[0.75 * lam], **options)
    np.testing.assert_allclose(cv.predictions[test], alone.predict(X[test])[:, 0], atol=1e-4)


def test_calibrated_weights_are_those_of_the_whitened_columns(monkeypatch):
    X, groups = confounded(np.random.default_rng(6))[0], ogl.Groups.windows(400, 100, 20)
    whitened = np.linalg.inv(sqrtm(np.eye(80) + X @ X.T / 400)) @ X
    noise = np.random.default_rng(7).normal(size=(80, 40_000)) / np.sqrt(80)
    weights = groups.calibrated(X, background=0.5).weights
    for members, weight in zip(groups, weights, strict=True):
        passed = np.linalg.norm(whitened[:, members].T @ noise, axis=0) > weight
        assert passed.mean() == pytest.approx(0.25 / len(groups), rel=0.12)
    monkeypatch.setattr("ogl_ext._groups.calibration._MANY_SAMPLES", 50)
    np.testing.assert_allclose(groups.calibrated(X, background=0.5).weights, weights, rtol=0.02)
    assert (groups.calibrated(X, background="auto").weights < weights).all()


def selections(X, y, background):
    groups = ogl.Groups.blocks(X.shape[1], 10).calibrated(X, background=background)
    options = {"background": background, "n_subsamples": 10, "max_groups": 4}
    return ogl.stability(X, y, groups, **options, **MODEL).selected


def test_stability_finds_the_group_under_a_confounder():
    studies = [confounded(np.random.default_rng(seed), rows=120) for seed in range(4)]
    assert all(0 in selections(X, y, "auto") for X, y in studies)
    assert sum(0 in selections(X, y, 0) for X, y in studies) <= 2


@pytest.mark.slow
def test_stability_holds_its_level_for_a_diffuse_outcome_of_real_images():
    rng, pixels = np.random.default_rng(8), load_digits().data[:300, 18:46]
    X = np.sqrt(pixels[:, :, None] * pixels[:, None, :] + rng.random((300, 28, 28))).reshape(
        300, -1
    )
    X, counts = (X - X.mean(axis=0)) / X.std(axis=0), []
    for _ in range(10):
        y = X @ rng.normal(size=X.shape[1]) / 28 + rng.normal(size=300)
        counts.append(len(selections(X, y, "auto")))
    assert np.mean(counts) <= 1.5


@pytest.mark.parametrize("design", ["measured", "classes", "survival", "donors", "visits", "pairs"])
def test_permuted_outcomes_follow_the_kinship_as_the_true_one_does(design):
    rng, rows = np.random.default_rng(15), 240
    X = np.repeat(rng.normal(size=(30, 500)), 8, axis=0) + rng.normal(size=(rows, 500))
    X -= X.mean(axis=0)
    y, options, clusters = X @ rng.normal(size=500) / 30 + rng.normal(size=rows), {}, None
    if design == "classes":
        y, options = y > 0, {"loss": "logistic", "covariates": rng.normal(size=rows)}
    elif design == "survival":
        y, options = np.column_stack([np.exp(-y), rng.random(rows) < 0.8]), {"loss": "cox"}
    elif design != "measured":
        clusters = Clusters(np.arange(rows) // 2, paired=design == "pairs")
        y = y[::2].repeat(2) if design == "donors" else y
    options = Options(background=0.5, fit_intercept=True, **options)
    model = Model(X, y, ogl.Groups.blocks(500, 10), options)
    resampling = Resampling.of(model, clusters)
    eta = model.linear_predictor(null_fit(model).predictor, np.arange(rows))[:, 0]

    def likeness(values):
        residual = model.with_response(values).without_background().core.null_residual
        return np.sum((X.T @ residual) ** 2) / np.sum(X**2) / np.mean(residual**2)

    found = diffuse_outcomes(model, resampling, eta, 20, rng)
    true = likeness(model.y.values)
    assert true > 1.6 and np.mean([*map(likeness, found)]) == pytest.approx(true, rel=0.2)
    np.testing.assert_allclose(
        np.sort(found[0], axis=0), np.sort(model.y.values, axis=0), atol=1e-9
    )
    if design != "pairs":  # which are never exchanged for one another
        first = np.reshape(found, (20, rows, -1))[..., 0]
        true = model.y.values.reshape(rows, -1)[:, 0]
        assert abs(np.mean([spearmanr(true, it)[0] for it in first])) < 0.1


def test_it_is_stored_and_pickled(tmp_path):
    X, y = confounded(np.random.default_rng(9))
    cv = ogl.cross_validate(X, y, ogl.Groups.blocks(400, 10), background=0.5, **MODEL, **QUICK)
    cv.save(tmp_path / "model.npz")
    whole = cv.path.coef(cv.step) + cv.path.background_coef(cv.step)
    np.testing.assert_allclose(cv.predict(X), X @ whole + cv.path.intercepts[cv.step])
    for path in ogl.load_path(tmp_path / "model.npz"), pickle.loads(pickle.dumps(cv)).path:
        assert path.background == 0.5 and (path.predict(X) == cv.path.predict(X)).all()


@pytest.mark.parametrize("kind", ["", "Classifier", "Cox"])
def test_an_estimator_has_the_sum_of_both_parts(kind):
    X, y = confounded(np.random.default_rng(10))
    y = {"": y, "Classifier": y > 0, "Cox": np.column_stack([np.exp(-y), np.ones(80)])}[kind]
    options = {"groups": ogl.Groups.blocks(400, 10), "background": 0.3, "tol": 1e-10}
    cv = getattr(ogl, f"OverlappingGroupLasso{kind}CV")(alphas=8, alpha_min_ratio=0.02, **options)
    k = cv.fit(X, y).alphas_.tolist().index(cv.alpha_)
    assert (cv.coef_ == cv.paths_[0].coef(k) + cv.paths_[0].background_coef(k)).all()
    single = getattr(ogl, f"OverlappingGroupLasso{kind}")(alpha=cv.alpha_, **options).fit(X, y)
    np.testing.assert_allclose(single.coef_, cv.coef_, atol=1e-4)
    assert single.background_ == 0.3 and single.coef_.all() and len(single.selected_groups_) < 40


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *[
            ({"background": it}, "'auto', or a share")
            for it in (1, -0.1, np.nan, "half", None, True)
        ],
        ({"loss": "hinge"}, "hinge loss cannot have a background"),
        ({"loss": "multinomial"}, "use the logistic loss"),
        ({"y": np.eye(8)[:, :2]}, "one outcome"),
        ({"X": np.ones((10_001, 2)), "y": np.arange(10_001)}, "principal components"),
    ],
)
def test_refusals(options, message):
    given = {"X": np.eye(8)[:, :2], "y": np.arange(8) % 2, "background": 0.5} | options
    with pytest.raises(ValueError, match=message):
        ogl.fit_path(groups=[[0, 1]], **given)


@pytest.mark.parametrize("loss", ["squared", "logistic"])
def test_features_that_the_covariates_explain_leave_no_background(loss):
    X = random_case(0).X[:, :2]
    options = {"loss": loss, "covariates": X @ [[1, 1], [1, -1]], "fit_intercept": True}
    path = ogl.fit_path(X, np.arange(len(X)) % 2, [[0, 1]], background=0.5, lambdas=[1], **options)
    assert path.converged.all() and not path.background_coef(0).any()


def test_a_study_reports_it_and_predicts_with_it(cli, here):
    X, y = confounded(np.random.default_rng(11), rows=150)
    table = pd.DataFrame(X).add_prefix("g").assign(y=y)
    table.to_csv("study.csv", index=False)
    flags = "--data", "study.csv", "--target", "y", "--groups", "blocks:10", "--n-subsamples", 10
    status, summary, _ = cli("pathways", *flags, "--background", "auto", "--out", "mixed")
    assert status == 0 and "--background" not in summary and "which is a clear gain" in summary
    assert "the background alone has R²" in Path("mixed/report.html").read_text("utf-8")
    assert pd.read_csv("mixed/pathways.csv")["frequency"][0] == 1
    coefs = pd.read_csv("mixed/coefficients.csv", index_col="name")
    assert coefs["background"].count() == 400 > np.sum(coefs["coefficient"] == coefs["background"])
    assert cli("predict", "--model", "mixed", "--data", "study.csv", "--out", "new.csv")[0] == 0
    expected = table.assign(**{"(intercept)": 1})[coefs.index] @ coefs["coefficient"]
    np.testing.assert_allclose(pd.read_csv("new.csv")["prediction"], expected, atol=1e-6)
    assert "must be 'auto', or a share" in cli("fit", *flags[:6], "--background", "50%")[2]


def test_it_is_not_suggested_for_noise_or_for_features_that_share_nothing():
    rng = np.random.default_rng(12)
    linked = np.repeat(rng.normal(size=(300, 40)), 10, axis=1) + rng.normal(size=(300, 400)) / 3
    studies = [(confounded(rng, rows=300)[0], rng.normal(size=300)), (linked, linked.sum(axis=1))]
    for X, y in studies:
        assert "--background" not in ogl.fit_study(X, y, "blocks:10", n_lambdas=1).summary()


@pytest.mark.filterwarnings("ignore:The model predicts")
def test_the_groups_add_nothing_to_a_diffuse_outcome():
    rng, gains = np.random.default_rng(13), 0
    for _ in range(10):
        X = confounded(rng)[0]
        y = X @ rng.normal(size=400) / 20 + rng.normal(size=80)
        summary = ogl.fit_study(X, y, "blocks:10", background="auto", **QUICK).summary()
        assert "the background alone has R²" in summary
        gains += "is a clear gain" in summary
    assert gains <= 1


def test_the_scores_for_plink_have_both_parts(write_plink, dosages, tmp_path):
    X = ogl.read_plink(write_plink(dosages))
    y = np.asarray(X)[:, :20].sum(axis=1) + np.random.default_rng(14).normal(size=len(dosages))
    study = ogl.fit_study(X, y, "blocks:5", background=0.5, out=tmp_path / "out", **QUICK)
    weights = pd.read_csv(tmp_path / "out/model.score", sep="\t", index_col="ID")["BETA"]
    sums = np.asarray(X)[:, :58] @ weights[X.variants[:58]] + study.path.intercepts[study.step]
    np.testing.assert_allclose(study.predict(X)["prediction"], sums)
