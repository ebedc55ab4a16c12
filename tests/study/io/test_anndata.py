"""The several matrices of an AnnData, and its old files."""

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

import ogl_ext as ogl
from small_study import GENES, IDS, SITE, X, Y, expected, features, printed, write_data

pytestmark = pytest.mark.usefixtures("here")
COUNTS = X[GENES[:6]] ** 2


def cells():
    """As scanpy leaves them: .raw has genes that were later filtered out."""
    data = anndata.AnnData(X, pd.DataFrame({"y": Y}, IDS))
    data.raw = data.copy()
    data = data[:, :6].copy()
    data.X, data.layers["counts"] = np.sin(data.X), sp.csr_matrix(COUNTS)
    return data


@pytest.mark.parametrize(
    ("layer", "right"), [(None, np.sin(X[GENES[:6]])), ("counts", COUNTS), ("raw", X)]
)
def test_a_layer_is_fitted_and_remembered(cli, layer, right):
    cells().write_h5ad("t.h5ad")
    flags = ("--layer", layer) if layer else ()
    words = "--target", "y", "--lambdas", 1, "--tol", 1e-12, "--out", "fit"
    assert "--layer picks another" in cli("fit", "--data", "t.h5ad", *flags, *words)[1]
    study = ogl.fit_study(cells(), "y", layer=layer, lambdas=[1], tol=1e-12)
    for path in (ogl.load_path("fit/model.npz"), study.path):
        assert {g: b for g, b in zip(right, path.coef(0), strict=True) if b} == expected(data=right)
    predictions = right @ study.path.coef(0) + study.path.intercepts[0]
    found = printed(cli("predict", "--model", "fit", "--data", "t.h5ad")[1])
    np.testing.assert_allclose(found, predictions, atol=1e-4)
    for data in (cells(), right):
        np.testing.assert_allclose(study.predict(data)["prediction"], predictions)


def test_a_matrix_that_is_not_there(cli):
    data = cells()
    data.X = None
    data.write_h5ad("t.h5ad")
    status, _, error = cli("fit", "--data", "t.h5ad", "--target", "y")
    assert status == 2 and "t.h5ad has no matrix 'X'" in error and "'raw', 'counts'" in error
    study = ogl.fit_study(data, "y", layer="counts", lambdas=[1])
    with pytest.raises(ValueError, match="no matrix 'counts': give `layer`"):
        study.predict(anndata.AnnData(COUNTS))
    assert study.predict(anndata.AnnData(COUNTS), layer="X").equals(study.predict(data))
    status, _, error = cli("fit", "--data", write_data(y=Y), "--target", "y", "--layer", "raw")
    assert status == 2 and "--layer is for AnnData" in error


def test_a_file_from_before_anndata_0_7(fitted):
    def records(ids, **columns):
        return np.rec.fromarrays([np.array(ids, "S"), *columns.values()], names=["index", *columns])

    with h5py.File("old.h5ad", "w") as file:
        file["obs"] = records(IDS, y=Y, site=(SITE - 1).astype(np.int8))
        file["uns/site_categories"] = np.array(["1", "2", "3"], "S")
        file["X"], file["var"] = COUNTS.to_numpy(), records(GENES[:6], mean=COUNTS.mean())
        file["raw.X"], file["raw.var"] = X.to_numpy(), records(GENES, mean=X.mean())
    study = "--data", "old.h5ad", "--target", "y", "--covar-names", "site"
    sites = np.equal.outer(SITE, [2, 3])
    assert features(fitted(*study)) == expected(data=COUNTS, covariates=sites)
    assert features(fitted(*study, "--layer", "raw")) == expected(covariates=sites)


@pytest.mark.parametrize("form", ["file", "columns", "index"])
def test_a_table_of_donors_is_joined_through_obs(form):
    donors = pd.DataFrame({"donor": [f"D{k}" for k in range(20)], "y": Y[:20]})[::-1]
    donors.to_csv("donors.csv", index=False)
    forms = {"file": "donors.csv", "columns": donors.reset_index(drop=True)}
    obs = pd.DataFrame({"donor": [f"D{i // 3}" for i in range(len(IDS))]}, IDS)
    pheno, options = forms.get(form, donors.set_index("donor")), {"lambdas": [1], "tol": 1e-12}
    study = ogl.fit_study(anndata.AnnData(X, obs), "y", pheno=pheno, clusters="donor", **options)
    found = {g: b for g, b in zip(GENES, study.path.coef(0), strict=True) if b}
    assert found == expected(np.repeat(Y[:20], 3))
