"""Inputs that break other solvers: each gives the right value, or a clear error."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

import ogl_ext as ogl
from oracle import MODES, Case

RNG = np.random.default_rng(0)
X = RNG.integers(0, 3, (30, 12)).astype(float)
Y = X[:, :3].sum(axis=1) + RNG.normal(size=30)
GROUPS = ogl.Groups.windows(12, 4, 2)


def fit(X=X, y=Y, groups=GROUPS, **options):
    return ogl.fit_path(X, y, groups, **{"n_lambdas": 5, "tol": 1e-10, "l1": 0.5} | options)


def assert_same(path, expected):
    np.testing.assert_allclose(path.coefs.toarray(), expected.coefs.toarray(), atol=1e-6)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("order", [[4, 3, 2, 1, 0], [2, 0, 4, 2, 1], [4], [0, 1, 2, 3, 4]])
def test_lambdas_in_any_order(order, mode):
    whole = fit(screening=mode)
    path = fit(lambdas=whole.lambdas[order], screening=mode)
    np.testing.assert_array_equal(path.lambdas, whole.lambdas[order])
    exact = order == sorted(order) and len(order) == 5
    np.testing.assert_allclose(
        path.coefs.toarray(), whole.coefs.toarray()[order], atol=0 if exact else 1e-6
    )


def test_extreme_lambdas():
    top = ogl.lambda_max(X, Y, GROUPS, l1=0.5)
    path = fit(lambdas=[1e8 * top, 1e-8 * top])
    assert not path.coef(0).any()
    np.testing.assert_allclose(path.coef(1), np.linalg.lstsq(X, Y, rcond=None)[0], atol=1e-4)
    wide = fit(X[:6], Y[:6], lambdas=[1e-8 * top])
    np.testing.assert_allclose(wide.predict(X[:6])[:, 0], Y[:6], atol=1e-4)


def scrambled(matrix):
    """Each entry as two halves, with the rows of each column in descending order."""
    csc = sp.csc_array(matrix)
    order = np.concatenate(
        [np.arange(a, b)[::-1] for a, b in zip(csc.indptr, csc.indptr[1:], strict=False)]
    ).repeat(2)
    return sp.csc_array((csc.data[order] / 2, csc.indices[order], 2 * csc.indptr), shape=csc.shape)


def wide_indices(matrix):
    csc = sp.csc_array(matrix)
    csc.indices, csc.indptr = csc.indices.astype(np.int64), csc.indptr.astype(np.int64)
    return csc


@pytest.mark.parametrize(
    "convert",
    [
        *(lambda a, t=t: a.astype(t) for t in ("i1", "u8", "f2", "f4", ">f8", ">f4", object)),
        lambda a: np.frombuffer(a.tobytes()).reshape(a.shape),
        lambda a: np.frombuffer(b"x" + a.tobytes(), offset=1).reshape(a.shape),
        lambda a: np.repeat(a, 2, axis=1)[:, ::2],
        lambda a: a[::-1].copy()[::-1],
        lambda a: np.asfortranarray(np.vstack([a, a]))[:30],
        np.ndarray.tolist,
        pd.DataFrame,
        sp.coo_array,
        sp.csr_matrix,
        sp.lil_array,
        scrambled,
        wide_indices,
    ],
)
def test_every_storage_gives_the_same_path_and_is_left_unchanged(convert):
    data = convert(X)
    before = repr(vars(data).get("indices") if sp.issparse(data) else np.asarray(data).tolist())
    options = {"fit_intercept": True, "standardize": True}
    assert_same(fit(data, **options), fit(**options))
    assert before == repr(
        vars(data).get("indices") if sp.issparse(data) else np.asarray(data).tolist()
    )
    expected = ogl.OverlappingGroupLasso(GROUPS).fit(X, Y).predict(X)
    np.testing.assert_allclose(
        ogl.OverlappingGroupLasso(GROUPS).fit(data, Y).predict(data), expected, atol=1e-5
    )


def test_booleans_and_a_column_of_y():
    assert_same(fit(X > 0, Y[:, None]), fit((X > 0) * 1.0))


@pytest.mark.parametrize("mode", ["auto", "ols"])
@pytest.mark.parametrize("intercept", [False, True])
def test_constant_zero_and_duplicate_columns(intercept, mode):
    data = X.copy()
    data[:, 4], data[:, 5], data[:, 6] = 0.1, 0, data[:, 0]
    case = Case(data, Y, GROUPS, {"fit_intercept": intercept})
    path = case.fit(n_lambdas=4, screening=mode)
    case.check(path)
    assert path.coef(-1)[5] == 0 and (path.coef(-1)[4] == 0) == intercept
    assert fit(data, standardize=True).coef(-1)[4] == 0


@pytest.mark.parametrize("storage", [np.ascontiguousarray, np.asfortranarray, sp.csc_array])
@pytest.mark.parametrize("loss", ["squared", "logistic"])
def test_a_huge_mean_changes_only_the_intercept(storage, loss):
    y, options = (
        np.median(Y) < Y,
        {"fit_intercept": True, "standardize": True, "loss": loss, "tol": 1e-7},
    )
    path, expected = fit(storage(X + 1e6), y, **options), fit(X, y, **options)
    np.testing.assert_allclose(path.predict(X + 1e6), expected.predict(X), atol=1e-4)


def test_columns_whose_scales_differ_by_1e8():
    scales = np.logspace(-4, 4, 12)
    np.testing.assert_allclose(
        fit(X * scales, standardize=True).coefs.toarray() * scales,
        fit(standardize=True).coefs.toarray(),
        atol=1e-6,
    )
    case = Case(X * scales, Y, GROUPS, {"l1": 0.5})
    path = case.fit(n_lambdas=9, lambda_min_ratio=1e-8)
    for k in range(9):
        assert case.objective(path, k) - case.dual_objective(path, k) <= 1e-6 * path.null_objective
    case.check(path, [4])


@pytest.mark.parametrize("factor", [1e-8, 1e8])
@pytest.mark.parametrize("mode", ["auto", "sols"])
def test_scaling_y_or_x_scales_the_solution(factor, mode):
    expected = fit().coefs.toarray()
    np.testing.assert_allclose(
        fit(y=Y * factor, screening=mode).coefs.toarray() / factor, expected, atol=1e-6
    )
    np.testing.assert_allclose(
        fit(X * factor, screening=mode).coefs.toarray() * factor, expected, atol=1e-6
    )


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("level", [0, 0.3])
def test_a_constant_response_gives_the_null_model(level, mode):
    path = fit(y=np.full(30, level), fit_intercept=level != 0, screening=mode)
    assert path.coefs.nnz == 0 and path.converged.all()
    np.testing.assert_allclose(path.intercepts, level)


def test_one_row_and_one_column():
    assert fit([[2.0]], [3.0], [[0]], lambdas=[1]).coef(0) == pytest.approx([(6 - 1.5) / 4])
    for case in (Case(X[:1], Y[:1], GROUPS), Case(X[:, :1], Y, ogl.Groups([[0]]))):
        case.check(case.fit(n_lambdas=3))


def test_separable_classes():
    case = Case(X, (X[:, 0] > 0) * 1.0, GROUPS, {"loss": "logistic", "fit_intercept": True})
    case.check(case.fit(n_lambdas=4, lambda_min_ratio=1e-6), [1, 2])
    with pytest.raises(ValueError, match="separate the classes"):
        case.fit(covariates=X[:, 0])


def test_dependent_covariates_and_zero_weights_are_honoured():
    weights = [0, 0, 1e-4, 1e4, 1]
    covariates = np.column_stack([np.ones(30), X[:, 0], X[:, 0]])
    case = Case(
        X, Y, ogl.Groups(GROUPS, weights=weights), {"covariates": covariates, "fit_intercept": True}
    )
    path = case.fit(n_lambdas=4)
    case.check(path)
    assert path.coef(0)[1:4].all() and not path.coef(0)[4:].any()


@pytest.mark.parametrize("mode", ["auto", "ols"])
@pytest.mark.parametrize(
    "lists",
    [[range(1000)], [range(k + 1) for k in range(1000)], [[0, 1 + k % 999] for k in range(10_000)]],
    ids=["one group", "deep", "hub"],
)
def test_extreme_structures(lists, mode):
    rng = np.random.default_rng(0)
    data = rng.normal(size=(20, 1000))
    path = ogl.fit_path(data, data[:, -1], lists, n_lambdas=3, lambda_min_ratio=0.5, screening=mode)
    lam, beta = path.lambdas[-1], path.coef(-1)
    step = 1 / np.linalg.norm(data, 2) ** 2
    moved = ogl.prox(beta + step * data.T @ (data[:, -1] - data @ beta), lists, lam * step)
    assert beta.any() and np.linalg.norm(moved - beta) < 1e-4 * np.linalg.norm(beta)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("overlap", ["sum", "latent"])
def test_infinite_weights_equal_dropped_columns(overlap, mode):
    groups = ogl.Groups([range(4), range(2, 8), range(6, 12), [11]], weights=[np.inf, 1, 2, np.inf])
    l1 = np.where(np.arange(12) == 7, np.inf, 0.3)
    # In the latent model a feature can still enter through another of its groups.
    kept = [4, 5, 6, 8, 9, 10] if overlap == "sum" else [2, 3, 4, 5, 6, 8, 9, 10, 11]
    lists = [np.flatnonzero(np.isin(kept, g)) for g in (groups[1], groups[2])]
    case = Case(X[:, kept], Y, ogl.Groups(lists, weights=[1, 2]), {"l1": 0.3, "overlap": overlap})
    path = fit(groups=groups, l1=l1, overlap=overlap, screening=mode)
    assert path.lambdas[0] == pytest.approx(case.dual_norm(Y), rel=1e-7)
    np.testing.assert_allclose(path.coef(-1)[kept], case.optimum(path.lambdas[-1])[1], atol=1e-5)
    assert not np.delete(path.coef(-1), kept).any()


def test_infinite_weights_in_the_prox_the_rules_and_the_estimators():
    groups = ogl.Groups([[0, 1], [1, 2, 3]], weights=[np.inf, 1])
    np.testing.assert_allclose(ogl.prox([9, 9, 3, 4], groups, 1), [0, 0, 2.4, 3.2])
    found = ogl.screen(np.eye(4), [9, 9, 3, 4], groups, 4.0, 4.5, np.ones(4))
    assert found.discarded_features.tolist() == [True, True, False, False]
    assert ogl.lambda_prime(np.eye(4), [9, 9, 3, 4], groups) >= 5
    for ratio, barred in ((0, [0, 1]), (0.5, [0, 1, 2]), (1, [2])):
        model = ogl.OverlappingGroupLasso(groups, l1_ratio=ratio, l1_weights=[1, 1, np.inf, 1])
        assert np.flatnonzero(model.fit(X[:, :4], Y).coef_ == 0).tolist() == barred


def spoiled(array, place, value):
    copy = array.copy()
    copy[place] = value
    return copy


def jittered(dtype):
    """0.3, but for a last bit that happens to follow y."""
    return np.where(np.median(Y) < Y, dtype(0.3), np.nextafter(dtype(0.3), dtype(1)))


@pytest.mark.parametrize(
    "data",
    [
        *(
            np.column_stack([jittered(t), X[:, 1:].astype(t)])
            for t in (np.float16, np.float32, float)
        ),
        sp.csc_array(np.column_stack([jittered(np.float32), X[:, 1:].astype(np.float32)])),
        pd.DataFrame(X).add_prefix("x").assign(x0=jittered(np.float32)),
    ],
    ids=["float16", "float32", "float64", "sparse", "mixed table"],
)
def test_a_column_that_is_constant_but_for_rounding(data):
    options = {"fit_intercept": True, "standardize": True}
    assert_same(fit(data, **options), fit(spoiled(X, (slice(None), 0), 0.3), **options))
    assert ogl.OverlappingGroupLasso(standardize=True).fit(data, Y).coef_[0] == 0
    assert ogl.OverlappingGroupLasso(unpenalized=[0]).fit(data, Y).coef_[0] == 0


def test_a_covariate_that_is_constant_but_for_rounding():
    assert_same(fit(covariates=jittered(np.float32), fit_intercept=True), fit(fit_intercept=True))


def test_small_but_real_differences_in_float32_are_kept():
    options = {"fit_intercept": True, "standardize": True}
    assert_same(fit((X + 1e5).astype(np.float32), **options), fit(**options))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"X": spoiled(X, (3, 5), np.nan)}, r"X\[3, 5\] is NaN"),
        ({"X": np.asfortranarray(spoiled(X, (0, 2), np.inf))}, r"X\[0, 2\] is inf"),
        ({"X": sp.csr_array(spoiled(X, (7, 1), -np.inf))}, r"X\[7, 1\] is -inf"),
        ({"X": X * 1e200}, "rescale"),
        ({"X": X[0]}, "X must be a matrix"),
        ({"X": X + 1j}, "real numbers"),
        ({"X": np.ma.masked_equal(X, 0)}, "masked"),
        ({"y": spoiled(Y, 4, np.nan)}, r"y\[4\] is NaN"),
        ({"y": Y[1:]}, "y has shape"),
        ({"loss": "logistic"}, "two classes"),
        ({"lambdas": [1, -1]}, r"lambdas\[1\]"),
        ({"lambdas": [1, 0]}, r"lambdas\[1\] is 0"),
        ({"lambdas": []}, "lambdas"),
        ({"l1": -1}, "l1 is -1"),
        ({"l1": [1, 2]}, "l1 has shape"),
        ({"l1": 0, "groups": [[0, 1]]}, r"l1 > 0.*with_singletons.*covariates="),
        ({"groups": ogl.Groups.blocks(9)}, "for 9 features"),
        ({"sample_weight": np.zeros(30)}, "sample_weight"),
        ({"covariates": np.ones((3, 2))}, "covariates has shape"),
        ({"screening": "fast"}, "screening must be one of"),
        ({"window": 50}, "window"),
        ({"tol": 0}, "tol"),
        ({"n_threads": 0}, "n_threads"),
        ({"fit_intercept": "no"}, "fit_intercept"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        fit(**arguments)


@pytest.mark.parametrize(
    "arguments",
    [{"n_lambdas": 10**13}, {"X": np.broadcast_to(np.int8(1), (10**7, 10**7))}],
)
def test_what_cannot_fit_in_memory_is_refused_with_its_size(arguments):
    with pytest.raises(MemoryError, match="GB"):
        fit(**arguments)
