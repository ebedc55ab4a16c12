"""The inner solvers, and the shapes of data that make `auto` choose each."""

import numpy as np
import pytest
from sklearn.linear_model import LassoCV

import campaign
import ogl_ext as ogl
from oracle import Case, random_groups


@pytest.mark.parametrize("seed", range(32))
@pytest.mark.slow
def test_each_solver_and_the_switches_agree_with_cvxpy(seed):
    assert campaign.run_solvers(seed) == "agreed"


@pytest.mark.parametrize("seed", range(12))
def test_each_solver_agrees_with_cvxpy_under_a_ridge_and_bounds(seed):
    assert campaign.run_solvers(seed, constrained=True) == "agreed"


@pytest.mark.parametrize("seed", range(8))
def test_the_multipliers_on_blocks_agree_with_cvxpy(seed):
    outcome = [None, None, "poisson", "cox"][seed % 4]
    assert campaign.run_linked(seed, outcome, constrained=seed >= 4) == "agreed"


def linked(rows, cols, loss):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(rows, cols)) + rng.normal(size=(rows, 3)) @ rng.normal(size=(3, cols)) / 2
    y = X[:, ::7].sum(axis=1) / cols**0.5 + rng.normal(size=rows) / 3
    return X, (y > 0) * 1.0 if loss == "logistic" else y


@pytest.mark.parametrize("loss", ["squared", "logistic"])
@pytest.mark.parametrize(
    ("rows", "cols", "size", "overlap"),
    [(60, 3000, 100, 30), (1700, 1000, 20, 0), (400, 1200, 1, 0)],
    ids=["multipliers", "descent", "lasso"],
)
def test_large_solutions_are_proved_on_any_number_of_threads(rows, cols, size, overlap, loss):
    X, y = linked(rows, cols, loss)
    groups = ogl.Groups.windows(cols, size, overlap)
    case = Case(X, y, groups, {"loss": loss, "overlap": "latent", "fit_intercept": True})
    one, two = (case.fit(n_lambdas=15, lambda_min_ratio=0.05, n_threads=n) for n in (1, 2))
    assert (one.coefs != two.coefs).nnz == 0 and one.converged.all()
    correlations = one.duals[-1] @ X
    assert max(np.linalg.norm(correlations[g]) / len(g) ** 0.5 for g in groups) <= 1 + 1e-9
    if not overlap:  # both models are then the same, and NumPy has the objective
        case = Case(X, y, groups, {"loss": loss})
    assert case.objective(one, 14) - case.dual_objective(one, 14) <= 1e-6 * one.null_objective


@pytest.mark.parametrize("loss", ["squared", "logistic"])
@pytest.mark.parametrize("rows", [60, 700], ids=["every sample", "a sketch"])
def test_a_dense_sum_of_norms_is_stationary_on_any_number_of_threads(rows, loss):
    X, y = linked(rows, 1500, loss)
    groups = ogl.Groups([np.arange(k, 1500, 5 + k % 2) for k in range(6)], 1500)
    groups = ogl.Groups([*groups, np.arange(1500)], 1500)
    options = {"loss": loss, "n_lambdas": 12, "lambda_min_ratio": 0.03, "tol": 1e-9}
    one, two = (ogl.fit_path(X, y, groups, n_threads=n, **options) for n in (1, 2))
    assert (one.coefs != two.coefs).nnz == 0 and one.converged.all()
    beta, pull = one.coef(-1), np.zeros(1500)
    for g in groups:
        pull[g] += len(g) ** 0.5 * beta[g] / np.linalg.norm(beta[g])
    mean = 1 / (1 + np.exp(-X @ beta)) if loss == "logistic" else X @ beta
    np.testing.assert_allclose((y - mean) @ X / one.lambdas[-1], pull, atol=1e-6)


