"""What --impute fills a gap with, and features that are not what --log takes them for."""

import numpy as np
import pandas as pd
import pytest

import ogl_ext as ogl

pytestmark = [pytest.mark.usefixtures("here"), pytest.mark.filterwarnings("ignore::UserWarning")]

BAIT = np.arange(20) % 2
FIT = {"impute": True, "lambdas": [2], "tol": 1e-10}


def proteins(seed):
    """The first five are far above the limit of detection, 22, only with the bait."""
    levels = np.random.default_rng(0).normal(25, 2, 300)
    X = levels + 0.3 * np.random.default_rng(seed).normal(size=(20, 300))
    X[:, :5] += np.where(BAIT, 26, 18)[:, None] - levels[:5]
    return pd.DataFrame(X).add_prefix("P")


def test_a_protein_that_is_too_low_to_be_seen_gets_a_low_value(cli):
    X, new = (it.where(it > 22) for it in map(proteins, (1, 2)))
    study = ogl.fit_study(X, BAIT, **FIT)
    assert {*study.selected} <= {*X.columns[:5]} and study.selected
    study.save("found"), new.to_csv("new.csv")
    assert cli("predict", "--model", "found", "--data", "new.csv", "--out", "new")[0] == 0
    assert (pd.read_csv("new")["prediction"] == BAIT).all()
    assert (study.predict(new[:1])["prediction"] == 0).all()
    with pytest.raises(ValueError, match="own limit"):
        study.predict(new + 5, rescale=True)
    assert (study.predict(new.fillna(22) + 5, rescale=True)["prediction"] == BAIT).all()
    assert (
        "their feature's mean" in ogl.fit_study(X, BAIT, accept="missing-values", **FIT).summary()
    )


def test_values_that_are_missing_at_random_take_the_mean():
    for seed in range(20):
        X = proteins(seed).mask(np.random.default_rng(seed).random((20, 300)) < 0.1)
        study = ogl.fit_study(X, BAIT, **FIT)
    filled = ogl.fit_study(X.fillna(X.mean()), BAIT, **FIT)
    np.testing.assert_allclose(study.path.coef(0), filled.path.coef(0), atol=1e-6)


def test_gaps_that_follow_the_outcome_are_refused_where_no_level_explains_them():
    X = proteins(1)
    with pytest.raises(ValueError, match="missing mostly for one outcome"):
        ogl.fit_study(
            X.where(X > 19).pipe(lambda it: it - it.mean() + np.arange(300) % 7), BAIT, **FIT
        )


def test_a_code_among_the_features_and_logarithms_with_log_are_refused():
    X = proteins(1) - 12
    with pytest.raises(ValueError, match=r"logarithms already.*accept='logarithms'"):
        ogl.fit_study(X, BAIT, log=True, **FIT)
    X.iloc[3, 7] = -999
    with pytest.raises(ValueError, match="the feature 'P7' has -999"):
        ogl.fit_study(X, BAIT, **FIT)
