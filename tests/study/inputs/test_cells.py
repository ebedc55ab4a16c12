"""Cells that are added up: what is refused, what is said, and the memory that it takes."""

import tracemalloc

import anndata
import dask.array
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

import ogl_ext as ogl

GENES = [f"G{j}" for j in range(240)]
SETS = {f"set{k}": GENES[20 * k : 20 * k + 20] for k in range(10)}
LEVELS = np.exp(np.random.default_rng(0).normal(0.5, 1, 240))


def cells(each=40):
    """Of eight donors. The drug raises the genes of set0."""
    donors = np.arange(8).repeat(each)
    means = LEVELS * np.where((donors[:, None] > 3) & (np.arange(240) < 20), 3, 1)
    obs = pd.DataFrame({"donor": donors, "arm": np.where(donors > 3, "drug", "vehicle")})
    counts = sp.csr_matrix(np.random.default_rng(1).poisson(means).astype(np.float32))
    obs = obs.astype(str).astype("category").rename(index=str)
    return anndata.AnnData(counts, obs, pd.DataFrame(index=GENES))


def pathways(data, by=("donor",), **options):
    return ogl.pathways(data, "arm", SETS, pseudobulk=by, cv=0, n_lambdas=3, **options)


@pytest.mark.parametrize(("transform", "message"), [(np.log1p, "logarithms"), (abs, "normalised")])
def test_normalised_cells_are_refused(transform, message):
    data = cells()
    data.X = transform(data.X.multiply(1e4 / data.X.sum(axis=1)).tocsr())
    with pytest.raises(ValueError, match=message):
        pathways(data)


def test_counts_in_a_dask_array():
    data = cells()
    data.X = dask.array.from_array(data.X, chunks=(100, 240), asarray=False)
    assert pathways(data).selected == ["set0"]


def test_types_that_are_pooled():
    data = cells()
    data.obs["Cell.Type"] = np.resize(["B", "T"], 320)
    assert "adds up cells of several Cell.Type ('B', 'T')" in pathways(data).summary()
    assert "adds up" not in pathways(data, ["donor", "Cell.Type"]).summary()
    data.obs.loc[data.obs["arm"] == "drug", "Cell.Type"] = "T"
    with pytest.raises(ValueError, match="whose shares differ with the outcome"):
        pathways(data)
    assert pathways(data, accept="cell-types").selected == ["set0"]


def test_samples_never_share_a_name(tmp_path):
    data = cells()
    data.obs["a"] = data.obs["donor"].map(
        dict(zip("01234567", ["x_1", "x", *"cdefgh"], strict=True))
    )
    data.obs["b"] = np.where(data.obs["a"] == "x", "1_y", "y")
    pathways(data, ["a", "b"], out=tmp_path)
    assert pd.read_csv(tmp_path / "scores.csv").iloc[:, 0].is_unique


def test_the_counts_are_copied_once():
    pathways(cells())  # which imports what it needs
    data = cells(2000)
    tracemalloc.start()
    try:
        pathways(data)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 2 * (data.X.data.nbytes + data.X.indices.nbytes)


def test_genes_that_only_a_small_class_expresses():
    means = np.tile(100 * LEVELS, (15, 1))
    means[:12, :20], means[12:, :20] = 0.3, 800
    counts = pd.DataFrame(np.random.default_rng(2).poisson(means), columns=GENES)
    study = ogl.pathways(
        counts.assign(arm=["vehicle"] * 12 + ["drug"] * 3), "arm", SETS, counts=True
    )
    assert study.selected == ["set0"]
