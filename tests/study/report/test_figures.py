"""The files of the figures, and the scores that they show."""

from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import ogl_ext as ogl
from made_up_genes import QUICK, SETS, genes, planted

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

Y = np.arange(16) % 2


def test_each_figure_is_a_file_and_those_of_the_user_stay(tmp_path):
    sets = SETS | {"<&\x01>": SETS["set 1"][:15] + SETS["set 9"][:3]}
    (folder := tmp_path / "figures").mkdir()
    (folder / "mine.svg").write_text("mine")
    (folder / "heat-map-99.svg").write_text("of an earlier study")
    study = ogl.pathways(planted(Y, np.random.default_rng(0)), Y, sets, **QUICK)
    study.save(tmp_path, overwrite=True)
    names = {it.stem for it in folder.glob("*.png")}
    assert {"volcano", "selected-sets", "explained-sets", "heat-map-3", "scores-3"} <= names
    assert {it.stem for it in folder.glob("*.svg")} == names | {"mine"}
    for name in names:
        drawing = ElementTree.parse(folder / f"{name}.svg").getroot()
        with Image.open(folder / f"{name}.png") as picture:
            assert picture.width == pytest.approx(3 * float(drawing.get("width")), abs=2)
            assert np.asarray(picture).std() > 0


def test_a_set_is_drawn_the_way_that_it_is_called(tmp_path):
    """The cases are mostly in a batch in which the set is much higher."""
    case, batch = np.arange(24) < 12, np.isin(np.arange(24), [*range(9), 12, 13, 14])
    X = genes(24, np.random.default_rng(0))
    X.iloc[:, 20:40] += (12 * batch - 4 * case)[:, None]
    study = ogl.pathways(X, case, SETS, covariates=1.0 * batch, **QUICK)
    study.save(tmp_path)
    scores, raw = pd.read_csv(tmp_path / "scores.csv")["set 1"], X[SETS["set 1"]].mean(axis=1)
    assert study.table.loc[0, ["name", "direction"]].tolist() == ["set 1", "down"]
    assert raw[case].mean() > raw[~case].mean() and scores[case].max() < scores[~case].min()


def test_every_selected_set_has_its_scores(tmp_path):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(16, 3000))).add_prefix("g")
    X.iloc[:, :280] += 4 * Y[:, None]
    sets = {f"set {k}": X.columns[20 * k : 20 * k + 20] for k in range(150)}
    (study := ogl.pathways(X, Y, sets, **QUICK)).save(tmp_path)
    assert (
        len(study.selected) == 14 and [*pd.read_csv(tmp_path / "scores.csv")][1:] == study.selected
    )
