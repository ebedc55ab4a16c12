"""The held-out figure, its interval, and the verdict."""

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter
from lifelines.utils import concordance_index
from sklearn.metrics import d2_tweedie_score, r2_score, roc_auc_score

import ogl_ext as ogl
from ogl_ext._losses import LOSSES

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

RNG = np.random.default_rng(0)
ETA = RNG.normal(size=(120, 1)).round(1)
Y, COUNTS = ETA[:, 0] + RNG.normal(size=120), RNG.integers(0, 4, (120, 2)) * 1.0
ONE_FOLD, QUICK = np.ones(120, int), {"n_lambdas": 12, "lambda_min_ratio": 0.05, "n_threads": 1}


def measured(loss, values, eta, folds=ONE_FOLD, baseline=0.0):
    """With the weights in the second column of COUNTS."""
    ratio = LOSSES[loss].field_terms(values, eta, COUNTS, folds, np.full(eta.shape, baseline))
    return ratio.summed(COUNTS).each()[1]


def test_the_measures_of_each_field():
    weights = {"sample_weight": COUNTS[:, 1]}
    mean = np.average(Y, weights=COUNTS[:, 1])
    assert measured("squared", Y, ETA, baseline=mean) == pytest.approx(r2_score(Y, ETA, **weights))
    assert measured("logistic", 1.0 * (Y > 0), ETA) == pytest.approx(
        roc_auc_score(Y > 0, ETA, **weights)
    )
    three, each = np.digitize(Y, [-1, 1]), ETA * [-1, 0.1, 1]
    chances = np.exp(each) / np.exp(each).sum(axis=1, keepdims=True)
    assert measured("multinomial", three, each) == pytest.approx(
        roc_auc_score(three, chances, multi_class="ovr", **weights)
    )
    counts = np.exp(Y / 2).round()
    rate = np.log(np.average(counts, weights=COUNTS[:, 1]))
    assert measured("poisson", counts, ETA / 2, baseline=rate) == pytest.approx(
        d2_tweedie_score(counts, np.exp(ETA / 2), power=1, **weights)
    )
    times, rows = np.column_stack([np.exp(-Y), Y % 1 < 0.7, 0 * Y]), np.arange(120)
    rows = np.repeat(rows, COUNTS[:, 1].astype(int))
    assert measured("cox", times, ETA) == pytest.approx(
        concordance_index(times[rows, 0], -ETA[rows, 0], times[rows, 1])
    )


@pytest.mark.parametrize("loss", ["logistic", "cox"])
def test_samples_are_compared_only_within_their_fold(loss):
    values = np.column_stack([np.exp(-Y), Y % 1 < 0.7, 0 * Y]) if loss == "cox" else 1.0 * (Y > 0)
    folds = np.arange(120) % 4
    shifted = ETA + 100 * folds[:, None]
    assert measured(loss, values, shifted, folds) == measured(loss, values, ETA, folds) > 0.7


def test_a_draw_is_scored_by_its_own_partial_likelihood():
    values = np.column_stack([np.exp(-Y), Y % 1 < 0.7, np.arange(120) % 3])
    weights = np.minimum(COUNTS, 1)
    table = pd.DataFrame(values, columns=["time", "event", "stratum"]).assign(x=ETA)
    fit = CoxPHFitter().fit(table[weights[:, 1] > 0], "time", "event", strata="stratum")
    eta = (ETA * [0, fit.params_["x"]])[..., None]
    found = LOSSES["cox"].drawn_scores(values, eta, weights)[1, 1] * weights[:, 1].sum()
    assert found == pytest.approx(fit.log_likelihood_)


def correlated(rng, samples):
    return rng.normal(size=(samples, 4)) @ np.kron(np.eye(4), np.ones(10)) + rng.normal(
        size=(samples, 40)
    )


def study_of(X, score, loss, rng, **options):
    if loss == "cox":
        score, options["time"] = rng.random(len(X)) < 0.7, np.exp(-score)
    target = score > 0 if loss == "logistic" else score
    return ogl.fit_study(X, target, "blocks:4", loss=loss, **QUICK, **options)


