"""Missing features, other scales, validation, and scoring files."""

import gzip
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import r2_score, roc_auc_score

import ogl_ext as ogl
from ogl_ext._fit.result import details, with_identity
from ogl_ext._study.commands.validate import run_validation
from ogl_ext._study.models.trained import TrainedModel
from ogl_ext._study.options.commands import ValidateOptions

GENES = [f"G{j}" for j in range(60)]
SETS = {f"set {k}": GENES[10 * k : 10 * k + 10] for k in range(6)}
QUICK = {"n_lambdas": 10, "lambda_min_ratio": 0.1}


def cohort(seed, rows=120, sign=1):
    """Logarithms of expression. Sets 0 and 1 cause the outcome; the second with this `sign`."""
    rng = np.random.default_rng(seed)
    Z = rng.normal(size=(rows, 60)) + rng.normal(size=(rows, 6)).repeat(10, axis=1)
    y = Z[:, :10].mean(axis=1) + sign * Z[:, 10:20].mean(axis=1) + rng.normal(size=rows) / 2
    X = np.linspace(6, 10, 60) + np.resize([0.3, 0.6], 60) * Z
    index = [f"P{seed}-{i}" for i in range(rows)]
    return pd.DataFrame(X, index, GENES), pd.Series(y, index, name="y")


@pytest.fixture(scope="module")
def model():
    with pytest.warns(UserWarning, match="at the end of the grid"):
        return ogl.cross_validate(*cohort(0), SETS, fit_intercept=True, standardize=True, **QUICK)


@pytest.fixture(scope="module")
def study():
    X, y = cohort(0)
    return ogl.pathways(X, 1 * (y > 0), SETS, n_subsamples=10, **QUICK)


@pytest.mark.parametrize("form", ["dropped", "empty", "array"])
def test_absent_features_take_their_training_means(model, form):
    (trained, _), (X, _), gone = cohort(0), cohort(1), GENES[:3]
    filled, weights = (
        X.assign(**trained[gone].mean()),
        np.abs(model.path.coef(model.step)) * trained.std(),
    )
    coverage = 1 - weights[gone].sum() / weights.sum()
    X = X.drop(columns=gone) if form == "dropped" else X.assign(**dict.fromkeys(gone, np.nan))
    X = X.to_numpy() if form == "array" else X
    with pytest.warns(UserWarning, match=f"'G0'.*coverage.* is {coverage:.3f}"):
        np.testing.assert_allclose(model.predict(X, min_coverage=0.5), model.predict(filled))
    for options in {}, {"min_coverage": coverage + 0.01}:
        with pytest.raises(ValueError, match=f"{coverage:.3f}.*min_coverage="):
            model.predict(X, **options)


def test_a_single_gap_is_still_refused(model):
    X = cohort(1)[0]
    X.iloc[5, 0] = np.nan
    for rescale in False, True:
        with pytest.raises(ValueError, match="G0'] is NaN"):
            model.predict(X, min_coverage=0, rescale=rescale)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda X: 2**X, "raw counts"),
        (lambda X: (X - X.mean()) / X.std(), "standardised"),
        (lambda X: X / 100, "logarithms, or other units"),
        (lambda X: X + 3, "another platform"),
        (lambda X: 4 * X - 3 * X.mean(), "another platform"),
    ],
)
def test_another_scale_is_refused(model, change, words):
    X = change(cohort(1)[0])
    with pytest.raises(ValueError, match=f"another scale.*{words}.*rescale=True"):
        model.path.predict(X)
    expected = X.to_numpy() @ model.path.coef(-1) + model.path.intercepts[-1]
    np.testing.assert_allclose(model.path.predict(X, accept="scale")[:, -1], expected)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rows", [1, 3, 10, 200])
def test_the_same_scale_gets_no_warning(model, rows):
    for seed in range(1, 40):
        X, y = cohort(seed, rows)
        assert np.isfinite(model.predict(X[y >= y.median()])).all()


@pytest.mark.parametrize("form", [lambda X: X, np.asarray, sp.csr_array])
def test_rescaling_undoes_any_shift_and_scale(model, form):
    (trained, _), (X, _) = cohort(0), cohort(1)
    expected = model.predict((X - X.mean()) / X.std(ddof=0) * trained.std(ddof=0) + trained.mean())
    other = form(X * np.linspace(1, 50, 60) - 7)
    np.testing.assert_allclose(model.predict(other, rescale=True), expected, atol=1e-9)
    with pytest.raises(ValueError, match="19 samples are too few"):
        model.predict(other[:19], rescale=True)


