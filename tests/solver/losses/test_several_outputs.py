"""Several responses, and the multinomial loss."""

import pickle
from io import StringIO

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from scipy.special import softmax
from sklearn.linear_model import LogisticRegression, MultiTaskElasticNet, MultiTaskLasso
from sklearn.metrics import log_loss, r2_score
from sklearn.model_selection import KFold

import campaign
import ogl_ext as ogl
from oracle import Case

RNG = np.random.default_rng(0)
X = RNG.normal(size=(90, 8))
Y = X[:, :2] @ RNG.normal(size=(2, 3)) + RNG.normal(size=(90, 3)) + [1, 0, 0.5]
LABELS = np.array(["t", "b", "nk"])[Y.argmax(axis=1)]
AGE = RNG.normal(size=(90, 2))
GROUPS, EACH = ogl.Groups.windows(8, 3, 1), ogl.Groups.blocks(8, 1)
MULTINOMIAL = {"loss": "multinomial", "fit_intercept": True}
BOTH = pytest.mark.parametrize(("y", "loss"), [(Y, "squared"), (LABELS, "multinomial")])


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.slow
def test_agreement_with_cvxpy(seed):
    kind = ["multinomial", "responses"][seed // 4 % 2]
    assert campaign.run(seed, kind, constrained=seed >= 8) == "agreed"
    assert campaign.run_solvers(seed, kind) == "agreed"


def test_multi_task_lasso_and_elastic_net():
    for theirs, l2 in (MultiTaskLasso(0.2, tol=1e-14), 0), (MultiTaskElasticNet(0.4, tol=1e-14), 1):
        ours = ogl.OverlappingGroupLasso(alpha=0.2, l2=l2, tol=1e-13).fit(X, Y)
        np.testing.assert_allclose(ours.coef_, theirs.fit(X, Y).coef_, atol=1e-6)
        assert ((ours.coef_ == 0) == (theirs.coef_ == 0)).all() and not ours.coef_.all()
        np.testing.assert_allclose(ours.predict(X), theirs.predict(X), atol=1e-6)


def test_a_multinomial_ridge_is_logistic_regression():
    options = {"loss": "multinomial", "alpha": 1e-9, "l2": 1e9 / 90, "tol": 1e-12}
    ours = ogl.OverlappingGroupLassoClassifier(**options).fit(X, LABELS)
    theirs = LogisticRegression(solver="newton-cg", tol=1e-12).fit(X, LABELS)
    np.testing.assert_allclose(ours.coef_, theirs.coef_, atol=1e-5)
    np.testing.assert_allclose(ours.predict_proba(X), theirs.predict_proba(X), atol=1e-5)
    assert (pickle.loads(pickle.dumps(ours)).predict(X) == theirs.predict(X)).all()


def test_two_classes_are_the_logistic_loss_at_another_lambda():
    two = ogl.fit_path(X, LABELS == "t", GROUPS, tol=1e-12, n_lambdas=9, **MULTINOMIAL)
    one = ogl.fit_path(
        X, LABELS == "t", GROUPS, tol=1e-12, n_lambdas=9, loss="logistic", fit_intercept=True
    )
    np.testing.assert_allclose(two.lambdas, one.lambdas * 2**0.5, 1e-8)
    np.testing.assert_allclose(two.predict(X) @ [-1, 1], one.predict(X), atol=1e-5)


@BOTH
def test_shapes_predictions_and_stored_files(y, loss, tmp_path):
    offset = pd.DataFrame(RNG.normal(size=(90, 3)), columns=[*"abc"])
    options = {"loss": loss, "fit_intercept": True, "covariates": AGE, "offset": offset}
    ogl.fit_path(X, y, GROUPS, lambdas=[9, 30], **options).save(tmp_path / "path.npz", duals=True)
    stored = ogl.load_path(tmp_path / "path.npz")
    for path in stored, pickle.loads(pickle.dumps(stored)):
        assert (path.coef(1).shape, path.intercepts.shape) == ((8, 3), (2, 3))
        assert (path.covariate_coefs.shape, path.duals.shape) == ((2, 2, 3), (2, 90, 3))
        assert "of 8 features" in repr(path)
        case = Case(X, y, GROUPS, options | {"offset": offset.to_numpy()})
        found = path.predict(X, covariates=AGE, offset=offset[[*"cab"]])
        np.testing.assert_allclose(found, np.stack([case.eta(path, k) for k in (0, 1)], axis=1))
    case.check(stored)


@BOTH
@pytest.mark.parametrize("overlap", ["sum", "latent"])
def test_lambda_max_is_exact_and_a_feature_is_in_for_all_outputs(y, loss, overlap):
    case = Case(X, y, GROUPS, {"loss": loss, "overlap": overlap, "fit_intercept": True})
    path = case.fit(lambdas=case.lambda_max() * np.array([1, 0.999, 0.3]), tol=1e-12)
    assert case.dual_norm(path.duals[0]) == pytest.approx(1, abs=1e-6)
    assert not path.coef(0).any() and path.coef(1).any()
    assert (path.coef(2).any(axis=1) == path.coef(2).all(axis=1)).all()


@pytest.mark.parametrize("loss", ["squared", "multinomial"])
def test_every_kind_of_x(loss, dosages, write_plink):
    import dask.array as da

    genotypes = ogl.read_plink(write_plink(dosages))[:90]
    dense, y = np.asarray(genotypes), Y if loss == "squared" else LABELS
    options = {"loss": loss, "fit_intercept": True, "n_lambdas": 5, "lambda_min_ratio": 0.3}
    groups = ogl.Groups.windows(60, 6, 2)
    usual = ogl.fit_path(dense, y, groups, tol=1e-11, **options).predict(dense)
    kinds = genotypes, sp.csc_array(dense), np.asfortranarray(dense, "f4"), da.from_array(dense, 25)
    for data in kinds:
        path = ogl.fit_path(data, y, groups, tol=1e-11, **options)
        np.testing.assert_allclose(path.predict(data), usual, atol=1e-4)


@BOTH
def test_folds(y, loss):
    options = {"loss": loss, "fit_intercept": True, "tol": 1e-11}
    cv = ogl.cross_validate(X, y, GROUPS, cv=KFold(3), n_lambdas=12, **options)
    lam = cv.path.lambdas[cv.step] * 2 / 3
    eta = ogl.fit_path(X[30:], y[30:], GROUPS, lambdas=[lam], **options).predict(X[:30])[:, 0]
    np.testing.assert_allclose(cv.predictions[:30], eta, atol=1e-4)
    error = np.mean((y[:30] - eta) ** 2) if y is Y else log_loss(y[:30], softmax(eta, axis=1))
    assert -cv.scores[0, cv.step] == pytest.approx(error, 1e-4)
    np.testing.assert_allclose(cv.predict(X), cv.path.predict(X)[:, cv.step])
    scoring = "r2" if y is Y else "accuracy"
    other = ogl.cross_validate(X, y, GROUPS, cv=KFold(3), scoring=scoring, n_lambdas=12, **options)
    right = r2_score(y[:30], eta) if y is Y else np.mean(cv.path.classes[eta.argmax(1)] == y[:30])
    assert other.scores[0, cv.step] == pytest.approx(right, 1e-3)


def test_a_class_with_one_member():
    labels = np.append("mast", LABELS[1:])
    with pytest.warns(UserWarning, match="lack a class in their training samples"):
        cv = ogl.cross_validate(X, labels, GROUPS, n_lambdas=12, **MULTINOMIAL)
    assert cv.path.classes.tolist() == ["b", "mast", "nk", "t"] and np.isfinite(cv.scores).all()
    assert 1e-4 < softmax(cv.predictions[0])[1] < 1e-2
    Case(X, labels, GROUPS, MULTINOMIAL).check(cv.path, [cv.step])


def test_a_class_without_weight_is_left_out():
    kept = LABELS != "b"
    weighted = ogl.fit_path(X, LABELS, GROUPS, sample_weight=kept, **MULTINOMIAL)
    assert weighted.classes.tolist() == ["nk", "t"]
    alone = ogl.fit_path(X[kept], LABELS[kept], GROUPS, **MULTINOMIAL)
    np.testing.assert_allclose(weighted.objectives, alone.objectives, 1e-5)


def test_one_column_is_one_response():
    assert ogl.fit_path(X, Y[:, :1], GROUPS, n_lambdas=4).predict(X).shape == (90, 4)


def test_plots_name_the_outputs():
    path = ogl.fit_path(X, pd.DataFrame(Y, columns=["hdl", "ldl", "bmi"]), EACH, n_lambdas=9)
    labels = [text.get_text() for text in path.plot().get_legend().get_texts()]
    assert {label.split(": ")[1] for label in labels} == {"hdl", "ldl", "bmi"}
    assert path.plot("rejection").lines[0].get_ydata()[0] == 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"y": Y[1:]}, r"y has shape \(89, 3\)"),
        ({"y": np.where(Y > 3, np.nan, Y)}, r"y\[\d+, \d\] is NaN"),
        ({"offset": Y[:, :2]}, r"one value per sample \(or 3 for each\)"),
        ({"y": Y**2, "loss": "poisson"}, "only the squared loss takes several"),
        ({"y": LABELS, "loss": "logistic"}, "The multinomial loss"),
        ({"y": 0 * Y[:, 0], "loss": "multinomial"}, "at least 2 classes"),
        ({"y": LABELS, "loss": "multinomial", "covariates": Y}, "separate the classes"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(ValueError, match=message):
        ogl.fit_path(**{"X": X, "y": Y, "groups": GROUPS} | change)


def test_an_offset_that_the_classes_share_is_pointed_out():
    with pytest.warns(UserWarning, match="has no effect"):
        ogl.fit_path(X, LABELS, GROUPS, offset=AGE[:, 0], n_lambdas=2, **MULTINOMIAL)


def run_both(cli, folder, table, *flags):
    table.to_csv(data := folder / "data.csv", index=False)
    status, out, error = cli("fit", "--data", data, *flags, "--lambdas", 9, "--out", folder / "fit")
    assert status == 0, error
    predicted = cli("predict", "--model", folder / "fit", "--data", data)[1]
    return out, pd.read_csv(folder / "fit/coefficients.csv"), pd.read_csv(StringIO(predicted))


def test_the_command_line_takes_several_targets(cli, tmp_path):
    table = pd.DataFrame(X).add_prefix("x").assign(hdl=Y[:, 0], ldl=[np.nan, *Y[1:, 1]])
    out, coefs, found = run_both(cli, tmp_path, table, "--target", "hdl", "ldl")
    assert "1 dropped for a missing hdl or ldl" in out
    ours = ogl.OverlappingGroupLasso(alpha=9 / 89, standardize=True).fit(X[1:], Y[1:, :2])
    np.testing.assert_allclose(found[["prediction_hdl", "prediction_ldl"]], ours.predict(X), 1e-3)
    own = coefs.set_index("name").loc["x1", ["coefficient_hdl", "coefficient_ldl"]]
    np.testing.assert_allclose(own.to_numpy(float), ours.coef_[:, 1], 1e-3)
    flags = "--target", "hdl", "ldl", "--loss", "poisson"
    assert "takes one --target" in cli("fit", "--data", tmp_path / "data.csv", *flags)[2]


def test_the_command_line_tells_many_classes_by_itself(cli, tmp_path):
    table = pd.DataFrame(X).add_prefix("x").assign(cell=LABELS, u=Y[:, 0], v=0, w=AGE[:, 0])
    out, _, found = run_both(cli, tmp_path, table, "--target", "cell", "--offset", *"uvw")
    assert "loss: multinomial, for 3 classes" in out
    ours = ogl.OverlappingGroupLassoClassifier(loss="multinomial", alpha=0.1, standardize=True)
    offset = table[[*"uvw"]]
    expected = ours.fit(X, LABELS, offset=offset).predict_proba(X, offset=offset)
    assert [*found][1:] == ["prediction", "probability_b", "probability_nk", "probability_t"]
    np.testing.assert_allclose(found.iloc[:, 2:], expected, atol=1e-3)
    assert (found["prediction"] == ours.predict(X, offset=offset)).all()
