"""Tables of features in each format and layout give the fit of the plain array."""

import bz2
import gzip
import lzma
import os
import sys
import threading
import zipfile
from io import StringIO
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

import ogl_ext as ogl
from expression_files import (
    COUNTS,
    GCT,
    GCT_3,
    GENES,
    GEO,
    PEOPLE,
    RNG,
    ROWS,
    TEXTS,
    Y,
)
from ogl_ext._io.rows import Dialect
from ogl_ext._io.tabular import columns
from ogl_ext._io.tabular.headers import read_table
from ogl_ext._io.tabular.matrices import read_matrix
from ogl_ext._study.inputs.hints import Hints
from ogl_ext._study.inputs.opening import read_dataset

pytestmark = pytest.mark.usefixtures("traits")


@pytest.fixture
def traits(here):
    Y[::-1].to_csv("y.csv", index_label="sample")


def expected(X=COUNTS, y=Y, **options):
    options |= {"lambdas": [1], "fit_intercept": True, "standardize": True, "tol": 1e-12}
    path = ogl.fit_path(X, y, ogl.Groups.blocks(X.shape[1], 1), **options)
    found = {name: value for name, value in zip(X, path.coef(0), strict=True) if value}
    return pytest.approx(found | {"(intercept)": path.intercepts[0]}, abs=1e-5)


SAVED = {
    "plain": str.encode,
    "gzip": lambda text: gzip.compress(text[:99].encode()) + gzip.compress(text[99:].encode()),
    "bz2, Windows": lambda text: bz2.compress(text.replace("\n", "\r\n").encode("utf-8-sig")),
    "xz, UTF-16": lambda text: lzma.compress(text.replace("\n", "\r").encode("utf-16")),
}


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("form", TEXTS)
def test_layouts(fitted, form, saved):
    Path("data").write_bytes(SAVED[saved](TEXTS[form]))
    assert fitted("--data", "data", "--pheno", "y.csv") == expected()
    assert f"features are in {'columns' if form == 'samples in rows' else 'rows'}" in fitted.summary


@pytest.mark.parametrize("text", [GCT_3, GEO, pd.concat([ROWS, Y.to_frame().T]).to_csv()])
def test_a_trait_in_the_file_itself(fitted, text):
    Path("data").write_text(text)
    assert fitted("--data", "data", "--target", "y") == expected()


@pytest.mark.parametrize("frame", [COUNTS, ROWS, COUNTS.rename_axis("id").reset_index()])
@pytest.mark.parametrize("kind", ["parquet", "excel"])
def test_parquet_and_workbooks(fitted, frame, kind):
    name = "data.xlsx" if kind == "excel" else "data"
    getattr(frame, f"to_{kind}")(name)
    getattr(Y.to_frame(), f"to_{kind}")(f"y{name}")
    assert fitted("--data", name, "--pheno", f"y{name}") == expected()


@pytest.mark.parametrize("form", [sp.csr_matrix, sp.csc_matrix, np.asarray])
def test_h5ad(fitted, cli, form):
    var = pd.DataFrame({"symbol": GENES}, [f"ENSG{j}" for j in range(8)])
    obs = Y.to_frame().assign(kind=pd.Categorical(["a", "b"] * 15))
    anndata.AnnData(form(COUNTS.to_numpy("f4")), obs, var).write_h5ad("a.h5ad")
    assert sp.issparse(read_dataset("a.h5ad", Dialect(), Hints()).matrix) == (form != np.asarray)
    Path("sets.gmt").write_text("".join(f"{gene} alone\t\t{gene}\n" for gene in GENES))
    words = "--data", "a.h5ad", "--target", "y", "--groups", "sets.gmt", "--log"
    assert fitted(*words) == expected(np.log2(1 + COUNTS))
    assert cli("fit", *words, "--covar-names", "kind", "--n-lambdas", 5, "--out", "fit")[0] == 0
    COUNTS.assign(kind=obs["kind"]).to_csv("new.csv")
    both = [cli("predict", "--model", "fit", "--data", name)[1] for name in ("a.h5ad", "new.csv")]
    pd.testing.assert_frame_equal(*(pd.read_csv(StringIO(text)) for text in both))


