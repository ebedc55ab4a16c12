"""Outcomes that are not what they seem: codes for missing, controls, tissues and units."""

import numpy as np
import pandas as pd
import pytest

import ogl_ext as ogl
from ogl_ext._study.checks.missing_codes import without_missing_codes
from ogl_ext._study.checks.reference import control_class
from small_study import DIED, MONTHS, N, X, Y, expected, features, write_data, write_traits

pytestmark = [pytest.mark.usefixtures("here"), pytest.mark.filterwarnings("ignore::UserWarning")]
ONE_FIT = {"lambdas": [1], "tol": 1e-12}
FIRST = np.arange(N) < 4


@pytest.mark.parametrize("code", [-9, -99, -999, -9999])
def test_a_negative_code_is_read_as_missing(fitted, code):
    study = "--data", write_data(y=np.where(FIRST, code, Y - Y.min())), "--target", "y"
    assert features(fitted(*study)) == expected(Y, ~FIRST)
    assert f"4 samples have {code}" in fitted.summary
    fitted(*study, "--accept", "missing-codes")
    assert "60 used" in fitted.summary


def test_codes_in_a_covariate_and_in_a_time():
    age = pd.Series(np.where(FIRST, -999, np.linspace(20, 80, N)), X.index, name="age")
    assert "56 used" in ogl.fit_study(X, Y, covariates=age, **ONE_FIT).summary()
    times = np.where(FIRST, -9, MONTHS)
    assert "56 used" in ogl.fit_study(X, DIED, time=times, **ONE_FIT).summary()


@pytest.mark.parametrize(("y", "code"), [(Y, 999), (Y, 9999), (1 * (Y.mean() < Y), 9)])
def test_a_positive_code_is_refused(y, code):
    with pytest.raises(ValueError, match=f"4 samples have {code}.*accept='missing-codes'"):
        ogl.fit_study(X, np.where(FIRST, code, y), **ONE_FIT)


def test_real_values_are_no_codes():
    rng = np.random.default_rng(0)
    for _ in range(200):
        ages, changes = rng.integers(20, 100, 80), rng.normal(0, 5, 80).round()
        visits, calls = rng.negative_binomial(1, 0.05, 80), rng.choice([-1, *[0] * 20, 1], 80)
        for values in ages, changes, visits, calls, np.repeat([1, 3, 9], 10):
            assert not np.isnan(without_missing_codes(values * 1.0, "y")).any()


@pytest.mark.parametrize(
    ("labels", "used"),
    [
        (["wt", "null"], 60),
        (["WT", "het", "NULL"], 60),
        (["NONE", "drug"], 60),
        (["F", "M", "NULL"], 40),
    ],
)
def test_null_is_a_label_where_the_others_show_it(fitted, labels, used):
    traits = write_traits(a=Y, b=Y, y=Y, kind=np.resize(labels, N))
    fitted("--data", write_data(), "--pheno", traits, "--target", "y", "--covar-names", "kind")
    assert f"{used} used" in fitted.summary


@pytest.mark.parametrize(
    ("control", "other"),
    [
        *[("vehicle", "estradiol"), ("veh", "E2"), ("Control", "Case"), ("healthy", "disease")],
        *[("untreated", "treated"), ("WT", "KO"), ("Pre", "Post"), ("mock", "infected")],
        *[("normal", "cancer"), ("siCtrl", "siBRCA1"), ("WT_veh", "WT_E2"), ("DMSO", "Cisplatin")],
        *[
            ("nonsmoker", "current smoker"),
            ("unstim", "LPS"),
            ("wild-type", "mutant"),
            ("ctrl1", "AD"),
        ],
    ],
)
def test_the_control_is_known_by_its_name(control, other):
    assert control_class([control, other]) == 0 and control_class([other, control]) == 1


def test_directions_and_probabilities_are_against_the_control():
    labels = np.where(X["g1"] > X["g1"].median(), "estradiol", "vehicle")
    study = ogl.fit_study(X, labels, **ONE_FIT)
    assert study.path.coef(0)[1] > 0 and "reference: 'vehicle'" in study.summary()
    found = study.predict(X)
    assert ((found["probability_estradiol"] > 0.5) == (found["prediction"] == "estradiol")).all()
    assert found["probability"].equals(found["probability_estradiol"])
    assert ogl.fit_study(X, labels, reference="estradiol", **ONE_FIT).path.coef(0)[1] < 0
    assert control_class(["control", "normal"]) is None is control_class(["ER+", "ER-"])


