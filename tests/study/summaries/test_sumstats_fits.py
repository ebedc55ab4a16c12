"""Fits to summary statistics: against cvxpy and individual data, and as models of new people."""

from pathlib import Path

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from scipy.linalg import block_diag
from scipy.stats import kendalltau
from sklearn.metrics import roc_auc_score

import gwas
import ogl_ext as ogl
from browsing import opened
from genotype_files import needs_plink, plink
from ogl_ext._fit import checkpoints
from ogl_ext._study.summaries.blocks import linkage_blocks
from oracle import Case, solve

pytestmark = pytest.mark.usefixtures("here")
RNG = np.random.default_rng(0)
STUDY, PANEL, NEW = np.split(gwas.people(4700, 60, RNG), [3000, 3200])
EFFECTS = np.where(np.isin(np.arange(60), [4, 7, 33]), 0.4, 0) - 0.4 * (np.arange(60) == 52)
Y, NEW_Y = (170 + 6 * (X @ EFFECTS + RNG.normal(size=len(X))) for X in (STUDY, NEW))
FILES = "--sumstats", "trait.csv", "--ld-panel", "cohort.bed", "--ld-blocks", "blocks.bed"
GENES = "--groups", "genes.bed", "--l1", 1


@pytest.fixture(autouse=True)
def statistics(here, write_plink, monkeypatch):
    monkeypatch.setattr("ogl_ext._report.folder.pictures", lambda _: {})
    write_plink(PANEL)
    gwas.swapped(gwas.statistics(STUDY, Y), np.arange(60) % 2 == 0).to_csv("trait.csv", index=False)
    Path("blocks.bed").write_text("chr1\t0\t2000\nchr1\t2000\t4500\nchr1\t4500\t9000\n")
    names = ["A", "<b>B</b>", "C", "D", "E", "F"]
    genes = (f"1\t{1000 * k}\t{1000 * k + 1200}\t{name}\n" for k, name in enumerate(names))
    Path("genes.bed").write_text("".join(genes))
    return ogl.read_sumstats("trait.csv", "cohort", ld_blocks="blocks.bed")


SCATTERED = ogl.Groups(
    [np.arange(k, 60, 7) for k in range(7)] + [range(15, 50), range(18, 24), [4]]
)
PENALTIES = {
    "lasso": (ogl.Groups.blocks(60, 1), {}),
    "elastic net": (ogl.Groups.blocks(60, 1), {"l2": 50.0, "positive": True}),
    "blocks": (ogl.Groups.blocks(60, 8), {}),
    "windows": (ogl.Groups.windows(60, 12, 5), {}),
    "tree": (ogl.Groups.tree(60, [12, 4]), {"l1": 0.5}),
    "scattered": (SCATTERED, {"l1": 1, "l2": 20.0}),
    "positive": (SCATTERED, {"positive": True}),
    "latent windows": (ogl.Groups.windows(60, 12, 5), {"overlap": "latent"}),
    "latent": (SCATTERED, {"overlap": "latent", "l1": 0.3, "l2": 20.0}),
    "latent, positive": (SCATTERED, {"overlap": "latent", "positive": True}),
}


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("name", PENALTIES)
@pytest.mark.parametrize("share", [0, 0.05])
def test_against_cvxpy(statistics, name, share):
    """The gap must hold even for a fit that is stopped early."""
    (groups, options), r = PENALTIES[name], gwas.correlations(STUDY, Y)
    parts = np.split(PANEL, [20, 45], axis=1)
    A = 0.9 * block_diag(*(np.corrcoef(it.T) for it in parts)) + 0.1 * np.eye(60)
    case, b = Case(PANEL, Y[:200], groups, options), cp.Variable(60)
    penalty, constraints = case.penalty(b)
    dense = cp.Variable(60) if share else cp.Constant(np.zeros(60))
    ridge = 60 * (1 - share) / (3000 * share) if share else 0
    grid = {"n_lambdas": 4, "lambda_min_ratio": 0.03, "cv": 0, "background": share, **options}
    path, rough = (
        ogl.fit_study(statistics, None, groups, **grid, max_iter=it).path for it in (10**5, 1)
    )
    assert path.converged.all() and not rough.converged.all() and not path.coefs[[0]].nnz
    for k, lam in enumerate(path.lambdas / 3000):
        both = b + dense
        loss = 0.5 + cp.quad_form(both, A) / 2 - r @ both + ridge * cp.sum_squares(dense) / 2
        best = 3000 * solve(
            cp.Problem(cp.Minimize(loss + lam * (penalty + case.ridge(b))), constraints)
        )
        for found, wanted in (path.coef(k), b), (path.background_coef(k), dense):
            np.testing.assert_allclose(found * PANEL.std(axis=0), wanted.value, atol=2e-4)
        for found in (path, rough):
            assert -1e-5 <= found.objectives[k] - best <= found.gaps[k] + 1e-5
    assert path.gaps.max() <= 1e-6 * path.null_objective