@pytest.mark.parametrize("cls", ["30 2 1\n# low high\n{codes}", "30 2 1\r#high low\r{names}\r"])
def test_cls(fitted, cls):
    high = (Y.median() < Y) != (Y.iloc[0] > Y.median())
    labels = np.where(high, "high", "low")
    Path("a.gct").write_text(GCT)
    Path("classes").write_text(
        cls.format(codes=" ".join(map(str, high * 1)), names="\t".join(labels))
    )
    assert fitted("--data", "a.gct", "--pheno", "classes") == expected(y=labels, loss="logistic")


def test_a_numeric_cls_and_the_number_of_samples_settle_the_layout(fitted):
    ROWS.to_csv("data")
    Path("y.cls").write_text("#numeric\n#y\n" + " ".join(map(str, Y)))
    assert fitted("--data", "data", "--pheno", "y.cls") == expected()


def test_a_square_table_needs_the_genes_or_the_flag(fitted, cli):
    ROWS.iloc[:, :8].to_csv("data")
    Path("y.cls").write_text("#numeric\n#y\n" + " ".join(map(str, Y[:8])))
    Path("sets.gmt").write_text("".join(f"{gene} alone\t\t{gene}\n" for gene in GENES))
    words = "--data", "data", "--pheno", "y.cls"
    assert "give --genes-in rows" in cli("fit", *words)[2]
    assert fitted(*words, "--genes-in", "rows") == expected(COUNTS[:8], Y[:8])
    assert fitted(*words, "--groups", "sets.gmt") == expected(COUNTS[:8], Y[:8])


def test_plinks_raw_file(fitted):
    people = {"FID": 0, "IID": PEOPLE, "PAT": range(30), "MAT": 0, "SEX": 1 + (Y > 0)}
    frame = pd.DataFrame(people | {"PHENOTYPE": Y.mask(Y.index == "s0", -9)}).join(COUNTS)
    frame.to_csv("a.raw", sep=" ", index=False)
    assert fitted("--data", "a.raw") == expected(COUNTS[1:], Y[1:])


def test_a_model_remembers_log_and_impute(fitted, cli):
    holed = COUNTS.mask(RNG.random(COUNTS.shape) < 0.1)
    holed.T.to_csv("data", na_rep="NA")
    words = "--data", "data", "--pheno", "y.csv"
    assert "or give --impute" in cli("fit", *words)[2]
    assert fitted(*words, "--impute") == expected(holed.fillna(holed.mean()))
    assert f"{holed.isna().sum().sum()} missing" in fitted.summary
    logged = np.log2(1 + holed)
    assert fitted(*words, "--impute", "--log") == expected(logged.fillna(logged.mean()))

    cli("fit", *words, "--impute", "--log", "--lambdas", 1, "--out", "fit")
    path, new = ogl.load_path("fit/model.npz"), holed[:9]
    right = logged.fillna(logged.mean())[:9].to_numpy() @ path.coef(0) + path.intercepts
    new.T[::-1].to_csv("new")
    found = pd.read_csv(StringIO(cli("predict", "--model", "fit", "--data", "new")[1]))
    np.testing.assert_allclose(found["prediction"], right)
    with pytest.warns(UserWarning, match="took their training means"):
        for X in (new, new.to_numpy(), sp.csr_array(new.to_numpy())):
            np.testing.assert_allclose(path.predict(X)[:, 0], right)
    (COUNTS - 5).to_csv("data")
    assert "logarithms already" in cli("fit", *words, "--log")[2]


def test_repeated_genes_are_kept_and_predicted(cli):
    ROWS.rename({"G4": "G1"}).to_csv("data")
    assert cli("fit", "--data", "data", "--pheno", "y.csv", "--lambdas", 1, "--out", "fit")[0] == 0
    found = pd.read_csv(StringIO(cli("predict", "--model", "fit", "--data", "data")[1]))
    assert np.corrcoef(found["prediction"], Y)[0, 1] > 0.9


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (GCT.rsplit("G7", 1)[0], "announces 8 genes"),
        (GCT.replace("8\t30", "eight"), "not the size"),
        (GEO.removesuffix("!series_matrix_table_end\n"), "truncated"),
        (GEO.split('"G0"')[0] + "!series_matrix_table_end\n", "supplementary"),
        (TEXTS["genes in rows"].replace("G2\t", "G2\tx"), "line 4, column 's0'"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\0\0", "Save a table as CSV, .xlsx"),
        (gzip.compress(b"X\n\0\0\0\3", mtime=0), "Save a table as CSV"),
        (b"\x89HDF\r\n\x1a\n", "not a sound .h5ad"),
        (b"PAR1\x15\0\0", "damaged Parquet"),
        (bz2.compress(GCT.encode())[:-20], "truncated or damaged compressed"),
    ],
    ids=range(10),
)
def test_bad_files(cli, content, message):
    Path("data").write_bytes(content if isinstance(content, bytes) else content.encode())
    status, _, err = cli("fit", "--data", "data", "--pheno", "y.csv")
    assert status == 2 and message in err


