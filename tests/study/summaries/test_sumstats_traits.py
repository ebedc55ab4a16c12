"""Fits to the statistics of simulated traits: polygenic, meta-analysed, or with wrong signs."""

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import block_diag

import gwas
import ogl_ext as ogl
from genotype_files import needs_plink, plink

pytestmark = pytest.mark.usefixtures("here")
VARIANTS, SIZE = 600, 100_000


def mosaics(count, rng):
    """People with two of a few haplotypes in each run, which gives tight linkage."""
    haplotypes = gwas.people(6, VARIANTS, np.random.default_rng(0)) > 0.5
    haplotypes[0] = ~haplotypes[1]
    chosen = rng.integers(6, size=(2, count, VARIANTS // 30)).repeat(30, axis=2)
    calls = haplotypes[chosen, np.arange(VARIANTS)] ^ (rng.random(chosen.shape) < 0.002)
    return calls.sum(axis=0).astype(float)


PEOPLE = mosaics(5000, np.random.default_rng(1))
LINKAGE = block_diag(*(np.corrcoef(it.T) for it in np.split(PEOPLE, VARIANTS // 30, axis=1)))
ROOT = np.linalg.cholesky(LINKAGE)


@pytest.fixture(autouse=True)
def panel(here, write_plink):
    write_plink(mosaics(400, np.random.default_rng(2)), bp_position=3000 * np.arange(1, 601))


def effects(causal, heritability, rng):
    beta = rng.normal(size=VARIANTS) * (rng.permutation(VARIANTS) < causal)
    return beta * np.sqrt(heritability / (beta @ LINKAGE @ beta))


def z_of(beta, rng, unlinked=0.0):
    noise = np.sqrt(1 - unlinked) * ROOT @ rng.normal(size=VARIANTS)
    return np.sqrt(SIZE) * LINKAGE @ beta + noise + np.sqrt(unlinked) * rng.normal(size=VARIANTS)


def fit(z, **options):
    columns = {"SNP": [f"rs{j}" for j in range(VARIANTS)], "A1": "A", "A2": "G", "Z": z, "N": SIZE}
    pd.DataFrame(columns).to_csv("trait.csv", index=False)
    return ogl.fit_study("trait.csv", None, ld_panel="cohort", n_lambdas=15, **options)


def r2(weights, beta):
    return (weights @ LINKAGE @ beta) ** 2 / (weights @ LINKAGE @ weights)


def weights_of(study):
    return study.path.coef(study.step) + study.path.background_coef(study.step)


def true_r2(study, beta):
    return r2(weights_of(study) * PEOPLE.std(axis=0), beta)


def test_a_meta_analysis_of_no_effect_is_seldom_said_to_predict():
    rng = np.random.default_rng(3)
    studies = [fit(z_of(np.zeros(VARIANTS), rng, 0.15), random_state=k) for k in range(20)]
    assert sum(it.performance.better for it in studies) <= 2
    stated = [int(it.summary().split("noise: ")[1].split("%")[0]) for it in studies]
    assert np.mean(stated) == pytest.approx(15, abs=3)


def test_wrong_signs_neither_harm_the_model_nor_inflate_its_estimate():
    rng, rows = np.random.default_rng(4), []
    for _ in range(6):
        beta = effects(10, 0.02, rng)
        z = z_of(beta, rng)
        clean, flipped = fit(z), fit(np.where(rng.random(VARIANTS) < 0.02, -z, z))
        assert "outliers" in flipped.summary() and "outliers" not in clean.summary()
        rows.append([true_r2(clean, beta), true_r2(flipped, beta), flipped.performance.value])
    clean, flipped, estimated = np.mean(rows, axis=0)
    assert flipped > 0.95 * clean and estimated == pytest.approx(flipped, rel=0.15)


def test_a_polygenic_trait_does_as_well_as_with_the_ideal_ridge():
    rng, rows = np.random.default_rng(5), []
    for _ in range(6):
        beta = effects(VARIANTS, 0.002, rng)
        z = z_of(beta, rng)
        ridge = np.linalg.solve(LINKAGE + VARIANTS / (SIZE * 0.002) * np.eye(VARIANTS), z)
        study = fit(z)
        rows.append([true_r2(study, beta), r2(ridge, beta), study.path.background > 0])
    ours, ideal, with_background = np.mean(rows, axis=0)
    assert ours > 0.95 * ideal and with_background > 0.5


@needs_plink
def test_predictions_and_scores_include_the_background(write_plink):
    rng = np.random.default_rng(6)
    study = fit(z_of(effects(5, 0.01, rng), rng), background=0.0005, out="out")
    assert study.path.background_coef(study.step).all() and study.path.coefs[[study.step]].nnz
    new = write_plink(PEOPLE[:50], "new", bp_position=3000 * np.arange(1, 601))
    centred = PEOPLE[:50] - np.asarray(ogl.read_plink("cohort")).mean(axis=0)
    expected = centred @ weights_of(study)
    np.testing.assert_allclose(study.predict(new)["prediction"], expected, atol=1e-9)
    plink("--bfile new --score out/model.score 1 2 3 header cols=+scoresums --out s")
    assert np.ptp(pd.read_csv("s.sscore", sep="\t")["SCORE1_SUM"] - expected) < 1e-4
