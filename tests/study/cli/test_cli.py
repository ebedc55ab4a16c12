import codecs
from io import StringIO

import numpy as np
import pandas as pd
import pytest

import ogl_ext as ogl

RNG = np.random.default_rng(0)
FRAME = pd.DataFrame(RNG.normal(size=(40, 5)).round(4), columns=["=a", "b", "é", "d", "e"])
FRAME["y"] = (2 * FRAME["=a"] + FRAME["b"] + 0.3 * RNG.normal(size=40)).round(4)
CLEAN = FRAME.to_csv(index=False)
FIT = ["--target", "y", "--groups", "windows:3:1", "--lambdas", "2", "--tol", "1e-10"]
SAVED_AS = {
    "bom": codecs.BOM_UTF8 + CLEAN.encode(),
    "utf-16 tabs": FRAME.to_csv(index=False, sep="\t").encode("utf-16"),
    "legacy": CLEAN.encode("cp1252"),
    "semicolons": FRAME.to_csv(index=False, sep=";", decimal=",").encode(),
    "declared": b"sep=;\r\n" + FRAME.to_csv(index=False, sep=";").encode(),
    "quoted commas": FRAME.to_csv(index=False, decimal=",").encode(),
    "title": ("Results, spring\n\n" + CLEAN).encode(),
    "padded title": ("Results,,,,,\n,,,,,\n" + CLEAN).encode(),
    "notes": ("Exported:,today\n" + CLEAN).encode(),
    "empty rows": CLEAN.replace("\n", "\n,,,,,\n\n").encode(),
    "empty columns": CLEAN.replace("\n", ",,\n").encode(),
    "old line ends": CLEAN.replace("\n", "\r").encode(),
    "spaces": CLEAN.replace(",", " , ").encode(),
    "index": FRAME.to_csv().encode(),
    "row names from R": FRAME.to_csv(sep=" ", index_label=False).encode(),
    "missing target": (CLEAN + "1,2,3,4,5,NA\n").encode(),
}


def read(text):
    return pd.read_csv(StringIO(text) if isinstance(text, str) else text)


@pytest.fixture
def table(tmp_path):
    (tmp_path / "clean.csv").write_text(CLEAN, encoding="utf-8")
    return tmp_path / "clean.csv"


def test_fit_matches_the_function_and_names_stay_text(cli, table):
    found = read(cli("fit", "--data", table, *FIT)[1]).set_index("name")["coefficient"]
    options = {"lambdas": [2], "fit_intercept": True, "standardize": True, "tol": 1e-10}
    path = ogl.fit_path(FRAME.iloc[:, :5], FRAME["y"], ogl.Groups.windows(5, 3, 1), **options)
    np.testing.assert_allclose(
        found[["(intercept)", "'=a", "b"]], [*path.intercepts, *path.coef(0)[:2]]
    )


@pytest.mark.parametrize("form", SAVED_AS)
def test_tables_as_people_save_them(cli, table, tmp_path, form):
    (tmp_path / "saved.csv").write_bytes(SAVED_AS[form])
    assert (
        cli("fit", "--data", tmp_path / "saved.csv", *FIT)[:2]
        == cli("fit", "--data", table, *FIT)[:2]
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,y\n1,2\nx,3\n4,5\n", "line 3, column 'a'"),
        ("a,y\n1,2\n,3\n4,5\n", "is missing"),
        ("a,y\n1,2\ninf,3\n4,5\n", "not a plain number"),
        ("a,y\n1%,2\n2%,3\n4%,5\n", "not a plain number"),
        ("a\ty\n1,234\t2\n2,500\t3\n", "thousands"),
        ("a;y\n1,5;2\n2.5;3\n", "one decimal mark"),
        ("a,a,y\n1,2,3\n3,4,5\n", "repeats"),
        ("a,b,y\n1,2,3\n3,4\n1,1,1\n", "line 3"),
        ("1.5,2\n3,4\n", "column names"),
        ("a,z\n1,2\n3,4\n", "no columns named 'y'"),
        ("id,a,y\np,1,2\nq,3,4\nTotal,4,6\n", "summary"),
        ("", "no row"),
    ],
)
def test_bad_tables(cli, tmp_path, content, message):
    (tmp_path / "bad.csv").write_text(content)
    status, out, err = cli("fit", "--data", tmp_path / "bad.csv", *FIT, "--out", tmp_path / "out")
    assert (status, out) == (2, "") and message in err and not (tmp_path / "out").exists()


