"""Which sets and genes are selected."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import minimize_scalar
from sklearn.datasets import load_digits

import ogl_ext as ogl
from made_up_genes import NAMES, QUICK, SETS, evidence, genes, planted
from ogl_ext._study.genes import mixed_model

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
OVERLAPPING = SETS | {
    "half of 1": NAMES[20:30],
    "1 and more": NAMES[20:40] + NAMES[100:125],
    "most of 2": NAMES[44:60] + NAMES[200:204],
}


@pytest.mark.parametrize("count", [6, 12, 40, 100])
def test_sets_that_overlap_the_true_ones_are_explained_by_them(count, tmp_path):
    treated = np.arange(count) % 2
    X = planted(treated, np.random.default_rng(count), size=14 / count**0.5)
    study = ogl.pathways(X, treated, OVERLAPPING, **QUICK)
    table = study.table.set_index("name")
    assert sorted(study.selected) == ["set 1", "set 2", "set 3"]
    assert table["selected"].tolist() == [True] * 3 + [False] * 30
    explained = {"half of 1": "set 1", "1 and more": "set 1", "most of 2": "set 2"}
    assert table["explained_by"].dropna().to_dict() == explained
    assert {*table.index[table["fdr"] <= 0.05]} == {*explained, *study.selected}
    assert table["enrichment"][3:].is_monotonic_decreasing and not study.genes["selected"].any()
    study.save(tmp_path)
    assert pd.read_csv(tmp_path / "selected_groups.csv")["name"].tolist() == study.selected


@pytest.mark.parametrize("count", [8, 60])
def test_neither_the_seed_nor_the_order_of_the_samples_matters(count):
    rng, treated = np.random.default_rng(1), np.arange(count) % 2
    X, order = planted(treated, rng, size=6 / count**0.5), rng.permutation(count)
    first = ogl.pathways(X, treated, OVERLAPPING, **QUICK)
    second = ogl.pathways(X.iloc[order], treated[order], OVERLAPPING, random_state=9, **QUICK)
    columns = ["name", "selected", "p_value", "explained_by"]
    assert first.selected
    pd.testing.assert_frame_equal(first.table[columns], second.table[columns], rtol=1e-3)


def products_of_pixels(count, rng):
    """They are skewed and strongly correlated. A block of 28 has those of one pixel."""
    pixels = load_digits().data[rng.choice(1797, count, replace=False), 18:46]
    return np.sqrt(pixels[:, :, None] * pixels[:, None, :] + 0.5).reshape(count, -1)


@pytest.mark.parametrize("count", [6, 16, 60])
def test_random_classes_of_real_images_seldom_select(count):
    rng, classes = np.random.default_rng(2), np.arange(count) % 2
    found = [evidence(products_of_pixels(count, rng), classes, "blocks:28") for _ in range(60)]
    assert sum(bool(it.selected) for it in found) <= 6
    assert sum(it.genes.selected.any() for it in found) <= 6


def test_a_response_in_real_images_is_found():
    rng, treated, hits = np.random.default_rng(3), np.arange(16) % 2, 0
    for _ in range(20):
        X = products_of_pixels(16, rng)
        X[:, 280:308] += 3 * np.outer(treated, X[:, 280:308].std(axis=0))
        hits += evidence(X, treated, "blocks:28").selected[:1] == [10]
    assert hits >= 18


def test_expected_false_lengthens_the_list():
    rng, classes = np.random.default_rng(4), np.arange(50) % 2
    studies = [genes(50, rng) for _ in range(30)]
    counts = [len(evidence(X, classes, expected_false=1).selected) for X in studies]
    assert 3 <= sum(counts) <= 35


def cohort(rng, count=150):
    """A hidden factor drives sets 10 to 19, and so seems to be their work."""
    X, factor = genes(count, rng), rng.normal(size=count)
    X.iloc[:, 200:400] += np.outer(factor, rng.normal(1, 0.3, 200))
    signal = X[SETS["set 1"]].to_numpy() @ rng.normal(size=20)
    return X, factor, signal / signal.std()


def test_a_cohort_allows_for_a_hidden_factor():
    X, factor, signal = cohort(rng := np.random.default_rng(5))
    y = signal + factor + rng.normal(size=len(X)) / 2
    study = ogl.pathways(X, y, SETS, **QUICK)
    first, *broad = study.selected
    assert first == "set 1" and len(broad) <= 1 and study.path.background == 0
    assert 1 not in evidence(X, y, background=0).selected[:1]


def test_a_broad_response_is_named_by_one_of_its_sets():
    """A factor moves all genes, and those of five sets most."""
    found = []
    for rng in map(np.random.default_rng, range(12)):
        factor, loadings = rng.normal(size=150), rng.normal(0, 0.5, 600)
        loadings[200:300] += 1
        X = genes(150, rng) + np.outer(factor, loadings)
        found.append(evidence(X, y := factor + rng.normal(size=150)))
        assert found[-1].selected[0] in range(10, 15) and len(found[-1].explained_by) >= 2
        if found[-1].broad:
            assert "(a broad response)" in ogl.pathways(X, y, SETS, **QUICK).summary()
    assert np.mean([len(it.selected) for it in found]) < 1.5 and any(it.broad for it in found)


def test_principal_components_stand_in_for_the_background_of_a_large_cohort(monkeypatch):
    monkeypatch.setattr(mixed_model, "_MOST_ROWS", 100)
    X, factor, signal = cohort(rng := np.random.default_rng(7), 700)
    found = evidence(X, signal + factor + rng.normal(size=len(X)))
    assert [g for g in found.selected if g not in found.broad] == [1] and len(found.broad) <= 1


def test_a_set_does_not_stand_in_for_one_gene():
    X = genes(200, rng := np.random.default_rng(8))
    X["g7"] = rng.normal(size=200)
    sets = SETS | {"carrier": ["g7", *NAMES[100::100]]}
    study = ogl.pathways(X, X["g7"].to_numpy() + rng.normal(size=200) / 2, sets, **QUICK)
    assert study.selected == [] and study.genes["gene"][study.genes["selected"]].tolist() == ["g7"]
    assert "The gene g7 matters by itself" in study._repr_html_() and study.performance.better


@pytest.mark.parametrize("width", [4, 30])
def test_the_likelihood_ratio_of_a_variance_component(width):
    rng = np.random.default_rng(9)
    X = rng.normal(size=(20, width))
    y = X @ rng.normal(size=width) / width**0.5 + rng.normal(size=20) / 2

    def deviance(log_ratio):
        V = np.eye(20) + np.exp(log_ratio) * X @ X.T
        scale = y @ np.linalg.solve(V, y) / 20
        return -2 * stats.multivariate_normal(cov=scale * V).logpdf(y)

    right = deviance(-50) - minimize_scalar(deviance, bounds=(-9, 3)).fun
    found = mixed_model.fit_set((y / np.linalg.norm(y))[:, None], X, 20)[0]
    assert right > 1 and found == pytest.approx(right, abs=0.05)


def test_two_pairs_of_real_images_seldom_select():
    rng, pairs = np.random.default_rng(10), {"pairs": [0, 0, 1, 1], "loss": "squared"}
    found = [
        evidence(products_of_pixels(4, rng), [0, 1, 0, 1], "blocks:28", **pairs) for _ in range(60)
    ]
    assert sum(bool(it.selected) for it in found) <= 4