def test_a_missing_extra_gives_its_command(cli, monkeypatch):
    COUNTS.to_excel("a.xlsx")
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    assert 'pip install ".[tables]"' in cli("fit", "--data", "a.xlsx", "--pheno", "y.csv")[2]


def test_a_file_that_expands_past_the_memory_is_refused(cli, monkeypatch):
    monkeypatch.setattr("ogl_ext._base.checks.usable_memory", lambda: 1e9)
    Path("bomb").write_bytes(gzip.compress(b"1,2\n" * 2**20) * 1000)
    with zipfile.ZipFile("bomb.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book:
        book.writestr("xl/workbook.xml", bytes(2**28))
    for name in ("bomb", "bomb.xlsx"):
        assert "once expanded, would take" in cli("fit", "--data", name, "--target", "y")[2]


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs pipes")
def test_a_pipe(fitted):
    os.mkfifo("pipe")
    threading.Thread(target=Path("pipe").write_text, args=[GCT], daemon=True).start()
    assert fitted("--data", "pipe", "--pheno", "y.csv") == expected()


def test_numbers_are_parsed_exactly_across_batches(monkeypatch):
    monkeypatch.setattr("ogl_ext._io.tabular.delimited._BATCH_LETTERS", 1)
    values = RNG.normal(size=(900, 150)) * 10.0 ** RNG.integers(-30, 30, (900, 150))
    values[RNG.random(values.shape) < 0.01] = np.nan
    pd.DataFrame(values, [f'a,\n"{i}"' for i in range(900)]).add_prefix("g").to_csv(
        "a", na_rep="NA"
    )
    table = read_table("a", Dialect())
    np.testing.assert_array_equal(columns.matrix(table, range(1, 151)), values)
    assert table.iloc[:, 0].tolist() == [f'a,\n"{i}"' for i in range(900)]


def test_an_experiment_takes_no_id_for_a_feature():
    COUNTS.assign(id=range(30), y=Y).to_csv("a.csv", index=False)
    X, y = read_matrix(Path("a.csv"))
    assert (COUNTS.to_numpy() == X).all() and (y == Y).all()


def test_a_row_of_labels_among_the_genes(fitted):
    labels = pd.Series(np.where(Y.median() < Y, "high", "low"), PEOPLE, name="class")
    pd.concat([ROWS[:3], labels.to_frame().T, ROWS[3:]]).to_csv("data")
    assert fitted("--data", "data", "--target", "class") == expected(y=labels, loss="logistic")


def test_a_word_in_a_later_batch_matters_only_where_it_is_used(fitted, cli, monkeypatch):
    monkeypatch.setattr("ogl_ext._io.tabular.delimited._BATCH_LETTERS", 1)
    monkeypatch.setattr("ogl_ext._io.tabular.delimited._BATCH_ROWS", 7)
    table = COUNTS.astype(object)
    table.loc["s29", ["G5", "G6"]] = "failed", None
    table.to_csv("data")
    error = cli("fit", "--data", "data", "--pheno", "y.csv")[2]
    assert "line 31, column 'G5': 'failed' is not a plain number" in error
    Y[:29].to_csv("y.csv", index_label="sample")
    assert fitted("--data", "data", "--pheno", "y.csv") == expected(COUNTS[:29], Y[:29])


def test_ids_that_pandas_would_change(cli):
    ids = ["007", "7", "NA", *PEOPLE[3:]]
    COUNTS.set_axis(ids).assign(y=Y.to_numpy()).to_csv("data")
    cli("fit", "--data", "data", "--target", "y", "--lambdas", 1, "--out", "fit")
    lines = cli("predict", "--model", "fit", "--data", "data")[1].splitlines()
    assert [line.partition(",")[0] for line in lines[1:]] == ids


def test_a_quote_that_is_never_closed_loses_no_rows(cli):
    text = COUNTS.assign(y=Y, note="fine").to_csv()
    Path("data").write_text(text.replace("fine\ns20", '"5 cm\ns20'))
    assert "line 21: a quote is never closed" in cli("fit", "--data", "data", "--target", "y")[2]
