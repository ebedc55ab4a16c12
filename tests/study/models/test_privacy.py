"""What is saved holds no value of a training person, and `validate` still recognises them."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ogl_ext as ogl
from ogl_ext._fit.baselines import baselines_of
from ogl_ext._losses.baseline import Baseline, pooled
from ogl_ext._study.validation.training_samples import has_twin
from places import DATA

pytestmark = [pytest.mark.usefixtures("here"), pytest.mark.filterwarnings("ignore::UserWarning")]

RELEASE = DATA / "release-0.2.0"
PEOPLE = 83
QUICK = {"n_lambdas": 8}


def cohort(seed, rows=PEOPLE, genes=40):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.normal(size=(rows, genes))).add_prefix("G").rename("MRN{}".format)
    return X, (2 * X["G0"] + rng.normal(size=rows)).rename("level")


def survival(seed):
    X, level = cohort(seed)
    return X, np.column_stack([np.exp(-level / 2), np.arange(PEOPLE) % 4 > 0])


def contents(file):
    with np.load(file) as archive:
        arrays = {name: archive[name] for name in archive.files if "seconds" not in name}
    return json.loads(arrays.pop("header").tobytes()), arrays


def has_axis_of_people(file, count=PEOPLE):
    return any(count in array.shape for array in contents(file)[1].values() if array.ndim > 1)


def test_no_saved_model_has_a_row_for_each_person():
    X, y = cohort(0)
    study, cv = ogl.fit_study(X, y, **QUICK), ogl.cross_validate(X, y, [], l1=1, **QUICK)
    study.save("found"), study.path.save("path.npz"), cv.save("cv.npz")
    assert not any(map(has_axis_of_people, ["found/model.npz", "path.npz", "cv.npz"]))
    cv.path.save("asked.npz", duals=True)
    assert np.corrcoef(ogl.load_path("asked.npz").duals[0], y)[0, 1] > 0.99
    estimator = ogl.OverlappingGroupLassoCV(alphas=5).fit(X, y)
    assert estimator.paths_[0].duals.size == pickle.loads(pickle.dumps(cv)).path.duals.size == 0


def test_neither_file_depends_on_the_ids():
    X, y = cohort(0)
    for prefix in "ab":
        ogl.fit_study(X.add_prefix(prefix, axis=0), y.to_numpy(), **QUICK).save(prefix)
    for file in "model.npz", "training-samples.npz":
        np.testing.assert_equal(contents(f"a/{file}"), contents(f"b/{file}"))


def test_a_saved_baseline_hazard_holds_nobodys_time(cli):
    X, y = survival(0)
    study = ogl.fit_study(X, y[:, 1], time=y[:, 0], **QUICK)
    estimator = ogl.OverlappingGroupLassoCox(alpha=0.1).fit(X, y)
    study.save("found")
    kept = pickle.loads(pickle.dumps(estimator))
    for times, _ in baselines_of(ogl.load_path("found/model.npz"))[None], kept._baselines[None]:
        assert len(times) == y[:, 1].sum() and not np.isclose(times[:, None], y[:, 0], 1e-7).any()
    grid = np.linspace(0, 5, 30)
    errors = kept.predict_survival(X, grid) - estimator.predict_survival(X, grid)
    assert 0 < np.abs(errors).mean() < 0.01
    X.to_csv("new.csv")
    cli("predict", "--model", "found", "--data", "new.csv", "--times", 1, "--out", "exact.csv")
    expected = study.predict(X, times=[1])["survival_1"]
    np.testing.assert_allclose(pd.read_csv("exact.csv")["survival_1"], expected)


@pytest.mark.parametrize("events", [1, 2, 5, 23, 400])
def test_pooling_keeps_the_total_and_is_done_once(events):
    rng = np.random.default_rng(events)
    exact = Baseline(np.sort(rng.exponential(size=events)), np.log(rng.random(events).cumsum()))
    once = pooled(exact)
    assert once.log_hazards[-1] == pytest.approx(exact.log_hazards[-1]) and once.times.min() > 0
    assert not np.isin(once.times, exact.times).any()
    np.testing.assert_allclose(pooled(once), once, atol=1e-12)


def test_a_time_that_many_share_stays():
    yearly = Baseline(np.repeat([1.0, 2.0, 3.0], 6), np.log(np.arange(1, 19.0)))
    np.testing.assert_array_equal(pooled(yearly), yearly)


def test_an_earlier_model_opens_whole_and_is_cleaned_when_it_is_saved_again():
    old = ogl.load_path(RELEASE / "model-survival.npz")
    assert (
        old.duals.shape == (6, 60) and contents(RELEASE / "model-survival.npz")[0]["sample_digests"]
    )
    old.save("again.npz")
    header = contents("again.npz")[0]
    assert not has_axis_of_people("again.npz", 60) and "sample_digests" not in header["study"]
    assert not np.isin(
        header["baselines"][0][1], pd.read_csv(RELEASE / "traits.csv")["months"]
    ).all()


def test_a_cleaned_model_predicts_as_it_did(cli):
    ogl.load_path(old := RELEASE / "model-table.npz").save("again.npz")
    data = "--data", RELEASE / "table.csv"
    before, after = (cli("predict", "--model", it, *data) for it in (old, "again.npz"))
    assert after[0] == 0 and after[1] == before[1]


def test_an_earlier_estimator_is_cleaned_when_it_is_pickled_again(monkeypatch):
    monkeypatch.chdir(RELEASE)
    old = pickle.loads(Path("objects.pickle").read_bytes())["regressor cv"]
    assert old.paths_[0].duals.size and not pickle.loads(pickle.dumps(old)).paths_[0].duals.size


def test_an_earlier_model_still_knows_its_training_samples(cli):
    model, cohort = RELEASE / "model-gaps.npz", RELEASE / "gaps"
    status, _, error = cli("validate", "--model", model, "--bfile", cohort)
    assert status == 2 and "60 of the 60 samples have the values of training samples" in error


CHANGES = {
    "renamed": lambda X: X.add_prefix("copy of ", axis=0),
    "rounded": lambda X: X.round(1),
    "with fewer genes": lambda X: X.drop(columns=X.columns[-1]),
    "with a gap": lambda X: X.assign(G39=X["G39"].mask(np.arange(len(X)) == 20)),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_validation_leaves_out_the_training_samples(cli, change):
    (X, y), (new, truth) = cohort(0), cohort(1)
    study = ogl.fit_study(X, y, lambdas=[30])
    study.save("found")
    both = pd.concat([X[:30].assign(level=y), new.assign(level=truth).add_prefix("n", axis=0)])
    CHANGES[change](both.drop(columns="level")).assign(level=both["level"].to_numpy()).to_csv(
        "both.csv"
    )
    command = "validate", "--model", "found", "--data", "both.csv", "--target", "level"
    summary = cli(*command)[1]
    assert "30 of 113 have the values of training samples" in summary
    expected = study.validate(CHANGES[change](new) if change == "rounded" else new, truth)
    assert f"On 83 new samples the model's R² is {expected.value:.3f}" in summary
    assert "On 113 new samples" in cli(*command, "--accept", "training-samples")[1]


def test_training_samples_are_recognised_on_another_scale():
    (X, y), (new, truth) = cohort(0), cohort(1)
    both = 10 + 3 * pd.concat([X, new], ignore_index=True)
    study = ogl.fit_study(X, y, lambdas=[30])
    study.validate(both, np.append(y, truth), rescale=True, out="check")
    assert (
        pd.read_csv("check/predictions.csv")["outcome"].isna().tolist()
        == [True] * 83 + [False] * 83
    )


def test_the_record_of_another_model_is_not_used(cli):
    (X, y), (other, truth) = cohort(0), cohort(1)
    ogl.fit_study(X, y, **QUICK).save("first"), ogl.fit_study(other, truth, **QUICK).save("second")
    shutil.copy("first/model.npz", "second")
    other.assign(level=truth).to_csv("other.csv")
    summary = cli("validate", "--model", "second", "--data", "other.csv", "--target", "level")[1]
    assert "On 83 new samples" in summary and "without a record of its training" in summary


@pytest.mark.parametrize("features", [1, 3, 12, 100])
@pytest.mark.parametrize("kind", ["normal", "correlated", "calls", "sparse"])
def test_strangers_are_not_taken_for_training_samples(kind, features):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(2000, features))
    X = {
        "normal": X,
        "correlated": X / 4 + rng.normal(size=(2000, 1)),
        "calls": rng.binomial(2, 0.3, X.shape),
        "sparse": X * (rng.random(X.shape) < 0.1),
    }[kind]
    assert not has_twin(X[:1000], X[1000:]).any()
    if features == 100:
        assert has_twin(X[:1000], X[:1000]).all()
