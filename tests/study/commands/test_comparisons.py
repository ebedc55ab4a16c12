"""Several comparisons in one study of samples."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ogl_ext as ogl
from browsing import opened
from made_up_genes import QUICK, SETS, genes

pytestmark = [pytest.mark.usefixtures("here"), pytest.mark.filterwarnings("ignore::UserWarning")]

X = genes(24, np.random.default_rng(0))
ARM = np.array(["b", "c", "a"]).repeat(8)
X.iloc[:8, 20:40] += 4
X.iloc[16:, 60:80] -= 4


def listed(table):
    return table[table["selected"]][["comparison", "name", "direction"]].to_numpy().tolist()


def test_each_class_is_compared_with_the_reference():
    study = ogl.pathways(X, ARM, SETS, reference="c", **QUICK)
    assert listed(study.table) == [["a", "set 3", "down"], ["b", "set 1", "up"]]
    effects = study.genes.query("comparison == 'b'").set_index("gene")["effect"][X.columns]
    np.testing.assert_allclose(effects, X[:8].mean() - X[8:16].mean(), rtol=1e-3)
    assert study.predict(X)["prediction"].tolist() == [*ARM]
    assert "comparison" not in ogl.pathways(X, ARM, SETS, **QUICK).table


def test_each_level_is_the_study_of_its_own_samples(browser, tmp_path):
    data, treated = pd.concat([X[:16], X[8:], X[:1]], ignore_index=True), np.arange(33) % 32 < 8
    treated[24:32], tissue = True, np.repeat(["../<b>liver", "CON", "skin"], [16, 16, 1])
    study = ogl.pathways(data, treated, SETS, by=tissue, clusters=False, **QUICK)
    assert listed(study.table) == [["../<b>liver", "set 1", "up"], ["CON", "set 3", "down"]]
    assert any("'skin' is left out" in it for it in study.notes)
    pickle.loads(pickle.dumps(study)).save("out")
    assert {it.name for it in Path("out").glob("*/")} >= {"_CON", "__b_liver", "figures"}
    ogl.pathways(X[8:], treated[16:32], SETS, **QUICK).save("alone")
    for name in "pathways.csv", "genes.csv", "coefficients.csv":
        assert Path("out/_CON", name).read_text() == Path("alone", name).read_text()
    page = opened(browser, tmp_path / "out/report.html", 360)
    assert page.locator("h2.comparison").all_inner_texts() == ["../<b>liver", "CON"]
    assert page.locator("#comparisons svg").count() == 1 and not page.locator("b").count()


def test_if_no_level_can_be_studied_the_reason_is_given():
    with pytest.raises(ValueError, match="needs two classes"):
        ogl.pathways(X, ARM == "a", SETS, by=ARM, **QUICK)