def test_fit_then_predict_by_name(cli, tmp_path):
    frame = FRAME.assign(y=np.where(FRAME["y"] > 0, "up", "down"), id=[f"p{i}" for i in range(40)])
    frame.to_csv(tmp_path / "train.csv", index=False)
    frame.iloc[:, ::-1].drop(columns="y").to_csv(tmp_path / "new.csv", index=False)
    (tmp_path / "sets.gmt").write_text("signal\t\t=a\tb\n")
    fit = [
        "fit",
        "--data",
        tmp_path / "train.csv",
        "--target",
        "y",
        "--groups",
        tmp_path / "sets.gmt",
    ]
    fit += ["--covar-names", "e", "--n-lambdas", "8", "--out", tmp_path / "out"]
    status, out, _ = cli(*fit)
    assert status == 0 and "2 in no group got a group of their own" in out
    assert read(tmp_path / "out/selected_groups.csv")["name"][0] == "signal"
    predicted = read(cli("predict", "--model", tmp_path / "out", "--data", tmp_path / "new.csv")[1])
    step = read(tmp_path / "out/path.csv")["chosen"].argmax()
    odds = ogl.load_path(tmp_path / "out/model.npz").predict(
        frame.iloc[:, :4], covariates=frame["e"]
    )
    np.testing.assert_allclose(predicted["probability"], 1 / (1 + np.exp(-odds[:, step])))
    assert (predicted["sample"] == frame["id"]).all()

    before = {file.name: file.read_bytes() for file in (tmp_path / "out").iterdir()}
    assert cli(*fit)[0] == 2 and len(before) == 13
    assert before == {file.name: file.read_bytes() for file in (tmp_path / "out").iterdir()}
    assert cli(*fit, "--overwrite", "--drop-ungrouped", "--cv", "0")[0] == 0
    assert set(read(tmp_path / "out/coefficients.csv")["name"]) == {"(intercept)", "e", "'=a", "b"}
    assert not (tmp_path / "out/cv.png").exists()


def test_npy(cli, table, tmp_path):
    np.save(tmp_path / "data.npy", FRAME.to_numpy().astype(">f8"))
    found = read(cli("fit", "--data", tmp_path / "data.npy", *FIT[2:], "--target", "5")[1])
    np.testing.assert_allclose(
        found["coefficient"], read(cli("fit", "--data", table, *FIT)[1])["coefficient"]
    )


@pytest.fixture
def cohort(write_plink, dosages, tmp_path):
    """Arguments for a trait that one gene and a covariate cause, in shuffled files with gaps."""
    rng = np.random.default_rng(1)
    people = pd.DataFrame(
        {"FID": [f"f{i}" for i in range(203)], "IID": [f"s{i}" for i in range(203)]}
    )
    age = rng.normal(size=203)
    trait = (
        np.nan_to_num(dosages[:, 10:14], nan=0.6).sum(axis=1) + 3 * age + 0.3 * rng.normal(size=203)
    )
    trait[:2] = np.nan, -9
    people.assign(trait=trait).sample(frac=1, random_state=0).to_csv(
        tmp_path / "y.tsv", sep="\t", index=False, na_rep="NA"
    )
    people.assign(age=age).iloc[:2:-1, ::-1].to_csv(tmp_path / "c.txt", sep=" ", index=False)
    (tmp_path / "genes.bed").write_text("chr1\t0\t900\tDECOY\nchr1\t1099\t1400\tCAUSE\n")
    return ["--bfile", write_plink(dosages), "--covar", tmp_path / "c.txt"]


def test_from_plink_to_genes_and_back(cli, cohort, write_plink, dosages, tmp_path):
    out = tmp_path / "out"
    files = ["--pheno", tmp_path / "y.tsv", "--groups", tmp_path / "genes.bed", "--out", out]
    status, summary, _ = cli("fit", *cohort, *files, "--l1", "1", "--n-lambdas", "10")
    assert (
        status == 0
        and "200 used; 2 dropped for a missing trait, 1 for a missing covariate" in summary
    )
    assert read(out / "selected_groups.csv")["name"][0] == "CAUSE"
    found = read(out / "coefficients.csv").set_index("name")
    assert (
        found["coefficient"]["age"] == pytest.approx(3, abs=0.1)
        and found["counted_allele"]["rs10"] == "A"
    )

    same = read(cli("predict", "--model", out, *cohort)[1])["prediction"]
    assert same.isna().sum() == 3 and np.corrcoef(same[3:], read_trait(tmp_path)[3:])[0, 1] > 0.99
    names = [f"rs{j}" for j in range(59, -1, -1)]
    swapped = write_plink(
        2 - dosages[:, ::-1], "swapped", sid=names, allele_1=["G"] * 60, allele_2=["A"] * 60
    )
    np.testing.assert_allclose(
        read(cli("predict", "--model", out, *cohort[2:], "--bfile", swapped)[1])["prediction"], same
    )
    other = write_plink(dosages, "other", allele_2=["C"] * 60)
    status, _, err = cli("predict", "--model", out, *cohort[2:], "--bfile", other)
    assert status == 2 and "alleles A/G" in err