def test_an_earlier_model_says_what_it_cannot_do(model):
    old = with_identity(model.path, details(model.path).identity | {"deviations": None})
    X = cohort(1)[0]
    with pytest.raises(ValueError, match=r"too old.*fit it again"):
        old.predict(X, rescale=True)
    with pytest.warns(UserWarning, match="by the coefficients alone"):
        old.predict(X.drop(columns="G0"), min_coverage=0.5)


def test_counts_and_logarithms_for_the_new_cohort_alone(study):
    X, y = cohort(1)
    depths = np.random.default_rng(1).uniform(1, 5, (120, 1))
    counts = (2**X * depths).round()
    factors = (counts / np.exp(np.log(counts).mean())).median(axis=1)
    for flag, logs in (
        ("counts", np.log2(counts.div(factors, axis=0) + 2)),
        ("log", np.log2(counts + 1)),
    ):
        found = study.predict(counts, rescale=True, **{flag: True})["probability"]
        np.testing.assert_allclose(found, study.predict(logs, rescale=True)["probability"])
    of_counts = ogl.fit_study((2 ** cohort(0)[0]).round(), cohort(0)[1], SETS, counts=True, **QUICK)
    with pytest.warns(UserWarning, match="logarithms already"):
        assert of_counts.validate(X, y, rescale=True).value > 0.5


def test_validate_from_the_command(study, cli, here):
    study.save("model")
    X, y = cohort(1, sign=-0.6)
    X.drop(columns="G3").to_csv("new.csv", index_label="id")
    labels = pd.Series(np.where(y > 0, "<b>ill", "well"), y.index, name="status")
    labels.iloc[:2] = None, "unsure"
    labels.to_csv("status.csv", index_label="id")
    flags = "--model", "model", "--data", "new.csv", "--pheno", "status.csv", "--min-coverage", 0.8
    assert "--classes" in cli("validate", *flags)[2]
    flags += ("--classes", "<b>ill=1", "well=0")
    assert "holds a study" in cli("validate", *flags, "--out", "model", "--overwrite")[2]
    status, summary, errors = cli("validate", *flags, "--out", "check")
    assert status == 0 and "(same) set 0" in summary and "(opposite) set 1" in summary
    assert "coverage of each selected set" in errors and "'unsure' are left out" in errors
    table = pd.read_csv("check/predictions.csv").dropna()
    found, ill = pd.read_csv("check/performance.csv").iloc[0], table["outcome"] == "<b>ill"
    assert len(table) == 118 and found["value"] == pytest.approx(
        roc_auc_score(ill, table["probability"])
    )
    odds = np.log(table[["probability"]] / (1 - table[["probability"]]))
    slope = LogisticRegression(C=1e9, tol=1e-10).fit(odds, ill).coef_[0, 0]
    assert f"slope is {slope:.2f}" in summary and "too extreme" in summary
    page = Path("check/report.html").read_text("utf-8")
    assert "ROC curve" in page and "Calibration: " in page and "<b>ill" not in page
    assert "already holds" in cli("validate", *flags, "--out", "check")[2]


def test_the_null_has_the_covariates_as_they_were_trained():
    (X, y), (new, truth), rng = cohort(0), cohort(1), np.random.default_rng(2)
    X["age"], new["age"] = rng.normal(size=(2, 120))
    y, truth = y + X["age"], truth + new["age"]
    study = ogl.fit_study(X, y, SETS, covariates=["age"], background=0.3, **QUICK)
    found, line = study.validate(new, truth), np.polyfit(X["age"], y, 1)
    assert found.value == pytest.approx(r2_score(truth, study.predict(new)["prediction"]))
    assert (
        found.null == pytest.approx(r2_score(truth, np.polyval(line, new["age"]))) and found.better
    )


def test_the_intervals_cover_and_noise_shows_nothing(study, monkeypatch):
    def graded(X, y):
        options = ValidateOptions(data=X, target=[y])
        return run_validation(TrainedModel(study.path, study.step), options, "")

    X, y = cohort(1, rows=4500)
    y, parts = 1 * (y.to_numpy() > 0), np.split(np.arange(4500), 30)
    monkeypatch.setattr("ogl_ext._study.validation.calibration._DRAWS", 60)
    whole, found = graded(X, y), [graded(X.iloc[rows], y[rows]) for rows in parts]
    auc, slope = whole.performance.value, whole.calibration.slope[0]
    assert sum(it.performance.low <= auc <= it.performance.high for it in found) >= 25
    assert sum(it.calibration.slope[1] <= slope <= it.calibration.slope[2] for it in found) >= 25
    monkeypatch.setattr("ogl_ext._study.validation.calibration._DRAWS", 2)
    rng = np.random.default_rng(3)
    found = [graded(X.iloc[rows], rng.integers(2, size=150)) for rows in parts]
    assert sum(it.performance.better for it in found) <= 3
    assert (
        np.mean([each.verdict in ("same", "opposite") for it in found for each in it.sets]) < 0.12
    )