@pytest.mark.parametrize("people", [50, 400])
@pytest.mark.parametrize(
    ("name", "share"), [("lasso", 0), ("lasso", 0.2), ("windows", 0.2), ("latent", 0)]
)
def test_a_cohort_as_its_own_panel(write_plink, name, share, people):
    (groups, options), X, y = PENALTIES[name], STUDY[:people], gwas.standardised(Y[:people])
    write_plink(X)
    gwas.statistics(X, y).to_csv("own.csv", index=False)
    options = options | {"n_lambdas": 6, "lambda_min_ratio": 0.1, "tol": 1e-10, "background": share}
    expected = ogl.fit_path(X, y, groups, fit_intercept=True, standardize=True, **options)
    statistics = ogl.read_sumstats("own.csv", "cohort")
    with pytest.warns(UserWarning, match="only 50 people") if people == 50 else np.errstate():
        path = ogl.fit_study(statistics, None, groups, ld_shrinkage=0, cv=0, **options).path
    for field in ("lambdas", "objectives", "intercepts"):
        np.testing.assert_allclose(getattr(path, field), getattr(expected, field), atol=1e-5)
    np.testing.assert_allclose(path.coefs.toarray(), expected.coefs.toarray(), atol=1e-5)
    np.testing.assert_allclose(path.background_coef(5), expected.background_coef(5), atol=1e-5)
    assert path.converged.all() and path.active_groups(3) == [
        f"group {g}" for g in expected.active_groups(3)
    ]


def test_a_block_too_large_to_keep(write_plink):
    """Its products come from the panel. The lasso's conditions are checked in NumPy."""
    rng = np.random.default_rng(1)
    panel, study = np.split(gwas.people(500, 1400, rng), [200])
    write_plink(panel)
    gwas.statistics(study, y := rng.normal(size=300)).drop(columns="eaf").to_csv("wide.csv")
    Path("blocks.bed").write_text("1\t0\t999999\n")
    fit = {"ld_panel": "cohort", "ld_blocks": "blocks.bed", "lambdas": [0.3], "tol": 1e-9}
    beta = ogl.fit_study("wide.csv", None, **fit).path.coef(0) * panel.std(axis=0)
    left = gwas.correlations(study, y) - 0.9 * np.corrcoef(panel.T) @ beta - 0.1 * beta
    assert np.count_nonzero(beta) > 1024 and abs(left).max() < 1.05e-3
    np.testing.assert_allclose(left[beta != 0], 1e-3 * np.sign(beta[beta != 0]), atol=5e-5)


def test_blocks_end_where_the_linkage_does(write_plink):
    calls = gwas.people(300, 1500, np.random.default_rng(2))
    write_plink(
        calls, chromosome=np.repeat([1, 2], [1300, 200]), bp_position=9000 * np.arange(1, 1501)
    )
    starts = linkage_blocks(ogl.read_plink("cohort"), None).starts
    assert len(starts) > 4 and 1300 in starts and not (starts % gwas.RUN).any()


