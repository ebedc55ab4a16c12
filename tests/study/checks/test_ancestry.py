"""An outcome that follows ancestry selects no variant for that reason."""

import numpy as np
import pandas as pd
import pytest

import ogl_ext as ogl

pytestmark = [pytest.mark.usefixtures("here"), pytest.mark.filterwarnings("ignore::UserWarning")]

RNG = np.random.default_rng(0)
POPULATION = np.arange(300) % 2
FREQUENCIES = np.clip(RNG.uniform(0.2, 0.8, 1500) + RNG.normal(0, 0.12, (2, 1500)), 0.05, 0.95)
FREQUENCIES[:, 7] = 0.4
CALLS = RNG.binomial(2, FREQUENCIES[POPULATION]).astype(float)
OF_ANCESTRY = 2 * POPULATION + RNG.normal(size=300)
CAUSED = OF_ANCESTRY + 1.2 * CALLS[:, 7]
QUICK = {"n_lambdas": 12, "lambda_min_ratio": 0.2}


@pytest.fixture
def cohort(write_plink):
    return ogl.read_plink(write_plink(CALLS))


@pytest.mark.parametrize(
    ("y", "term"),
    [
        (OF_ANCESTRY, "a background"),
        (OF_ANCESTRY > 1, "a background"),
        (np.array([*"abc"])[np.digitize(OF_ANCESTRY, [0.3, 1.7])], "principal components"),
    ],
)
def test_ancestry_alone_selects_nothing(cohort, y, term):
    study = ogl.fit_study(cohort, y, **QUICK)
    assert not study.selected and term in study.summary()
    assert len(ogl.fit_study(cohort, y, background=0, **QUICK).selected) > 10


def test_a_causal_variant_is_found_and_the_saved_model_is_sparse(cohort):
    study = ogl.fit_study(cohort, CAUSED, out="out", **QUICK)
    assert study.selected[0] == "rs7" and len(study.selected) < 10
    path = ogl.load_path("out/model.npz")
    weights = path.coef(study.step)
    assert np.count_nonzero(weights) == len(study.selected) and not path.background
    predicted = study.predict(cohort)["prediction"].to_numpy()
    np.testing.assert_allclose(predicted, (CALLS - CALLS.mean(axis=0)) @ weights + CAUSED.mean())


def test_nothing_is_added_if_the_covariates_have_it_or_the_outcome_does_not_follow_it(cohort):
    for y, covariates in (CAUSED, POPULATION), (CAUSED - 2 * POPULATION, None):
        study = ogl.fit_study(cohort, y, covariates=covariates, **QUICK)
        assert "ancestry:" not in study.summary() and study.selected[0] == "rs7"


def test_a_scan_allows_for_it(cli, cohort):
    levels = pd.DataFrame([OF_ANCESTRY, CAUSED]).add_prefix("s")
    genes = pd.DataFrame({"#chr": 1, "start": 999, "end": 1000, "gene": ["ancestry", "caused"]})
    genes.join(levels).to_csv("genes.bed", sep="\t", index=False)
    scan = "scan", "--bfile", "cohort", "--expression", "genes.bed", "--window", 10000
    for flags, passing in ([], [False, True]), (["--background", 0], [True, True]):
        assert cli(*scan, *flags, "--out", "out", "--overwrite")[0] == 0
        assert [*(pd.read_csv("out/genes.csv")["fdr"] <= 0.05)] == passing