@pytest.mark.parametrize("kind", ["classes", "counts", "traits", "pairs", "hinge"])
def test_every_kind_of_outcome(kind, tmp_path):
    def outcome(y):
        if kind == "traits":
            return pd.DataFrame({"a": y, "b": 1 - y + np.resize([0.1, -0.1], len(y))})
        by_kind = {"classes": np.array([*"abc"])[np.digitize(y, [-0.6, 0.6])], "hinge": y > 0}
        return (by_kind | {"counts": np.exp(y).round(), "pairs": y})[kind]

    (X, y), (new, truth) = cohort(0), cohort(1)
    pairs = {"pairs": np.arange(120) // 2} if kind == "pairs" else {}
    loss = {"loss": {"counts": "poisson", "hinge": "hinge"}.get(kind)}
    study = ogl.fit_study(X, outcome(y), SETS, **pairs, **loss, **QUICK)
    found = study.validate(new, outcome(truth), out=tmp_path, **pairs)
    assert found.better and found.measure == study.performance.measure
    assert abs(found.value - study.performance.value) < 0.15 and (tmp_path / "report.html").exists()


@pytest.fixture
def genotypes(write_plink, tmp_path):
    rng = np.random.default_rng(4)
    calls = rng.binomial(2, 0.3, (300, 50)) * 1.0
    y = calls[:, :20] @ rng.normal(size=20) + rng.normal(size=300)
    names = [f"rs{j}" if j % 2 else f"chr1:{100 * (j + 1)}:G:A" for j in range(50)]
    X = ogl.read_plink(write_plink(calls[:200], sid=names))
    study = ogl.fit_study(X, y[:200], "blocks:5", out=tmp_path / "model", **QUICK)
    return study, calls[:200], calls[200:]


def test_the_scoring_file_gives_the_predictions(genotypes, tmp_path):
    (study, trained, _), file = genotypes, tmp_path / "model/model.pgs.txt.gz"
    lines, table = (
        gzip.decompress(file.read_bytes()).decode().splitlines(),
        pd.read_csv(file, sep="\t", comment="#"),
    )
    assert lines[0].startswith("###PGS CATALOG SCORING FILE") and lines[1] == "#format_version=2.0"
    assert f"#variants_number={len(table)}" in lines and (table["effect_allele"] == "A").all()
    columns = table["chr_position"] // 100 - 1
    assert (table["rsID"].fillna("") == [f"rs{j}" if j % 2 else "" for j in columns]).all()
    np.testing.assert_allclose(table["effect_weight"], study.path.coef(study.step)[columns])
    np.testing.assert_allclose(
        table["allelefrequency_effect"], trained.mean(axis=0)[columns] / 2, 1e-5
    )


@pytest.mark.parametrize("positions", [100 * np.arange(1, 51), np.zeros(50, int)])
def test_ids_in_another_spelling(genotypes, write_plink, positions):
    study, _, calls = genotypes
    names = [f"1_{100 * (j + 1)}_G_A" for j in range(50)]
    found = study.predict(
        ogl.read_plink(write_plink(calls, "new", sid=names, bp_position=positions))
    )
    expected = calls @ study.path.coef(study.step) + study.path.intercepts[study.step]
    np.testing.assert_allclose(found["prediction"], expected)


@pytest.mark.skipif(not shutil.which("plink2"), reason="PLINK 2 is not installed")
def test_absent_variants_against_plink(genotypes, write_plink, tmp_path):
    (study, trained, calls), kept = genotypes, np.arange(50) % 5 > 0
    names = np.array(details(study.path).identity["feature_names"])
    new = write_plink(
        calls[:, kept], "new", sid=names[kept], bp_position=100 * np.arange(1, 51)[kept]
    )
    score = "--score", tmp_path / "model/model.score", "1", "2", "3", "header", "cols=+scoresums"
    subprocess.run(
        ["plink2", "--bfile", new, *score, "--out", new], check=True, capture_output=True
    )
    rest = (
        trained.mean(axis=0)[~kept] @ study.path.coef(study.step)[~kept]
        + study.path.intercepts[study.step]
    )
    with pytest.warns(UserWarning, match="coverage"):
        found = study.predict(ogl.read_plink(new), min_coverage=0.3)["prediction"]
    np.testing.assert_allclose(
        found, pd.read_csv(f"{new}.sscore", sep="\t")["SCORE1_SUM"] + rest, atol=1e-4
    )
    with pytest.raises(ValueError, match="leave out rescale=True"):
        study.predict(ogl.read_plink(new), min_coverage=0.3, rescale=True)