def variants(rows, cols, seed=0):
    """Linked calls, many of them copies of a neighbour or of its other allele."""
    rng = np.random.default_rng(seed)
    X = rng.binomial(2, 0.3, size=(rows, cols)).astype(float)
    for j in range(1, cols):
        kept = rng.random(rows) < rng.choice([0, 0.8, 1], p=[0.1, 0.5, 0.4])
        X[:, j] = np.where(kept, X[:, j - 1], X[:, j])
    X[:, ::3] = 2 - X[:, ::3]
    return X, X[:, 5::40].sum(axis=1) + 2 * rng.normal(size=rows)


@pytest.mark.parametrize("overlap", ["sum", "latent"])
@pytest.mark.parametrize("structure", ["blocks", "windows", "tree"])
@pytest.mark.parametrize("more", [{}, {"l2": 1.0}, {"positive": True}], ids=str)
def test_the_papers_penalty_on_copied_variants(structure, overlap, more):
    X, y = variants(60, 200)
    options = {"l1": 1.0, "overlap": overlap, "fit_intercept": True} | more
    case = Case(X, y, getattr(ogl.Groups, structure)(200), options)
    lambdas = case.lambda_max() * np.geomspace(1, 0.05, 12)
    path = campaign.fit_with(["multipliers"], case, X, lambdas)
    assert path.converged.all() and path.n_iter.max() < 60  # FISTA, the last resort, takes more
    case.check(path, [11])


@pytest.mark.parametrize("loss", ["squared", "logistic", "hinge"])
def test_float32_steers_a_wide_sum_of_norms_to_a_tight_gap(loss):
    X, y = linked(120, 2500, "squared" if loss == "squared" else "logistic")
    case = Case(X, y, ogl.Groups.windows(2500, 400, 150), {"loss": loss, "l1": 0.3})
    grid = {"n_lambdas": 6, "lambda_min_ratio": 0.05, "tol": 1e-9}
    one, two = (case.fit(n_threads=n, **grid) for n in (1, 2))
    assert (one.coefs != two.coefs).nnz == 0 and one.converged.all()
    assert case.objective(one, 5) - case.dual_objective(one, 5) <= 1e-9 * one.null_objective


@pytest.mark.parametrize("options", [{"overlap": "latent"}, {"l1": 1.0}], ids=str)
@pytest.mark.parametrize(("rows", "cols"), [(500, 40), (100, 300)])
def test_the_hinge_converges_with_a_rare_class(rows, cols, options):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(rows, cols))
    risk = X[:, :10].sum(axis=1) + 2 * rng.normal(size=rows)
    options = options | {"loss": "hinge", "fit_intercept": True}
    case = Case(X, 1.0 * (risk > np.quantile(risk, 0.98)), ogl.Groups.windows(cols), options)
    path = case.fit(n_lambdas=10, max_iter=500)
    assert path.converged.all() and path.coef(-1).any()
    case.check(path, [1, 9])


def test_a_rare_class_that_no_feature_can_part_from_the_rest_has_no_lambda_max():
    X = np.random.default_rng(0).normal(size=(400, 6))
    X[:8] /= 10  # deep inside the others
    y, groups = 1.0 * (np.arange(400) < 8), ogl.Groups.windows(6, 4, 2)
    assert ogl.lambda_max(X, y, groups, loss="hinge", l1=1, fit_intercept=True) == 0


@pytest.mark.parametrize("loss", ["squared", "logistic"])
def test_large_sets_of_packed_variants_near_lambda_max(write_plink, loss):
    X, y = variants(4100, 600)
    y = np.random.default_rng(1).permutation(y > y.mean()) * 1.0
    groups = ogl.Groups.windows(600, 150, 50)
    options = {"loss": loss, "overlap": "latent", "fit_intercept": True, "standardize": True}
    grid = {"n_lambdas": 8, "lambda_min_ratio": 0.6}
    packed = ogl.fit_path(ogl.read_plink(write_plink(X)), y, groups, **options, **grid)
    dense = ogl.fit_path(X, y, groups, tol=1e-10, **options, **grid)
    assert packed.converged.all()
    np.testing.assert_allclose(packed.coefs.toarray(), dense.coefs.toarray(), atol=1e-5)


