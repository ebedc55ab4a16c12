"""The default grid of a command ends once the held-out score has turned."""

import numpy as np
import pandas as pd
import pytest

import ogl_ext as ogl
from ogl_ext._fit import checkpoints
from ogl_ext._select import validation
from ogl_ext._select.grid_ends import steps_to_turn
from ogl_ext._study.options import fitting

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

RNG = np.random.default_rng(0)
X = pd.DataFrame(RNG.normal(size=(90, 60))).add_prefix("g")
SIGNAL, NOISE = X.iloc[:, :4].sum(axis=1).to_numpy(), RNG.normal(size=90)
OUTCOMES = {
    "a measurement": (SIGNAL + NOISE, {}),
    "hardly any noise": (SIGNAL + NOISE / 500, {}),
    "two classes, with a background": (SIGNAL + NOISE > 0, {"background": 0.2}),
    "three classes": (np.array([*"abc"])[np.digitize(SIGNAL + NOISE, [-1, 1])], {}),
    "survival": (np.arange(90) % 4 > 0, {"time": np.exp(-SIGNAL - NOISE)}),
    "a limit": (SIGNAL + NOISE, {"max_groups": 2}),
}


@pytest.mark.parametrize("kind", OUTCOMES)
def test_the_model_is_that_of_the_whole_grid(kind, monkeypatch):
    y, options = OUTCOMES[kind]

    def fit(**more):
        return ogl.fit_study(X, y, "windows:4:1", tol=1e-10, **options, **more)

    early, whole = fit(), fit(n_lambdas=50)
    assert early.step == whole.step
    assert (len(early.path.lambdas) < len(whole.path.lambdas)) == (kind != "a limit")
    assert (len(early.path.lambdas) > 50) == (kind == "hardly any noise")
    np.testing.assert_allclose(early.path.coef(early.step), whole.path.coef(whole.step), atol=1e-4)
    pd.testing.assert_frame_equal(early.held_out, whole.held_out, atol=1e-3)
    for has_room in lambda *_, with_solvers: not with_solvers, lambda *_, with_solvers: False:
        monkeypatch.setattr(validation, "_has_room", has_room)
        tight = fit()
        np.testing.assert_allclose(tight.path.lambdas, early.path.lambdas)
        np.testing.assert_allclose(tight.path.objectives, early.path.objectives, rtol=1e-6)
        pd.testing.assert_frame_equal(tight.held_out, early.held_out, atol=1e-3)


def test_it_resumes_where_it_was(here, stop_after, monkeypatch):
    monkeypatch.setattr(checkpoints, "_SHORTEST_PAUSE", 0)
    monkeypatch.setattr(checkpoints, "_SHARE", np.inf)
    X.assign(y=SIGNAL + NOISE).to_csv("x.csv", index=False)
    command = "fit", "--data", "x.csv", "--target", "y", "--threads", 1, "--tol", 1e-10
    every = stop_after(np.inf, *command, "--out", "whole")[1]
    assert stop_after(100, *command, "--out", "out")[0] == 130 and len(every) < 300
    assert stop_after(np.inf, *command, "--out", "out", "--resume") == (0, every[100:])
    tables = (pd.read_csv(f"{it}/path.csv")["cv_score"] for it in ("out", "whole"))
    np.testing.assert_allclose(*tables, atol=1e-4)


def test_the_coarse_grid_of_a_large_cohort_predicts_as_well(write_plink, monkeypatch):
    monkeypatch.setattr(fitting, "_MANY_GENOTYPES", 1)
    rng = np.random.default_rng(0)
    calls = rng.binomial(2, 0.3, (5000, 400)) * 1.0
    y = calls[:, :40] @ rng.normal(size=40) / 8 + rng.normal(size=5000)
    people = ogl.read_plink(write_plink(calls))
    coarse, fine = ogl.fit_study(people, y), ogl.fit_study(people, y, n_lambdas=50)
    assert 2 * len(coarse.path.lambdas) < len(fine.path.lambdas)
    assert coarse.performance.value == pytest.approx(fine.performance.value, abs=0.001)


def test_a_flat_or_a_slowly_rising_score_has_not_turned():
    folds, steps = np.linspace(0.9, 1.1, 5)[:, None], np.arange(30)
    for patience in 1, 8:
        assert steps_to_turn(folds * np.zeros(30), patience) == patience
        assert steps_to_turn(folds * (1 - 0.76**steps), patience) == min(patience, 4)
    assert steps_to_turn(-folds * (steps - 10.0) ** 2, 1) == 11 - 30


def test_only_a_clear_rise_and_a_clear_fall_shorten_the_wait():
    alike, unlike = np.array([[0.9, 1, 1, 1, 1.1], [-2, -2, 3, 3, 3]])[..., None]
    rise, fall = np.minimum(np.arange(30), 10), np.maximum(np.arange(30) - 10, 0)
    assert 30 + steps_to_turn(alike * rise - alike * fall, 8) == 11 + 4
    assert 30 + steps_to_turn(alike * rise - unlike * fall, 8) == 11 + 8
    assert 30 + steps_to_turn(unlike * rise - alike * fall, 8) == 11 + 8


def test_one_fold_cannot_end_the_grid_on_which_it_is_graded():
    scores = np.linspace(0.9, 1.1, 5)[:, None] * np.arange(30.0)
    scores[0] *= -10
    assert steps_to_turn(scores, 8) == 8