def read_trait(folder):
    return pd.read_csv(folder / "y.tsv", sep="\t", index_col="IID")["trait"][
        [f"s{i}" for i in range(203)]
    ]


def test_case_control_coding_without_a_header(cli, cohort, dosages, tmp_path):
    codes = [0, -9, *(1 + (dosages[2:, 0] > 0))]
    (tmp_path / "cc").write_text("".join(f"f{i} s{i} {code}\n" for i, code in enumerate(codes)))
    status, out, err = cli(
        "fit", *cohort[:2], "--pheno", tmp_path / "cc", "--loss", "logistic", "--cv", "0"
    )
    assert status == 0 and "201 used" in err and "odds of 2" in err
    assert read(out).iloc[1]["name"] == "rs0" and read(out).iloc[1]["coefficient"] > 0


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("IID t\nx 1\nz 2\n", "no sample"),
        ("IID t\ns1 1\ns1 2\n", "repeats"),
        ("IID t u\ns1 1 2\n", "--target"),
    ],
)
def test_bad_joins(cli, cohort, tmp_path, content, message):
    (tmp_path / "bad").write_text(content)
    status, _, err = cli("fit", *cohort, "--pheno", tmp_path / "bad")
    assert status == 2 and message in err


def test_demo(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ogl-ext-demo").touch()
    status, out, _ = cli("demo")
    assert (tmp_path / "ogl-ext-demo-2/report.html").exists()
    found = pd.read_csv(tmp_path / "ogl-ext-demo-2/pathways.csv")[:2]
    assert {*found["name"]} == {"pathway 7", "pathway 33"} and found["selected"].all()
    rows = {line.split()[0]: line.split()[1:] for line in out.splitlines()[4:9]}
    ratios = [float(rows[rule][0]) for rule in ("none", "gdpp", "sols", "ols", "auto")]
    assert status == 0 and ratios == sorted(ratios) and ratios[0] < ratios[2]
    assert max(float(row[-1]) for row in rows.values()) <= 5e-7


def test_flags_that_are_given_twice_lose_nothing(cli, write_plink, dosages, tmp_path):
    people = pd.DataFrame(RNG.normal(size=(203, 4)), columns=["age", "pc", "t", "u"])
    people.insert(0, "IID", [f"s{i}" for i in range(203)])
    for name, columns in {
        "a": ["age"],
        "p": ["pc"],
        "t": ["t"],
        "u": ["u"],
        "all": ["age", "pc"],
    }.items():
        people[["IID", *columns]].sample(frac=1, random_state=1).to_csv(
            tmp_path / name, index=False
        )
    regions = ["1\t0\t900\tA\n", "1\t500\t3000\tB\n"]
    for name, text in zip(("a.bed", "b.bed", "all.bed"), [*regions, "".join(regions)], strict=True):
        (tmp_path / name).write_text(text)

    def fit(line):
        words = [tmp_path / w if (tmp_path / w).exists() else w for w in line.split()]
        return cli("fit", "--bfile", write_plink(dosages), "--cv", 0, *words)

    once = fit("--pheno t --covar all --groups all.bed --lambdas 9 20")
    twice = "--pheno t --pheno u --target=t --covar a --covar p --groups a.bed --groups b.bed"
    assert fit(f"{twice} --lambdas 9 --lambdas 20")[:2] == once[:2] and "pc,covariate" in once[1]
    assert fit(f"{twice} --lambdas 9 --covar-names age --covar-names pc")[1].count("covariate") == 2
    assert "2 columns named 'age'" in fit("--pheno t --covar a --covar all")[2]
    assert "several traits ('t', 'u')" in fit("--pheno t --pheno u")[2]
    assert "--target is given twice, as t and as u" in fit(f"{twice} --lambdas 9 --target=u")[2]
    assert "--data is given twice" in cli("fit", "--data", "a.csv", "--data", "b.csv")[2]


def test_a_second_bfile_never_replaces_the_first(cli, write_plink, dosages):
    def fit(*prefixes):
        return cli("fit", *(word for it in prefixes for word in ("--bfile", it)), "--lambdas", 9)

    first = write_plink(dosages, "first", pheno=np.arange(203.0))
    others = write_plink(dosages, "others", iid=[f"t{i}" for i in range(203)])
    lifted = write_plink(dosages, "lifted", bp_position=np.arange(60) + 10**6)
    assert "they must be the same" in fit(first, others)[2]
    assert "share 60 variants" in fit(first, write_plink(dosages, "copy"))[2]
    assert "share the IDs of 60 variants" in fit(first, lifted)[2]
    assert fit(first, first)[:2] == fit(first)[:2]
