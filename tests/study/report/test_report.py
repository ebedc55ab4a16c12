"""The figures of the report: their numbers, and each kind of outcome in a browser."""

import numpy as np
import pandas as pd
import pytest
from lifelines import KaplanMeierFitter
from sklearn.metrics import roc_auc_score

import ogl_ext as ogl
from browsing import opened
from ogl_ext._study.fitting.curves import kaplan_meier, roc_curve

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

TRAP = "<img src=x onerror=alert(1)>_{{ 7 * 7 }}"
RNG = np.random.default_rng(0)
ETA = RNG.normal(size=60)
GENES = pd.DataFrame(RNG.normal(size=(60, 120))).add_prefix("g").rename(columns={"g0": TRAP})
GENES = GENES.rename(lambda i: f"{TRAP}{i}")
GENES.iloc[:, :10] += ETA[:, None]
SETS = {f"set {k}" if k else TRAP: GENES.columns[10 * k : 10 * k + 10] for k in range(12)}
SITE = pd.Series(RNG.choice([TRAP, "north"], 60), GENES.index, name=f"{TRAP} site")
NOISY = ETA + RNG.normal(size=60) / 2
QUICK = {"n_subsamples": 6, "n_lambdas": 6, "expected_false": 1}
KINDS = {  # the target, other options, and the caption of the held-out figure
    "numbers": (NOISY, {}, "against its held-out prediction"),
    "two classes": (np.where(NOISY > 0, TRAP, "1st"), {}, "ROC curve"),
    "classes": (np.array([*"abc"])[np.digitize(NOISY, [-0.5, 0.5])], {}, "each class against"),
    "counts": (RNG.poisson(np.exp(1 + ETA)), {"loss": "poisson"}, "against its held-out"),
    "survival": (RNG.random(60) < 0.8, {"time": np.exp(-NOISY)}, "Kaplan–Meier"),
    "pairs": (NOISY, {"pairs": np.arange(60) // 2}, "less their pair's mean"),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_each_kind_of_outcome_wide_and_narrow(browser, tmp_path, kind):
    y, options, caption = KINDS[kind]
    study = ogl.pathways(GENES, y, SETS, covariates=SITE, **QUICK, **options)
    study.save(tmp_path)
    scores = pd.read_csv(tmp_path / "scores.csv", index_col=0)
    for width in 1280, 360:
        page = opened(browser, tmp_path / "report.html", width)
        assert TRAP in page.inner_text("#answer") and page.locator("img[src=x]").count() == 0
        assert page.locator(".pathway h3").all_inner_texts() == [*scores]
        assert page.locator("#leading text", has_text="FDR").count() == len([*scores])
        heat_map = page.locator(".pathway svg").first.locator("text").all_text_contents()
        assert {*SETS[TRAP][1:]} < {*heat_map} and any(it.startswith("<img") for it in heat_map)
        assert f"Coloured by {TRAP} site" in page.inner_text("#components")
        assert page.locator("#components circle").count() == 120
        assert caption in page.inner_text("#held-out")
        assert "120 features in 60 samples" in page.inner_text("#methods")
    page.get_by_role("button", name="FDR").click()
    fdr = study.table.set_index("name")["fdr"][page.locator("#sets .name").all_inner_texts()]
    assert fdr.is_monotonic_increasing and fdr.index[0] == TRAP


def test_the_area_under_the_roc_curve_is_that_within_the_folds():
    cases, folds = NOISY > 0, np.arange(60) % 3
    scores = (ETA + 100 * folds).round(1)
    pairs = [cases[folds == k].sum() * (~cases[folds == k]).sum() for k in range(3)]
    areas = [roc_auc_score(cases[folds == k], scores[folds == k]) for k in range(3)]
    _, x, y = roc_curve("", cases, scores, folds)
    area = np.sum(np.diff(x) * (y[1:] + y[:-1]) / 2)
    assert area == pytest.approx(np.average(areas, weights=pairs), abs=0.003)


def test_kaplan_meier_against_lifelines():
    times, events = np.exp(ETA).round(1), 1.0 * (np.arange(60) % 3 > 0)
    _, x, y = kaplan_meier("", np.column_stack([times, events]))
    expected = KaplanMeierFitter().fit(times, events).survival_function_at_times(x[2::2])
    np.testing.assert_allclose(y[2::2], expected)
    assert (x[0], y[0], x[-1]) == (0, 1, times.max())


def test_the_scores_of_genotypes_owe_nothing_to_their_own_outcome(write_plink, tmp_path):
    rng = np.random.default_rng(1)
    calls, y = rng.binomial(2, 0.3, (150, 1200)) * 1.0, rng.normal(size=150)
    ogl.pathways(write_plink(calls), y, "blocks:400", n_subsamples=2, cv=0).save(tmp_path / "out")
    scores = pd.read_csv(tmp_path / "out/scores.csv", index_col=[0, 1])
    assert (
        scores.shape == (150, 3) and scores.corrwith(pd.Series(y, scores.index)).abs().max() < 0.35
    )