@pytest.mark.parametrize("loss", ["squared", "logistic", "cox"])
@pytest.mark.slow
def test_noise_is_seldom_better_than_the_null_and_a_signal_is(loss):
    rng, found = np.random.default_rng(0), {0: [], 1: []}
    for strength in [0] * 60 + [1] * 10:
        X = correlated(rng, rng.integers(60, 120))
        score = strength * X[:, 0] + rng.normal(size=len(X))
        found[strength].append(study_of(X, score, loss, rng).performance)
    assert np.mean([it.better for it in found[0]]) <= 0.075
    assert np.mean([it.better for it in found[1]]) >= 0.9
    assert np.mean([it.value - it.null for it in found[0]]) < 0.02


def test_the_interval_covers_what_new_samples_give():
    rng, covered, errors = np.random.default_rng(0), [], []
    for _ in range(60):
        X = correlated(rng, 2100)
        y = X[:, 0] + X[:, 10] + 2 * rng.normal(size=2100)
        study = study_of(X[:100], y[:100], "squared", rng)
        new, found = r2_score(y[100:], study.predict(X[100:])["prediction"]), study.performance
        covered.append(found.low <= new <= found.high)
        errors.append(found.value - new)
    assert np.mean(covered) >= 0.9 and -0.07 < np.mean(errors) < 0.01


@pytest.mark.parametrize("loss", ["squared", "logistic", "cox"])
def test_the_blocks_of_a_large_study_give_what_its_clusters_would(loss, monkeypatch):
    rng, found = np.random.default_rng(0), []
    X, family = correlated(rng, 3000), np.arange(3000) // 2
    score = X[:, 0] + 2 * rng.normal(size=1500)[family]
    for most in 1000, 2000:
        monkeypatch.setattr("ogl_ext._select.performance._MOST_DRAWN_SINGLY", most)
        study = study_of(X, score, loss, np.random.default_rng(1), clusters=family)
        found.append(study.performance)
    blocks, clusters = found
    width = clusters.high - clusters.low
    assert blocks.value == pytest.approx(clusters.value, abs=width / 5) and blocks != clusters
    assert blocks.high - blocks.low == pytest.approx(width, rel=0.3)


@pytest.mark.parametrize(("samples", "folds"), [(1200, 5), (30, 30)])
@pytest.mark.slow
def test_noise_does_not_pass_where_blocks_or_folds_are_drawn(samples, folds):
    rng, better = np.random.default_rng(0), []
    for _ in range(40):
        study = study_of(
            correlated(rng, samples), rng.normal(size=samples), "logistic", rng, cv=folds
        )
        better.append(study.performance.better)
    assert np.mean(better) <= 0.075 and ("AUC" in study.performance.measure) == (folds == 5)


def test_a_perfect_record_claims_no_certainty():
    X = correlated(np.random.default_rng(0), 20)
    X[:10, 0] += 30
    found = ogl.fit_study(X, np.repeat(["a", "b"], 10), **QUICK).performance
    assert (found.value, found.high, found.better) == (1, 1, True)
    assert found.low == pytest.approx(0.025**0.1)  # ten right out of ten, by Clopper and Pearson


def test_the_files_and_a_study_without_folds(tmp_path):
    X = pd.DataFrame(correlated(np.random.default_rng(1), 120), index=np.arange(120) + 500)
    status = np.where(X[0] + Y > 0, "ill", "well")
    study = ogl.fit_study(X, status, out=tmp_path, **QUICK)
    (row,) = pd.read_csv(tmp_path / "performance.csv").to_dict("records")
    assert [*row] == ["measure", "value", "low", "high", "null", "better"]
    assert row == pytest.approx(vars(study.performance)) and row["null"] == 0.5
    held_out = pd.read_csv(tmp_path / "held_out.csv", index_col="sample")
    pd.testing.assert_frame_equal(study.held_out, held_out)
    assert [*held_out] == ["fold", "outcome", "prediction", "probability", "probability_well"]
    assert held_out.index.equals(X.index) and (held_out["outcome"] == status).all()
    assert held_out["fold"].value_counts().to_dict() == dict.fromkeys(range(1, 6), 24)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for text in study.summary(), page:
        assert f"{row['low']:.3f} to {row['high']:.3f}" in text
    study = ogl.fit_study(X, status, cv=0, out=tmp_path, overwrite=True, **QUICK)
    assert study.performance is None and study.held_out is None
    assert not {"performance.csv", "held_out.csv"} & {file.name for file in tmp_path.iterdir()}
