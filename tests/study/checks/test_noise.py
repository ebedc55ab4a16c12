"""Noise selects nothing, and a plain signal is still selected."""

import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

import ogl_ext as ogl

pytestmark = [pytest.mark.usefixtures("here"), pytest.mark.filterwarnings("ignore::UserWarning")]

QUICK = {"n_lambdas": 12, "n_threads": 1}
SETS = {f"set {k}": [f"g{j}" for j in range(10 * k, 10 * k + 10)] for k in range(10)}


def genes(rng, count):
    """They follow three hidden factors."""
    values = rng.normal(size=(count, 3)) @ rng.normal(size=(3, 100)) / 2
    return pd.DataFrame(values + rng.normal(size=(count, 100))).add_prefix("g")


def study_of(kind, seed, effect, **options):
    rng = np.random.default_rng(seed)
    X = genes(rng, 60)
    y = effect * X["g7"].to_numpy() / X["g7"].std() + rng.normal(size=60)
    if kind == "survival":
        y, options["time"] = rng.random(60) < 0.8, np.exp(-y)
    return ogl.fit_study(X, y > 0 if kind == "classes" else y, **QUICK, **options)


@pytest.mark.parametrize("kind", ["measurement", "classes", "survival"])
def test_a_fit_selects_nothing_from_noise_and_finds_one_plain_gene(kind):
    assert sum(bool(study_of(kind, seed, 0).selected) for seed in range(60)) <= 3
    assert sum("g7" in study_of(kind, seed, 1).selected for seed in range(20)) >= 15


def test_an_emptied_model_says_so_and_predicts_the_mean():
    seed = next(k for k in range(20) if study_of("measurement", k, 0, accept="noise").selected)
    study = study_of("measurement", seed, 0)
    assert not study.selected and "so nothing is selected" in study.summary()
    assert study.predict(genes(np.random.default_rng(0), 30))["prediction"].nunique() == 1


@pytest.mark.slow
def test_pathways_selects_nothing_from_noise():
    found = 0
    for rng in map(np.random.default_rng, range(40)):
        study = ogl.pathways(genes(rng, 30), rng.normal(size=30), SETS, n_subsamples=20, **QUICK)
        found += bool(study.selected)
    assert found <= 4


def test_a_strong_set_among_few_is_selected_although_noise_too_fills_every_half():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(60, 15))
    options = {"expected_false": 0.05, "n_subsamples": 4}
    found = ogl.stability(X, X[:, :5].sum(axis=1), ogl.Groups.blocks(15, 5), **options)
    assert found.selected == [0]


def test_the_database_for_predixcan_has_only_the_genes_that_pass_the_fdr(cli, write_plink):
    rng = np.random.default_rng(0)
    calls = rng.binomial(2, 0.3, (100, 30)).astype(float)
    write_plink(calls)
    levels = pd.DataFrame([2 * calls[:, 3] + rng.normal(size=100), *rng.normal(size=(20, 100))])
    names = ["real", *(f"noise{k}" for k in range(20))]
    table = pd.DataFrame({"#chr": 1, "start": 999, "end": 1000, "gene": names})
    table.join(levels.add_prefix("s")).to_csv("genes.bed", sep="\t", index=False)
    assert cli("scan", "--bfile", "cohort", "--expression", "genes.bed", "--out", "out")[0] == 0
    assert pd.read_csv("out/weights.csv")["gene"].nunique() > 1
    with closing(sqlite3.connect("out/weights.db")) as database:
        for name in "weights", "extra":
            assert {*database.execute(f"SELECT gene FROM {name}")} == {("real",)}