def test_the_model_is_nearly_that_of_individual_data(statistics):
    study, own = ogl.fit_study(statistics, None), ogl.fit_study(STUDY, Y)
    ours, theirs = (
        np.corrcoef(NEW @ it.path.coef(it.step), NEW_Y)[0, 1] ** 2 for it in (study, own)
    )
    assert ours > 0.95 * theirs and study.performance.low < ours < study.performance.high
    assert "is estimated at" in study.summary() and study.held_out is None
    other = ogl.fit_study(statistics, None, n_threads=1)
    assert (
        other.path.coefs != study.path.coefs
    ).nnz == 0 and other.performance == study.performance
    assert ogl.fit_study(statistics, None, rule="1se").step < study.step


@pytest.mark.filterwarnings("ignore:The estimated")
def test_noise_is_seldom_said_to_predict():
    rng, better = np.random.default_rng(3), 0
    for seed in range(40):
        gwas.statistics(STUDY, rng.normal(size=3000)).to_csv("noise.csv")
        options = {"ld_panel": "cohort", "n_lambdas": 8, "random_state": seed}
        study = ogl.fit_study("noise.csv", None, **options)
        better += study.performance.better
        assert study.performance.better != ("so nothing is selected" in study.summary())
        assert study.performance.better or not study.path.coef(study.step).any()
    assert better <= 2


def test_the_weights_in_python(statistics):
    study = ogl.fit_study(statistics, None)
    weights = study.coefficients.set_index("name")["coefficient"]
    found = weights.reindex(statistics.variants, fill_value=0)
    np.testing.assert_array_equal(found, study.path.coef(study.step))


def test_sets_with_the_same_variants_are_merged(cli):
    Path("sets.gmt").write_text("one\t\tA\tD\nother\t\tD\tA\tabsent\nthird\t\tF\tE\n")
    sets = "--genes", "genes.bed", "--groups", "sets.gmt", "--overlap", "latent"
    assert cli("fit", *FILES, *sets, "--out", "out")[0] == 0
    table = pd.read_csv("out/selected_groups.csv", index_col="name")
    assert table.loc["one", "same_variants"] == "other" and "other" not in table.index


def test_a_given_size_keeps_the_proportions():
    sizes = np.linspace(2400, 3000, 60).round()
    pd.read_csv("trait.csv").assign(n=sizes).to_csv("trait.csv", index=False)
    statistics = ogl.read_sumstats("trait.csv", "cohort", n_samples=1000)
    np.testing.assert_allclose(statistics.sample_sizes, sizes / 3)


def test_lambdas_in_any_order_and_limits(statistics):
    down = ogl.fit_study(statistics, None, lambdas=[600, 200, 50])
    mixed = ogl.fit_study(statistics, None, lambdas=[200, 50, 600])
    assert (mixed.path.coefs[[2, 0, 1]] != down.path.coefs).nnz == 0
    assert mixed.performance == down.performance
    for limit in ("max_features", "max_groups"):
        study = ogl.fit_study(statistics, None, **{limit: 3})
        assert (
            np.diff(study.path.coefs.indptr).max() in (2, 3) and "a higher `max_" in study.summary()
        )


def test_filters_and_lists(cli):
    table = pd.read_csv("trait.csv")
    table.assign(INFO=np.where(table.index == 4, 0.3, 0.95)).to_csv("trait.csv", index=False)
    Path("extract").write_text("\n".join(table["id"][:50]))
    Path("keep").write_text("\n".join(f"f{i} s{i}" for i in range(160)))
    flags = "--min-info", 0.8, "--maf", 0.2, "--extract", "extract", "--keep", "keep"
    _, coefficients, summary = cli("fit", *FILES, *flags)
    frequencies = np.array([STUDY.mean(axis=0), PANEL[:160].mean(axis=0)]) / 2
    kept = (abs(frequencies - 0.5) <= 0.3).all(axis=0) & (np.arange(60) != 4)
    assert f"{kept[:50].sum()} of 50 variants kept" in summary and "160 people" in summary
    assert "rs4," not in coefficients and "rs7," in coefficients


