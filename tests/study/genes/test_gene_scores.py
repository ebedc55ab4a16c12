"""Each gene's effect, z and p-value."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ogl_ext as ogl
from made_up_genes import NAMES, QUICK, SETS, evidence, genes, planted
from ogl_ext._study.genes.moderation import moderated
from ogl_ext._study.genes.tails import chance_of_positive_sum
from places import DATA

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize("loss", ["logistic", "squared"])
def test_the_table_of_genes_is_limmas(loss):
    """limma-results.csv is from eBayes(lmFit(t(X), model.matrix(~ age + y)), trend = TRUE)."""
    table = pd.read_csv(DATA / "limma-study.csv", index_col=0)
    study = ogl.pathways(table, "y", "blocks:10", covariates=["age"], loss=loss, **QUICK)
    theirs = pd.read_csv(DATA / "limma-results.csv", index_col=0)
    ours = study.genes.set_index("gene").loc[theirs.index]
    np.testing.assert_allclose(ours[["effect", "p_value", "fdr"]], theirs, rtol=1e-4)
    z = np.sign(theirs["logFC"]) * stats.norm.isf(theirs["P.Value"] / 2)
    np.testing.assert_allclose(ours["z"], z, atol=1e-4)
    assert study.genes["p_value"].is_monotonic_increasing


def test_the_table_names_the_selected_sets_of_each_gene(tmp_path):
    treated = np.arange(8) % 2
    study = ogl.pathways(planted(treated, np.random.default_rng(0), 5), treated, SETS, **QUICK)
    sets = study.genes.set_index("gene")["sets"][NAMES]
    assert sets[20:80].tolist() == [f"set {j // 20}" for j in range(20, 80)]
    assert sets.count() == 60
    study.save(tmp_path)
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "genes.csv"), study.genes)


def test_moderation_finds_the_prior_of_the_variances():
    rng = np.random.default_rng(5)
    variances = 3 * 5 / rng.chisquare(5, 100_000) * rng.chisquare(4, 100_000) / 4
    shrunk, freedom = moderated(variances, 4)
    assert freedom == pytest.approx(9, abs=0.2)
    np.testing.assert_allclose(shrunk, (5 * 3 + 4 * variances) / 9, rtol=0.03)


@pytest.mark.parametrize("F", [3, 30, 3000])
def test_the_saddlepoint_gives_the_tail_of_an_f(F):
    weights = np.array([1 / 2, 1 / 2, *[-F / 8] * 8])
    assert chance_of_positive_sum(weights, 1) == pytest.approx(stats.f.sf(F, 2, 8), rel=0.1)


def test_pairs_are_indicators_and_replicates_count_once():
    rng, after, donor = np.random.default_rng(6), np.arange(12) % 2, np.arange(12) // 2
    X = planted(after, rng) + 5 * genes(6, rng).to_numpy()[donor]
    paired = evidence(X, after, pairs=donor, loss="logistic")
    indicators = evidence(X, after * 1.0, covariates=np.eye(6)[donor][:, 1:])
    cells = np.repeat(np.arange(12), 7)
    repeated = evidence(X.to_numpy()[cells], after[cells], "blocks:20", pairs=donor[cells])
    differences = X[after == 1].mean() - X[after == 0].mean()
    for other in indicators, repeated, evidence(X, after, clusters=donor):
        np.testing.assert_allclose(other.genes.z, paired.genes.z, atol=1e-6)
        np.testing.assert_allclose(other.genes.effects, differences, atol=1e-8)
    assert sorted(paired.selected) == [1, 2, 3]


def test_donors_differ_more_than_their_samples():
    """The outcome varies a little within donors, but most of its noise is from between them."""
    rng, donor = np.random.default_rng(7), np.arange(96) // 8
    X = pd.DataFrame(
        rng.normal(size=(12, 600))[donor] + rng.normal(size=(96, 600)) / 5, None, NAMES
    )
    y = rng.normal(size=12)[donor] + rng.normal(size=96) / 5
    assert 0.02 < np.mean(evidence(X, y, clusters=donor).genes.p_values < 0.05) < 0.08


def test_the_probes_of_a_gene_count_as_much_as_they_differ():
    rng, y = np.random.default_rng(8), np.arange(60) % 2
    X = planted(y, rng, size=1)
    doubled = pd.concat([X, X.add_suffix(" again")], axis=1)
    probes = {name: [name, f"{name} again"] for name in NAMES}
    once, twice = evidence(X, y), evidence(doubled, y, genes=probes)
    np.testing.assert_allclose(twice.genes.z, once.genes.z, atol=0.01)
    assert twice.selected == once.selected
