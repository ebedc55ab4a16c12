"""The ridge term, and coefficients that may not be negative."""

from io import StringIO

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import ElasticNet

import campaign
import ogl_ext as ogl
from oracle import Case

RNG = np.random.default_rng(0)
X = RNG.normal(size=(60, 8)) + RNG.normal(size=(60, 1))
Y = X[:, 0] - X[:, 1] + X[:, 5] + RNG.normal(size=60)
GROUPS = ogl.Groups.windows(8, 3, 1)


@pytest.mark.parametrize("seed", range(15))
def test_agreement_with_cvxpy(seed):
    outcome = [None, None, None, "poisson", "cox"][seed % 5]
    assert campaign.run(seed, outcome, constrained=True) == "agreed"


@pytest.mark.parametrize("positive", [False, True])
def test_elastic_net(positive):
    ours = ogl.OverlappingGroupLasso(alpha=0.1, l1_ratio=1, l2=3, positive=positive, tol=1e-13)
    theirs = ElasticNet(alpha=0.4, l1_ratio=0.25, positive=positive, tol=1e-14)
    np.testing.assert_allclose(ours.fit(X, Y).coef_, theirs.fit(X, Y).coef_, atol=1e-6)


@pytest.mark.parametrize("overlap", ["sum", "latent"])
def test_lambda_max_counts_only_what_pulls_upwards(overlap):
    case = Case(X, Y, GROUPS, {"overlap": overlap, "positive": True, "fit_intercept": True})
    path = case.fit(n_lambdas=2, lambda_min_ratio=0.999, tol=1e-12)
    assert case.dual_norm(path.duals[0]) == pytest.approx(1, abs=1e-6)
    assert not path.coef(0).any() and path.coef(1).any()
    assert ogl.fit_path(np.abs(X), -np.abs(Y), GROUPS, positive=True).coefs.nnz == 0


def test_covariates_may_be_negative():
    model = ogl.OverlappingGroupLasso(GROUPS, positive=True, unpenalized=[1]).fit(X, Y)
    assert model.coef_[1] < -0.5 and np.delete(model.coef_, 1).min() >= 0


@pytest.mark.parametrize("change", [{"l2": -1}, {"l2": np.nan}, {"l2": [1]}, {"positive": "yes"}])
def test_bad_input(change):
    with pytest.raises(ValueError, match=f"{next(iter(change))} must be"):
        ogl.fit_path(X, Y, GROUPS, **change)


def test_the_command_line(cli, tmp_path):
    pd.DataFrame(X).add_prefix("x").assign(y=Y).to_csv(data := tmp_path / "data.csv", index=False)
    flags = "--target", "y", "--lambdas", 6, "--l2", 3, "--positive", "--no-standardize"
    found = pd.read_csv(StringIO(cli("fit", "--data", data, *flags)[1]), index_col="name")
    theirs = ElasticNet(alpha=0.4, l1_ratio=0.25, positive=True, tol=1e-12).fit(X, Y)
    ours = found["coefficient"].reindex([f"x{j}" for j in range(8)], fill_value=0)
    np.testing.assert_allclose(ours, theirs.coef_, atol=1e-3)
