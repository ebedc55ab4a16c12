"""The path, against independent solvers."""

import numpy as np
import pytest
import scipy.sparse as sp
from sklearn.linear_model import lasso_path

import campaign
import ogl_ext as ogl
from oracle import MODES, Case, random_case


@pytest.mark.parametrize("seed", range(40))
def test_random_options_agree_with_cvxpy(seed):
    assert campaign.run(seed) == "agreed"


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    ("groups", "l1"),
    [
        (ogl.Groups.blocks(24, 4), 0),
        (ogl.Groups.blocks(24, 4), 1),
        (ogl.Groups.tree(24, (8, 4, 2)), 0),
        (ogl.Groups.windows(24, 5, 4), 0),
        (ogl.Groups([[0, 1 + k % 23, 1 + k // 23] for k in range(200)], 24), 0.1),
    ],
    ids=["group", "sparse group", "tree", "dense chain", "hub"],
)
def test_special_cases(groups, l1, mode):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(30, 24))
    case = Case(X, X[:, :5].sum(axis=1) + rng.normal(size=30), groups, {"l1": l1})
    case.check(case.fit(n_lambdas=6, lambda_min_ratio=0.05, screening=mode), [4])


@pytest.mark.parametrize("mode", MODES)
def test_lasso_matches_scikit_learn(mode):
    case = random_case(3)
    path = ogl.fit_path(case.X, case.y, [], l1=1, n_lambdas=10, screening=mode, tol=1e-12)
    expected = lasso_path(
        case.X, case.y, alphas=path.lambdas / len(case.y), tol=1e-14, max_iter=10**6
    )[1]
    np.testing.assert_allclose(path.coefs.toarray(), expected.T, atol=1e-6)
    np.testing.assert_array_equal(path.coefs.toarray() != 0, np.abs(expected.T) > 1e-10)


@pytest.mark.parametrize(("overlap", "middle"), [("sum", 0.5), ("latent", 0.75)])
def test_the_two_kinds_of_overlap(overlap, middle):
    groups = ogl.Groups([[0, 1], [1, 2]], weights=[1, 1])
    path = ogl.fit_path(np.eye(3), [0, 1, 0], groups, lambdas=[0.25], overlap=overlap, tol=1e-12)
    np.testing.assert_allclose(path.coef(0), [0, middle, 0], atol=1e-8)


def test_a_latent_group_is_active_only_if_it_is_used():
    groups = {"used": [0, 1], "touching": [1, 2]}
    path = ogl.fit_path(np.eye(3), [3, 3, 0], groups, lambdas=[1], overlap="latent")
    assert path.active_groups(0) == ["used"]


@pytest.mark.parametrize("seed", range(12))
def test_lambda_max_is_the_dual_norm(seed):
    case = random_case(seed)
    top = case.lambda_max()
    assert top == pytest.approx(case.dual_norm(case.y), rel=1e-7)
    assert ogl.lambda_prime(case.X, case.y, case.groups, **case.options) >= top * (1 - 1e-9)
    sizes = np.diff(case.fit(lambdas=[top, 0.999 * top]).coefs.indptr)
    assert sizes[0] == 0 < sizes[1]


@pytest.mark.parametrize("seed", range(8))
def test_zeros_are_exact(seed):
    case = random_case(seed)
    lam = 0.3 * case.lambda_max()
    expected = np.abs(case.optimum(lam)[1])
    found = case.fit(lambdas=[lam]).coef(0)
    assert not found[expected < 1e-9].any() and found[expected > 1e-4].all()


@pytest.mark.parametrize("seed", range(12))
def test_prox_matches_cvxpy(seed):
    case = random_case(seed)
    v = 3 * case.X[0]
    expected = Case(np.eye(len(v)), v, case.groups, case.options).optimum(0.5)[1]
    found = ogl.prox(v, case.groups, 0.5, **case.options)
    np.testing.assert_allclose(found, expected, atol=2e-5)
    assert not found[np.abs(expected) < 1e-10].any()


@pytest.mark.parametrize("tol", [1e-6, 1e-10])
def test_dense_even_overlap_has_groups_of_every_size(tol):
    rng, grid = np.random.default_rng(0), np.arange(144).reshape(12, 12)
    groups = ogl.Groups(np.lib.stride_tricks.sliding_window_view(grid, (3, 3)).reshape(-1, 9))
    X = rng.normal(size=(200, 144)).cumsum(axis=1) + 10 * rng.normal(size=(200, 1))
    case = Case(X, X[:, 70] + rng.normal(size=200), groups)
    case.check(case.fit(n_lambdas=6, lambda_min_ratio=0.05, tol=tol), [1, 4], tol)


def test_prox_on_dense_even_overlap_near_its_threshold():
    grid = np.arange(144).reshape(12, 12)
    groups = list(np.lib.stride_tricks.sliding_window_view(grid, (3, 3)).reshape(-1, 9))
    v = 1 + 0.1 * np.random.default_rng(0).normal(size=144)
    top = ogl.lambda_max(np.eye(144), v, groups)
    assert not ogl.prox(v, groups, 1.001 * top).any() and ogl.prox(v, groups, 0.999 * top).any()


@pytest.mark.parametrize("mode", MODES)
def test_running_out_of_iterations_is_reported_with_a_true_gap(mode):
    case = random_case(1)
    lam = 0.01 * case.lambda_max()
    with pytest.warns(ogl.ConvergenceWarning, match=r"gap reached .* was wanted. Raise max_iter"):
        path = case.fit(lambdas=[lam], max_iter=2, screening=mode)
    assert not path.converged[0]
    assert case.objective(path, 0) - case.optimum(lam)[0] <= path.gaps[0]
    assert case.dual_norm(path.duals[0]) <= 1 + 1e-7


@pytest.mark.parametrize("mode", ["auto", "none"])
def test_a_tolerance_below_rounding_ends(mode):
    with pytest.warns(ogl.ConvergenceWarning) as caught:
        path = random_case(1).fit(n_lambdas=2, lambda_min_ratio=0.5, tol=1e-20, screening=mode)
    assert ("max_iter" in str(caught[0].message)) == (path.n_iter[1] == 100_000)
    assert path.gaps[1] < 1e-11 * path.null_objective


@pytest.mark.parametrize("loss", ["squared", "logistic"])
def test_integer_weights_equal_repeated_rows(loss):
    case, rng = random_case(2), np.random.default_rng(0)
    y, counts = (case.y > 0) * 1.0, rng.integers(0, 4, len(case.y))
    options = {
        "loss": loss,
        "fit_intercept": True,
        "standardize": True,
        "n_lambdas": 6,
        "tol": 1e-11,
    }
    weighted = ogl.fit_path(case.X, y, case.groups, sample_weight=counts, **options)
    repeated = ogl.fit_path(case.X.repeat(counts, 0), y.repeat(counts), case.groups, **options)
    np.testing.assert_allclose(weighted.lambdas, repeated.lambdas, rtol=1e-9)
    np.testing.assert_allclose(weighted.predict(case.X), repeated.predict(case.X), atol=1e-5)


@pytest.mark.parametrize("loss", ["squared", "logistic"])
@pytest.mark.parametrize("storage", [np.ascontiguousarray, np.asfortranarray, sp.csc_array])
def test_large_problems_have_feasible_duals_on_any_number_of_threads(storage, loss):
    """Large enough for threads, estimated correlations and conjugate gradients to take part."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(250, 4000)) * (rng.random((250, 4000)) < 0.3)
    y = (X[:, :30].sum(axis=1) > 0) * 1.0
    case = Case(X, y, ogl.Groups.blocks(4000, 40), {"loss": loss, "fit_intercept": True})
    one, two = (case.fit(storage(X), n_lambdas=25, n_threads=n) for n in (1, 2))
    assert (one.coefs != two.coefs).nnz == 0
    assert np.linalg.norm((one.duals @ X).reshape(25, -1, 40), axis=2).max() <= 40**0.5 * (1 + 1e-9)
    for k in range(25):
        assert case.objective(one, k) - case.dual_objective(one, k) <= 1e-6 * one.null_objective


@pytest.mark.parametrize("overlap", ["sum", "latent"])
@pytest.mark.parametrize("limit", ["max_groups", "max_features"])
def test_a_path_ends_before_the_first_lambda_beyond_its_limit(limit, overlap):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(40, 60))
    case = Case(
        X, X[:, :20].sum(axis=1), ogl.Groups.windows(60, 6, 2), {"overlap": overlap, "l1": 0.5}
    )
    whole = case.fit(n_lambdas=30)
    groups = [len(whole.active_groups(k)) for k in range(30)]
    sizes = np.array(groups) if limit == "max_groups" else np.diff(whole.coefs.indptr)
    for most in (0, sizes[8], sizes.max()):
        path, end = case.fit(n_lambdas=30, **{limit: most}), np.argmax([*(sizes > most), True])
        assert len(path.lambdas) == len(path.duals) == end
        assert (path.coefs != whole.coefs[:end]).nnz == 0
    mixed = case.fit(lambdas=whole.lambdas[[3, 29, 0, 8]], **{limit: sizes[:9].max()})
    np.testing.assert_array_equal(mixed.lambdas, whole.lambdas[[3, 0, 8]])
    with pytest.raises(ValueError, match=f"more than {limit}"):
        case.fit(lambdas=whole.lambdas[-1:], **{limit: 1})
