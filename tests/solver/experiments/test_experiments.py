from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from scipy.io import savemat
from sklearn.datasets import dump_svmlight_file

import ogl_ext as ogl
from ogl_ext._io.tabular.matrices import read_matrix
from ogl_ext.experiments import _genotypes, _protocol, _run

RNG = np.random.default_rng(0)
X = RNG.normal(size=(60, 45)).round(3)
Y = X[:, :4].sum(axis=1).round(3)


@pytest.mark.parametrize(
    ("name", "write", "has_y"),
    [
        ("a.npy", lambda f: np.save(f, X.reshape(60, 5, 9)), False),
        ("a.npz", lambda f: np.savez(f, X=X, y=Y), True),
        ("a.npz", lambda f: sp.save_npz(f, sp.csr_array(X)), False),
        ("a.mat", lambda f: savemat(f, {"fea": X, "gnd": Y}), False),
        ("a.csv", lambda f: np.savetxt(f, X, delimiter=","), False),
        ("a.csv", lambda f: pd.DataFrame(X).assign(y=Y).to_csv(f), True),
        ("scale", lambda f: dump_svmlight_file(X, Y, str(f), zero_based=False), True),
    ],
)
def test_formats(tmp_path, name, write, has_y):
    write(tmp_path / name)
    matrix, y = read_matrix(tmp_path / name)
    np.testing.assert_allclose(sp.csr_array(matrix).toarray(), X)
    assert y == pytest.approx(Y) if has_y else y is None


def test_a_sparse_archive_with_an_index_past_the_end(tmp_path):
    matrix = sp.csr_array(X)
    matrix.indices[3] = 2**30
    sp.save_npz(tmp_path / "a.npz", matrix)
    with pytest.raises(ValueError, match=r"a\.npz cannot be read as \.npz"):
        read_matrix(tmp_path / "a.npz")


def test_an_interrupted_experiment_resumes_and_reports_true_ratios(tmp_path, monkeypatch, cli):
    np.savez(tmp_path / "=d.npz", X=X, y=Y)
    performed = []

    def perform(run, **settings):
        performed.append(run)
        if len(performed) == 3:
            raise KeyboardInterrupt
        return _protocol.perform(run, **settings)

    monkeypatch.setattr(_run, "perform", perform)
    command = [
        "experiment",
        "--data",
        tmp_path / "=d.npz",
        "--no-genotypes",
        "--out",
        tmp_path / "out",
    ]
    assert cli(*command, "--start", "lambda-max")[0] == 130
    status, report, _ = cli(*command, "--start", "lambda-max")
    assert status == 0 and len(performed) == 8 + 1 and "Seed: 0" in report
    assert "another start" in cli(*command)[2]

    table = pd.read_csv(tmp_path / "out/rejection.csv").query(
        "method == 'SOLS' and structure == 'windows'"
    )
    options = {"l1": 1, "fit_intercept": True, "standardize": True, "screening": "sols"}
    path = ogl.fit_path(X, Y, ogl.Groups.windows(45), lambdas=table["lambda"], **options)
    zeros = np.maximum(45 - np.diff(path.coefs.indptr), 1)
    np.testing.assert_allclose(table["rejection_ratio"], path.n_discarded / zeros)
    assert path.n_discarded.any() and set(table["data"]) == {"'=d.npz"}


def test_the_quick_experiment(tmp_path):
    report = ogl.experiments.run(tmp_path, quick=True, repeats=1)
    means = (
        pd.read_csv(tmp_path / "rejection.csv")
        .query("study == 'data'")
        .groupby("method")["rejection_ratio"]
        .mean()
    )
    assert means["GDPP"] < means["SOLS"] <= means["OLS"] < means["auto"]
    assert (
        "simulated genotypes" in report.read_text(encoding="utf-8")
        and len(list(tmp_path.glob("*.png"))) == 4
    )


def test_a_changed_solution_fails_loudly():
    right, wrong = (
        SimpleNamespace(converged=True, gap=1e-7, objective=value) for value in (1, 1.00001)
    )
    with pytest.raises(RuntimeError, match="screening changed the solution at step 2"):
        _protocol.check_unchanged("run", [right, wrong], [right, right])


def test_simulated_genotypes_are_linked_and_genes_have_median_size_8(tmp_path):
    dosages = np.asarray(_genotypes.write_plink(tmp_path / "s", 301, 640, 0))
    np.testing.assert_array_equal(
        dosages.T, np.vstack(list(_genotypes.dosage_batches(301, 640, 0)))
    )
    linkage = np.corrcoef(dosages.T)
    assert np.diag(linkage, 1).mean() > 0.4 > 0.05 > abs(np.diag(linkage, 100).mean())
    assert np.median(_genotypes.gene_regions(511_997, 26_222, 0).sizes) == 8
