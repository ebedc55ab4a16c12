"""The Poisson loss, and the offset of every loss."""

import pickle
from io import StringIO

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import PoissonRegressor
from sklearn.metrics import mean_poisson_deviance
from sklearn.model_selection import KFold

import campaign
import ogl_ext as ogl
from oracle import Case

RNG = np.random.default_rng(0)
X = RNG.normal(size=(120, 8))
EXPOSURE = RNG.uniform(1, 9, 120)
OFFSET = np.log(EXPOSURE)
Y = RNG.poisson(EXPOSURE * np.exp(X[:, 0] / 2 - X[:, 1] / 3))
GROUPS = ogl.Groups.windows(8, 3, 1)
POISSON = {"loss": "poisson", "fit_intercept": True}


@pytest.mark.parametrize("seed", range(18))
@pytest.mark.slow
def test_counts_survival_and_offsets_agree_with_cvxpy(seed):
    kinds = ["poisson", "cox", "offset"]
    assert campaign.run(seed, kinds[seed // 3 % 3]) == "agreed"
    assert campaign.run_solvers(seed, kinds[seed % 3]) == "agreed"


def test_rates_with_weights_are_counts_with_an_offset():
    ours = ogl.OverlappingGroupLasso(GROUPS, loss="poisson", alpha=1e-9, tol=1e-10)
    ours.fit(X, Y, offset=OFFSET)
    theirs = PoissonRegressor(alpha=0, solver="newton-cholesky", tol=1e-12)
    theirs.fit(X, Y / EXPOSURE, EXPOSURE)
    np.testing.assert_allclose(ours.coef_, theirs.coef_, atol=1e-7)
    again = pickle.loads(pickle.dumps(ours))
    np.testing.assert_allclose(again.predict(X, offset=OFFSET), EXPOSURE * theirs.predict(X), 1e-6)
    np.testing.assert_allclose(again.predict(X, offset=0 * OFFSET), theirs.predict(X), 1e-6)
    with pytest.raises(ValueError, match="fitted with an offset"):
        again.predict(X)


@pytest.mark.parametrize("overlap", ["sum", "latent"])
@pytest.mark.parametrize("unit", [1e-9, 1e7])
def test_the_unit_of_the_counts_only_moves_the_intercept(unit, overlap):
    usual, scaled = (ogl.fit_path(X, Y * u, GROUPS, overlap=overlap, **POISSON) for u in (1, unit))
    np.testing.assert_allclose(scaled.lambdas, unit * usual.lambdas, 1e-9)
    np.testing.assert_allclose(scaled.coefs.toarray(), usual.coefs.toarray(), atol=1e-5)
    np.testing.assert_allclose(scaled.intercepts, usual.intercepts + np.log(unit), atol=1e-5)


def test_counts_in_the_millions_with_nothing_but_their_own_noise():
    counts = np.random.default_rng(0).poisson(3e7, 120)
    path = ogl.fit_path(X, counts, GROUPS, **POISSON)
    assert path.converged.all()
    assert path.null_objective == pytest.approx(60 * counts.var() / counts.mean(), rel=1e-3)


@pytest.mark.parametrize("overlap", ["sum", "latent"])
def test_huge_counts_without_an_intercept(overlap):
    rng = np.random.default_rng(1)
    data = rng.normal(size=(200, 60)) + rng.normal(size=(200, 1))
    counts = rng.poisson(1e6 * np.exp(2 * data[:, 0]))
    case = Case(data, counts, ogl.Groups.windows(60, 4, 1), {"loss": "poisson", "overlap": overlap})
    path = case.fit(n_lambdas=25, lambda_min_ratio=1e-3)
    primal = case.loss.value(data @ path.coef(24))
    assert path.converged.all() and primal < path.objectives[24] < path.null_objective
    assert path.objectives[24] - case.dual_objective(path, 24) <= 1e-6 * path.null_objective


def test_equal_counts_give_the_null_model():
    path = ogl.fit_path(X, np.full(120, 7), GROUPS, **POISSON)
    assert path.coefs.nnz == 0 and path.intercepts == pytest.approx(np.log(7))


def test_an_offset_of_the_squared_loss_is_taken_from_y():
    ours, moved = ogl.fit_path(X, Y, GROUPS, offset=OFFSET), ogl.fit_path(X, Y - OFFSET, GROUPS)
    np.testing.assert_allclose(ours.predict(X, offset=OFFSET), moved.predict(X) + OFFSET[:, None])


@pytest.mark.parametrize("scoring", [None, "neg_mean_poisson_deviance"])
def test_folds_are_scored_by_the_deviance_with_their_offset(scoring):
    options = POISSON | {"offset": OFFSET, "n_lambdas": 12}
    cv = ogl.cross_validate(X, Y, GROUPS, cv=KFold(3), scoring=scoring, **options)
    lam = cv.path.lambdas[cv.step] * 2 / 3
    path = Case(X[40:], Y[40:], GROUPS, POISSON | {"offset": OFFSET[40:]}).fit(lambdas=[lam])
    eta = path.predict(X[:40], offset=OFFSET[:40])[:, 0]
    np.testing.assert_allclose(cv.predictions[:40], eta, atol=1e-4)
    assert -cv.scores[0, cv.step] == pytest.approx(mean_poisson_deviance(Y[:40], np.exp(eta)), 1e-4)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"y": Y - 1.5}, r"y\[\d+\] is -1.5, but a count or a rate cannot be negative"),
        ({"y": 0 * Y}, "every count is 0"),
        ({"offset": OFFSET[1:]}, r"offset has shape \(119,\), but needs one value per sample"),
        ({"offset": np.where(Y > 0, OFFSET, -np.inf)}, r"offset\[\d+\] is -inf"),
        ({"offset": 100 * EXPOSURE}, "give the logarithm of the exposure"),
        ({"screening": "ols"}, "safe only if the curvature of the loss has a bound"),
        ({"strata": Y > 3}, "strata belongs to the cox loss"),
        ({"ties": "breslow"}, "ties belongs to the cox loss"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(ValueError, match=message):
        ogl.fit_path(**{"X": X, "y": Y, "groups": GROUPS} | POISSON | change)


def test_the_command_line_remembers_its_offset(cli, tmp_path):
    table = pd.DataFrame(X).add_prefix("x").assign(claims=Y, log_holders=OFFSET)
    table.to_csv(data := tmp_path / "claims.csv", index=False)
    flags = "--loss", "poisson", "--target", "claims", "--offset", "log_holders"
    status, out, _ = cli("fit", "--data", data, *flags, "--lambdas", 5, "--out", tmp_path / "fit")
    assert status == 0 and "features: 8;" in out
    ours = ogl.OverlappingGroupLasso(loss="poisson", alpha=5 / 120, standardize=True)
    expected = ours.fit(X, Y, offset=OFFSET).predict(X, offset=OFFSET)
    table.loc[0, "log_holders"] = np.nan
    table.iloc[:, ::-1].to_csv(data, index=False)
    found = pd.read_csv(StringIO(cli("predict", "--model", tmp_path / "fit", "--data", data)[1]))
    np.testing.assert_allclose(found["prediction"], [np.nan, *expected[1:]], 1e-5)
    table.drop(columns="log_holders").to_csv(data, index=False)
    status, _, error = cli("predict", "--model", tmp_path / "fit", "--data", data)
    assert status == 2 and "the offset 'log_holders' is needed" in error


@pytest.mark.parametrize("seed", range(4))
def test_a_background_that_must_cancel_the_features_large_mean(seed):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(40, 20))
    y = rng.poisson(np.exp(X[:, 0]))
    options = {"loss": "poisson", "l1": 1, "standardize": True, "background": 0.1}
    assert ogl.fit_path(X + 1000, y, [], n_lambdas=8, max_iter=2000, **options).converged.all()
