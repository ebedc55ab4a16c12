"""No rule discards a coefficient that is nonzero at the optimum."""

import numpy as np
import pytest

import ogl_ext as ogl
from campaign import discards
from oracle import MODES, random_case

RULES = [("gdpp", None), ("sols", None), ("ols", None), ("ols", 3)]


@pytest.mark.parametrize("seed", range(30))
def test_rules_are_safe_and_ordered(seed):
    case = random_case(seed)
    previous = case.lambda_max() * [1, 0.8, 0.5][seed % 3]
    lam = previous * [0.99, 0.9][seed % 2]
    nonzero = np.abs(case.optimum(lam)[1]) > 1e-6
    exact, sloppy = (
        case.fit(lambdas=[previous], tol=t, screening="none").coef(0) for t in (1e-10, 1e-2)
    )
    for coef in (exact, sloppy, 0 * exact, -exact):
        gdpp, sols, ols, windowed = (
            ogl.screen(
                case.X, case.y, case.groups, lam, previous, coef, rule=r, window=w, **case.options
            )
            for r, w in RULES
        )
        for found in (gdpp, sols, ols, windowed):
            assert not (found.discarded_features & nonzero).any()
            assert (found.discarded_features >= gdpp.discarded_features).all()
        assert (ols.discarded_groups >= sols.discarded_groups).all()


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("tol", [1e-2, 1e-6])
def test_paths_are_safe_and_auto_discards_the_most(seed, tol):
    case = random_case(seed)
    lambdas = case.lambda_max() * 0.93 ** np.arange(1, 7)
    nonzero = np.abs([case.optimum(lam)[1] for lam in lambdas]) > 1e-6
    counts = {}
    for mode in MODES:
        masks = discards(case, case.X, lambdas, mode, tol)
        assert not (masks & nonzero).any()
        counts[mode] = masks.sum(axis=1)
    assert not counts["none"].any() and (counts["auto"] >= counts["ols"]).all()


@pytest.mark.parametrize("window", [None, 50])
def test_the_printed_break_would_be_unsafe(window):
    X, y, groups = np.eye(3), [6, 8, 0], [[0, 1, 2], [0, 1]]
    assert not ogl.screen(X, y, groups, 3.1, 3.2, np.zeros(3), window=window).discarded_groups.any()
    path = ogl.fit_path(X, y, groups, lambdas=[3.2, 3.1], screening="ols", window=window, tol=1e-12)
    np.testing.assert_allclose(path.coef(1), [0.147948, 0.197264, 0], atol=1e-6)


@pytest.mark.parametrize("rule", ["gdpp", "sols"])
def test_rules_match_their_formulas(rule):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(200, 120))
    y, groups = X[:, :8].sum(axis=1), ogl.Groups.windows(120, 6, 2)
    previous = 1.01 * ogl.lambda_max(X, y, groups, l1=1)
    lam = 0.95 * previous
    left = np.maximum(np.abs(X.T @ y) / previous - (rule == "sols"), 0)
    radius = np.linalg.norm(y) * (1 / lam - 1 / previous)
    expected = [
        np.linalg.norm(left[g]) < len(g) ** 0.5 - np.linalg.norm(X[:, g]) * radius for g in groups
    ]
    found = ogl.screen(X, y, groups, lam, previous, np.zeros(120), l1=1, rule=rule)
    assert found.discarded_groups.tolist() == expected and 0 < sum(expected) < len(groups)


def test_a_window_misses_subgroups_that_are_far_ahead():
    groups = ogl.Groups([range(6), [0], [1], [2], [4, 5]], weights=[1, 1, 1, 1, 3])
    arguments = np.eye(6), [0, 0, 0, 0, 2, 2], groups, 1.0, 1.0, np.zeros(6)
    passed = [ogl.screen(*arguments, window=w).discarded_groups[0] for w in (3, 4, None)]
    assert passed == [False, True, True]


def test_screening_stops_after_a_step_that_discards_nothing():
    case = random_case(0)
    top = case.lambda_max()
    close = case.fit(lambdas=top * np.array([0.999, 0.998]), screening="ols").n_discarded
    after_leap = case.fit(lambdas=top * np.array([0.3, 0.29999]), screening="ols").n_discarded
    assert close.all() and not after_leap.any()
