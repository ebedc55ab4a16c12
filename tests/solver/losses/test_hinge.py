"""The hinge loss."""

from io import StringIO

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import hinge_loss
from sklearn.model_selection import KFold
from sklearn.svm import SVC

import campaign
import ogl_ext as ogl
from oracle import Case

RNG = np.random.default_rng(0)
X = RNG.normal(size=(90, 8))
Y = 1.0 * (X[:, 0] - X[:, 1] + RNG.normal(size=90) > 0.5)
GROUPS = ogl.Groups.windows(8, 3, 1)
HINGE = {"loss": "hinge", "fit_intercept": True}


@pytest.mark.parametrize("seed", range(6))
def test_agreement_with_cvxpy(seed):
    assert campaign.run(seed, "hinge", constrained=seed >= 4) == "agreed"


def test_with_a_ridge_it_is_a_support_vector_machine():
    """The group term is 1e-4 of the ridge, and moves the fit by about as much."""
    ours = ogl.OverlappingGroupLassoClassifier(loss="hinge", alpha=1e-4 / 90, l2=1e4)
    theirs = SVC(kernel="linear", tol=1e-10).fit(X, Y)
    found = ours.fit(X, Y).decision_function(X)
    np.testing.assert_allclose(found, theirs.decision_function(X), atol=1e-3)
    assert not hasattr(ours, "predict_proba")


@pytest.mark.parametrize("overlap", ["sum", "latent"])
def test_lambda_max_is_exact_though_the_null_model_has_many_dual_points(overlap):
    case = Case(X, Y, GROUPS, HINGE | {"overlap": overlap})
    top, null = case.lambda_max(), 2 * min(Y.sum(), 90 - Y.sum())
    assert case.optimum(top * 1.0001)[0] == pytest.approx(null, abs=1e-6)
    assert case.optimum(top * 0.999)[0] < null - 1e-4
    assert case.fit(n_lambdas=1).coefs.nnz == 0


@pytest.mark.parametrize("seed", range(4))
def test_a_lambda_within_rounding_of_the_null_models_bound(seed):
    """The working set is then empty, and the corner must be narrowed all the same."""
    offset = np.random.default_rng(seed).normal(size=90)
    case = Case(X, Y, GROUPS, HINGE | {"overlap": "latent", "offset": offset})
    assert case.fit(lambdas=[case.lambda_max() * (1 - 1e-13)]).converged.all()


def test_folds_are_scored_by_the_hinge():
    cv = ogl.cross_validate(X, Y, GROUPS, cv=KFold(3), n_lambdas=12, **HINGE)
    assert -cv.scores[0, cv.step] == pytest.approx(hinge_loss(Y[:30], cv.predictions[:30]))


def test_the_rules_of_the_paper_are_refused():
    with pytest.raises(ValueError, match="safe only if the curvature of the loss has a bound"):
        ogl.fit_path(X, Y, GROUPS, screening="gdpp", **HINGE)


def test_the_command_line(cli, tmp_path):
    table = pd.DataFrame(X).add_prefix("x").assign(ill=np.where(Y, "yes", "no"))
    table.to_csv(data := tmp_path / "data.csv", index=False)
    flags = "--loss", "hinge", "--target", "ill", "--lambdas", 9, "--out", tmp_path / "fit"
    assert "hinge, positive for yes" in cli("fit", "--data", data, *flags)[1]
    found = pd.read_csv(StringIO(cli("predict", "--model", tmp_path / "fit", "--data", data)[1]))
    ours = ogl.OverlappingGroupLassoClassifier(loss="hinge", alpha=0.1, standardize=True)
    np.testing.assert_allclose(found["decision"], ours.fit(X, Y).decision_function(X), atol=1e-3)
    assert ((found["prediction"] == "yes") == (found["decision"] > 0)).all()


@pytest.mark.parametrize("seed", [169, 205, 227, 294])
def test_features_that_pass_a_small_l1_term_do_not_stall_it(seed):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(40, 40))
    y = X[:, 0] + X[:, -1] + rng.normal(size=40) > 0
    groups = ogl.Groups([range(21)] * 2 + [range(20, 40)], weights=[8.45, 31.3, 1.35])
    options = {"loss": "hinge", "l1": 0.01, "fit_intercept": True, "standardize": True}
    grid = {"n_lambdas": 8, "lambda_min_ratio": 1e-3, "max_iter": 100}
    path = ogl.fit_path(X, y, groups, sample_weight=rng.uniform(0.1, 3, 40), **options, **grid)
    assert path.converged.all()