def tall_case(seed):
    rng = np.random.default_rng(seed)
    X = (rng.normal(size=(900, 14)) + rng.normal(size=(900, 1))) * rng.lognormal(0, 1, 14)
    X += rng.normal(size=14) * 3
    X[:, -1] = X[:, 0]
    y = X[:, :3].sum(axis=1) + rng.normal(size=900)
    options = {"fit_intercept": seed % 2 == 0, "standardize": seed % 3 == 0, "l1": seed % 3 / 2}
    options["overlap"] = "latent" if seed % 4 < 2 else "sum"
    if seed > 3:
        options["sample_weight"] = rng.choice([0, 0.5, 1, 3], 900)
        options["covariates"] = X[:, 1:3] + rng.normal(size=(900, 2))
    return Case(X, y, random_groups(rng, 14), options)


@pytest.mark.parametrize("seed", range(8))
def test_tall_data_has_a_certificate_on_its_own_samples(seed):
    case = tall_case(seed)
    X = np.asfortranarray(case.X) if seed % 2 else case.X
    one, two = (case.fit(X, n_lambdas=12, n_threads=n) for n in (1, 2))
    assert (one.coefs != two.coefs).nnz == 0 and not one.coef(0).any()
    case.check(one, [0, 1, 11])


def test_tall_data_is_read_again_where_its_gram_matrix_loses_the_proof():
    rng = np.random.default_rng(0)
    a, b = rng.normal(size=(2, 900))
    case = Case(np.column_stack([a, a + 1e-4 * b]), b, ogl.Groups.blocks(2, 1))
    path = case.fit(n_lambdas=20, lambda_min_ratio=1e-6)
    assert path.converged.all() and abs(path.coef(19)[0]) > 5000
    for k in range(20):
        assert case.objective(path, k) - case.dual_objective(path, k) <= 1e-6 * path.null_objective
        assert np.abs(path.duals[k] @ case.X).max() <= 1 + 1e-5


def test_tall_folds_agree_with_scikit_learn():
    X, y = linked(2000, 20, "squared")
    X = X + 100
    X[400:, 3] = 5.0  # constant where the first fold trains
    ours = ogl.OverlappingGroupLassoCV(alphas=20, tol=1e-10).fit(X, y)
    theirs = LassoCV(alphas=ours.alphas_, tol=1e-12, max_iter=10**6).fit(X, y)
    np.testing.assert_allclose(-ours.cv_scores_.T, theirs.mse_path_, rtol=1e-6)
    np.testing.assert_allclose(ours.coef_, theirs.coef_, atol=1e-7)


def pathways(rows, loss, overlap):
    """Each feature is in about six sets, and few sets matter."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(rows, 300))
    sets = [rng.choice(300, size, replace=False) for size in rng.integers(2, 22, 150)]
    y = X[:, sets[0]].sum(axis=1) + 2 * X[:, sets[1][0]] + rng.normal(size=rows)
    groups = ogl.Groups(sets, 300).with_singletons()
    y = (y > 0) * 1.0 if loss == "logistic" else y
    return Case(X, y, groups, {"loss": loss, "overlap": overlap})


@pytest.mark.parametrize("loss", ["squared", "logistic"])
@pytest.mark.parametrize("overlap", ["sum", "latent"])
@pytest.mark.slow
def test_short_steps_reuse_proofs_and_correlations_safely(overlap, loss):
    case = pathways(130, loss, overlap)
    path = case.fit(n_lambdas=60, lambda_min_ratio=0.2)
    unscreened = case.fit(lambdas=path.lambdas, screening="none", tol=1e-10)
    discarded = campaign.discards(case, case.X, path.lambdas, "auto")
    assert discarded[1:20].mean() > 0.5 and not unscreened.coefs.toarray()[discarded].any()
    assert (path.objectives - path.gaps <= unscreened.objectives).all()
    case.check(path, [33])
    if overlap == "latent":
        correlations = path.duals @ case.X
        loads = [np.linalg.norm(correlations[:, g], axis=1) / len(g) ** 0.5 for g in case.groups]
        assert np.max(loads) <= 1 + 1e-12