def test_two_numbers_are_two_classes_and_so_are_two_that_are_kept_of_three():
    assert ogl.fit_study(X, 1 + (Y.mean() < Y), **ONE_FIT).path.classes.tolist() == [1, 2]
    kinds = np.resize(["drug", "vehicle", "other"], N)
    study = ogl.fit_study(X, kinds, keep=X.index[kinds != "other"].tolist(), **ONE_FIT)
    assert study.path.classes.tolist() == ["vehicle", "drug"]


def test_an_event_among_competing_ones():
    cause = np.where(DIED, "cancer", np.resize(["alive", "heart"], N))
    found = ogl.fit_study(X, cause, time=MONTHS, event="cancer", **ONE_FIT)
    plain = ogl.fit_study(X, DIED, time=MONTHS, **ONE_FIT)
    np.testing.assert_allclose(found.path.coef(0), plain.path.coef(0))
    with pytest.raises(ValueError, match="event='stroke' is no label"):
        ogl.fit_study(X, cause, time=MONTHS, event="stroke")
    with pytest.raises(ValueError, match="`event` is for survival"):
        ogl.fit_study(X, cause, event="cancer")


def test_normal_tissue_by_a_table_of_samples():
    samples = pd.DataFrame({"patient": [f"p{i // 2}" for i in range(N)]}, X.index)
    samples["kind"] = np.resize(["Primary Tumor", "Solid Tissue Normal"], N)
    patients = pd.DataFrame({"patient": samples["patient"].to_numpy()[::2], "size": Y[::2]})
    assert "30 used" in ogl.fit_study(X, "size", pheno=[samples, patients], **ONE_FIT).summary()
    assert "60 used" in ogl.fit_study(X, "kind", pheno=[samples, patients], **ONE_FIT).summary()


def test_targets_count_alike_whatever_their_units():
    rng, age = np.random.default_rng(0), pd.Series(np.linspace(20, 80, N), X.index, name="age")
    both = pd.DataFrame({"a": Y + age / 20, "b": X["g6"] + rng.normal(size=N) / 4}, X.index)
    both /= both.std(ddof=0)
    options = {"covariates": age, "n_lambdas": 8, "tol": 1e-12}
    plain, scaled = (ogl.fit_study(X, both * [unit, 1], **options) for unit in (1, 1000))
    assert scaled.selected == plain.selected
    for table in lambda it: it.predict(X, covariates=age), lambda it: it.held_out:
        found, wanted = (table(it)[["prediction_a", "prediction_b"]] for it in (scaled, plain))
        np.testing.assert_allclose(found, wanted * [1000, 1], rtol=1e-5)
    graded = (
        it.validate(X, both * [unit, 1], covariates=age, accept="training-samples")
        for it, unit in ((plain, 1), (scaled, 1000))
    )
    assert next(graded).null == pytest.approx(next(graded).null)


@pytest.mark.parametrize(
    ("ours", "theirs", "same"),
    [
        ("CD8+", "CD8-", False),
        ("CD8+_a", "CD8_a", False),
        ("x<5", "x>5", False),
        ("CD8+", "CD8.", True),
        ("a-b", "a_b", True),
    ],
)
def test_a_sign_in_an_id_is_no_spelling(ours, theirs, same):
    data = X.set_axis([f"P{i}_{ours}" for i in range(N)])
    target = pd.Series(Y, [f"P{i}_{theirs}" for i in range(N)])
    if same:
        assert "60 used" in ogl.fit_study(data, target, **ONE_FIT).summary()
    else:
        with pytest.raises(ValueError, match="no sample"):
            ogl.fit_study(data, target, **ONE_FIT)


def test_the_name_of_a_check_must_be_known(cli):
    status, _, error = cli("fit", "--data", write_data(y=Y), "--target", "y", "--accept", "all")
    assert status == 2 and "there is no check 'all'" in error and "missing-codes" in error