@pytest.fixture
def fitted(cli, write_plink):
    """The model is in out/, and the new people have the other allele counted."""
    assert cli("fit", *FILES, *GENES, "--out", "out")[0] == 0
    write_plink(2 - NEW, "new", allele_1=["G"] * 60, allele_2=["A"] * 60)
    rows = pd.read_csv("out/coefficients.csv").set_index("name")
    beta = rows["coefficient"].reindex([f"rs{j}" for j in range(60)], fill_value=0).to_numpy()
    return (NEW - PANEL.mean(axis=0)) @ beta


def test_predictions(cli, fitted):
    cli("predict", "--model", "out", "--bfile", "new", "--out", "p.csv")
    np.testing.assert_allclose(pd.read_csv("p.csv")["prediction"], fitted, atol=1e-9)
    assert np.polyfit(fitted, gwas.standardised(NEW_Y), 1)[0] == pytest.approx(1, abs=0.2)


@needs_plink
def test_the_score_file(fitted):
    plink("--bfile new --score out/model.score 1 2 3 header cols=+scoresums --out s")
    assert np.ptp(pd.read_csv("s.sscore", sep="\t")["SCORE1_SUM"] - fitted) < 1e-4


def test_validation_gives_the_score_a_scale(cli, fitted):
    age, ill = np.random.default_rng(4).normal(size=1500), np.quantile(NEW_Y, 0.7) < NEW_Y
    traits = {"height": NEW_Y, "reversed": -NEW_Y, "aged": NEW_Y + 9 * age, "ill": 1 + ill}
    people = pd.DataFrame({"IID": [f"s{i}" for i in range(1500)]})
    traits["arm"] = np.where(ill, "a", "b")
    people.assign(**traits, status=np.where(ill, "case", "control")).to_csv("y.csv", index=False)
    people.assign(age=age).to_csv("age.csv", index=False)

    def validate(target, *flags):
        files = "--model", "out", "--bfile", "new", "--pheno", "y.csv", "--out", target
        status, *texts = cli("validate", *files, "--target", target, *flags)
        validate.said = "".join(texts)
        return status or pd.read_csv(f"{target}/performance.csv").iloc[0]

    assert validate("height")["value"] == pytest.approx(np.corrcoef(fitted, NEW_Y)[0, 1] ** 2)
    assert validate("reversed")["value"] < 0 and "goes the wrong way" in validate.said
    found, design = validate("aged", "--covar", "age.csv"), np.column_stack([age**0, age, fitted])
    left = np.linalg.lstsq(design, traits["aged"], None)[1][0] / 1500
    assert found["value"] == pytest.approx(1 - left / traits["aged"].var()) and found["better"]
    assert found["null"] == pytest.approx(np.corrcoef(age, traits["aged"])[0, 1] ** 2)
    assert validate("ill")["value"] == pytest.approx(roc_auc_score(ill, fitted))
    assert validate("status")["value"] == pytest.approx(roc_auc_score(ill, fitted))
    assert "clearly went the same way" in validate.said
    assert validate("arm") == 2 and "--classes LABEL=CLASS" in validate.said
    found = validate("arm", "--classes", "a=1", "b=0")
    assert found["value"] == pytest.approx(roc_auc_score(ill, fitted))


@pytest.mark.parametrize("copy", ["rounded", "inches", "labels"])
def test_validation_with_the_trait_among_the_covariates(cli, fitted, copy):
    rng, is_tall = np.random.default_rng(5), NEW_Y > 175
    y = 1.0 * is_tall if copy == "labels" else NEW_Y
    copies = {
        "rounded": y.round(1),
        "inches": y / 2.54,
        "labels": np.where(is_tall, "tall", "short"),
    }
    people = pd.DataFrame({"IID": [f"s{i}" for i in range(1500)]})
    people.assign(y=y).to_csv("y.csv", index=False)
    site = np.where(rng.random(1500) < 0.5, 1 + is_tall, 3)
    people.assign(site=site, again=copies[copy]).to_csv("c.csv", index=False)
    command = "validate", "--model", "out", "--bfile", "new", "--pheno", "y.csv", "--covar", "c.csv"
    assert "'again' has the same values as the target" in cli(*command, "--target", "y")[2]
    status, summary, _ = cli(
        *command, "--target", "y", "--covar-names", "site", "--categorical", "site"
    )
    assert status == 0 and "against 'site=1'" in summary


