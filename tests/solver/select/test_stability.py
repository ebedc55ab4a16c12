"""Stability selection."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.special import expit

import ogl_ext as ogl
from ogl_ext._losses import LOSSES
from ogl_ext._select import stability
from ogl_ext._select.resampling import Resampling

RNG = np.random.default_rng(0)
X = RNG.normal(size=(120, 200))
ETA = X[:, 30:35].sum(axis=1) / 1.5
Y = ETA + RNG.normal(size=120)
GROUPS = ogl.Groups({f"set {k}": range(5 * k, 5 * k + 5) for k in range(40)})
QUICK = {"n_subsamples": 10, "max_groups": 2, "fit_intercept": True, "n_lambdas": 30}
OUTCOMES = {
    "squared": np.column_stack([Y, RNG.normal(size=120) - ETA]),
    "logistic": np.where(Y > 0, "ill", "well"),
    "hinge": Y > 0,
    "multinomial": np.digitize(Y, [-1, 1]),
    "poisson": RNG.poisson(np.exp(ETA / 2)),
    "cox": np.column_stack([RNG.exponential(np.exp(-ETA)), RNG.random(120) < 0.7]),
}


@pytest.mark.parametrize("loss", LOSSES)
def test_the_true_group_comes_first_with_every_loss(loss):
    found = ogl.stability(X, OUTCOMES[loss], GROUPS, loss=loss, **QUICK | {"n_subsamples": 6})
    assert found.selected[0] == "set 6" and found.frequencies[6] == 1
    assert found.frequencies.sum() == pytest.approx(2)


def test_a_half_records_the_first_groups_of_its_own_path(monkeypatch):
    halves, first_to_enter = [], stability._first_to_enter
    monkeypatch.setattr(
        stability,
        "_first_to_enter",
        lambda m, rows, *rest: halves.append(rows) or first_to_enter(m, rows, *rest),
    )
    y, options = np.arange(120) < 14, {"loss": "logistic", "fit_intercept": True, "n_lambdas": 600}
    found = ogl.stability(X, y, list(GROUPS), n_jobs=1, n_subsamples=4, max_groups=3, **options)
    frequencies = np.zeros(40)
    for rows in halves[:4]:
        assert (len(rows), y[rows].sum()) == (60, 7)
        path = ogl.fit_path(X[rows], y[rows], list(GROUPS), max_groups=9, **options)
        entered = (g for k in range(len(path.lambdas)) for g in path.active_groups(k))
        frequencies[[*dict.fromkeys(entered)][:3]] += 1 / 4
    assert sorted([*halves[0], *halves[1]]) == [*range(120)]
    np.testing.assert_allclose(found.frequencies, frequencies)


def test_the_seed_decides_and_the_threads_do_not():
    one, two = (ogl.stability(X, Y, GROUPS, n_threads=n, **QUICK) for n in (1, 2))
    sparse = pickle.loads(pickle.dumps(ogl.stability(sp.csc_array(X), Y, GROUPS, **QUICK)))
    for other in two, sparse:
        assert (one.frequencies == other.frequencies).all() and one.threshold == other.threshold
    assert (
        ogl.stability(X, Y, GROUPS, random_state=1, **QUICK).frequencies != one.frequencies
    ).any()
    assert sparse.plot().get_yticklabels()[0].get_text() == "set 6"


def test_fewer_false_groups_take_a_higher_threshold():
    strict, lax = (ogl.stability(X, Y, GROUPS, expected_false=e, **QUICK) for e in (0.2, 5))
    assert (
        strict.threshold > lax.threshold and lax.selected[: len(strict.selected)] == strict.selected
    )


@pytest.mark.parametrize("loss", ["squared", "logistic"])
def test_a_confounder_that_is_a_covariate_selects_nothing_more(loss):
    counts, options = [], QUICK | {"loss": loss, "n_subsamples": 8, "n_lambdas": 12}
    for seed in range(14):
        rng = np.random.default_rng(seed)
        site = rng.normal(size=60)
        data = rng.normal(size=(60, 60)) + np.outer(site, 2 * (np.arange(60) < 10))
        y = 3 * site + rng.normal(size=60) if loss == "squared" else rng.random(60) < expit(site)
        groups = ogl.Groups.blocks(60, 5).calibrated(data, site)
        found = ogl.stability(
            data, y, groups, covariates=site, standardize=True, random_state=seed, **options
        )
        counts.append(len(found.selected))
    assert 0 < np.mean(counts) <= 1 + 2 * np.std(counts) / np.sqrt(len(counts))


@pytest.mark.parametrize("loss", LOSSES)
def test_permutations_keep_what_the_covariates_explain_and_lose_the_rest(loss):
    rng, rows = np.random.default_rng(0), 4000
    eta, own = rng.normal(size=(2, rows))
    values = (
        np.column_stack([eta + own, np.ones(rows), np.arange(rows) % 3])
        if loss == "cox"
        else eta + own
    )
    mixed = Resampling(LOSSES[loss], values, np.ones(rows)).permuted(eta[:, None], rng)
    if loss == "cox":
        assert (mixed[:, 2] == values[:, 2]).all()
        values, mixed = values[:, 0], mixed[:, 0]
    assert loss == "squared" or sorted(mixed) == sorted(values)
    np.testing.assert_allclose(np.cov([mixed, eta, own])[0, 1:], [1, 0], atol=0.08)


def test_halves_that_cannot_be_fitted_are_counted():
    with pytest.warns(UserWarning, match="5 of 10 halves are left out: .* lack a class"):
        ogl.stability(X, np.arange(120) == 3, GROUPS, loss="logistic", **QUICK)


def test_a_constant_response_selects_nothing():
    assert ogl.stability(X, np.ones(120), GROUPS, **QUICK).selected == []


def test_it_says_when_halves_do_not_converge():
    with pytest.warns(ogl.ConvergenceWarning, match="halves did not converge"):
        ogl.stability(X, Y, GROUPS, max_iter=1, screening="none", tol=1e-12, **QUICK)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"expected_false": 0}, "expected_false must be a number above 0"),
        ({"expected_false": 1e-9}, "too many permutations"),
        ({"n_subsamples": 1}, "n_subsamples must be an integer of at least 2"),
        ({"random_state": -1}, "random_state must be"),
        ({"groups": [], "l1": 1}, "needs penalised groups"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(ValueError, match=message):
        ogl.stability(**{"X": X, "y": Y, "groups": GROUPS} | change)