@pytest.mark.filterwarnings("ignore:This model has no record")
def test_validation_of_survival_and_of_an_empty_model(statistics, write_plink):
    new, study = write_plink(NEW, "new"), ogl.fit_study(statistics, None)
    times = np.exp(-NEW_Y / 10)
    found = study.validate(new, np.ones(1500), time=times)
    tau = kendalltau(study.predict(new)["prediction"], -times).statistic
    assert found.value == pytest.approx((1 + tau) / 2, abs=0.01)
    empty = ogl.fit_study(statistics, None, lambdas=[1e6]).validate(new, NEW_Y)
    assert empty.value == pytest.approx(0, abs=1e-9) and not empty.better


@pytest.mark.parametrize("width", [400, 1200])
def test_the_report_shows_the_genes_along_the_genome(browser, fitted, width):
    page = opened(browser, Path("out/report.html").resolve(), width)
    selected = pd.read_csv("out/selected_groups.csv")["name"]
    marks = page.locator("#genome circle").evaluate_all(
        "all => all.map(it => [it.textContent, it.cx.baseVal.value])"
    )
    assert {*dict(marks)} == {*selected} and dict(marks)["A"] < dict(marks)["D"] < dict(marks)["F"]
    assert "Estimated R²" in page.text_content("main") and not page.locator("#genome b").count()


@pytest.mark.parametrize("steps", [3, 12, 50])
def test_resuming(cli, stop_after, monkeypatch, steps):
    monkeypatch.setattr(checkpoints, "_SHORTEST_PAUSE", 0)
    monkeypatch.setattr(checkpoints, "_SHARE", np.inf)
    fit = "fit", *FILES, *GENES, "--overlap", "latent", "--n-lambdas", 8
    _, whole = stop_after(99, *fit, "--out", "whole")
    assert stop_after(steps, *fit, "--out", "out")[0] == 130
    assert "the blocks changed" in cli(*fit[:5], *fit[7:], "--out", "out", "--resume")[2]
    status, solved = stop_after(99, *fit, "--out", "out", "--resume")
    assert status == 0 and len(solved) == len(whole) - steps
    for name in ("coefficients", "performance"):
        found = (pd.read_csv(f"{folder}/{name}.csv") for folder in ("out", "whole"))
        pd.testing.assert_frame_equal(*found, atol=1e-3)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (
            ("pathways", *FILES, "--sets", "x.gmt"),
            "is no file",
        ),
        (("fit", *FILES[:2]), "--sumstats needs --ld-panel"),
        (("fit", *FILES, "--covar", "x", "--loss", "cox"), "cannot be fitted with --covar, --loss"),
        (("fit", *FILES, "--ld-shrinkage", 0), "give --cv 0"),
        (("fit", *FILES, "--ld-shrinkage", 2), "from 0 to 1"),
        (("fit", "--bfile", "cohort", "--n-samples", 9), "are for --sumstats"),
        (("fit", *FILES[:4], "--ld-blocks", "trait.csv"), "trait.csv"),
    ],
)
def test_refusals(cli, words, message):
    status, _, said = cli(*words)
    assert status == 2 and message in said


def test_no_shrinkage_with_other_people(write_plink):
    panel = write_plink(PANEL[:40])
    with pytest.raises(ValueError, match="has no lower bound"):
        ogl.fit_study("trait.csv", None, ld_panel=panel, ld_shrinkage=0, cv=0)
