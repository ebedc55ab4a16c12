"""ogl-ext scan: its files, its held-out figures, and running it in any way."""

import random
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from distributed import LocalCluster

import gwas
import ogl_ext as ogl
from browsing import opened
from damage import mutated
from ogl_ext._study.scan import stages
from ogl_ext._study.scan.gene import GeneFitter

pytestmark = pytest.mark.usefixtures("here")
RNG, PEOPLE = np.random.default_rng(0), [f"s{i}" for i in range(200)]
X = gwas.people(200, 120, RNG)
COVARIATES = pd.DataFrame(
    {"PC1": X[:, 62] + RNG.normal(size=200), "batch": ["a", "b"] * 100}, PEOPLE
)
SHIFT = (3 * COVARIATES["PC1"] + 2 * (COVARIATES["batch"] == "a")).to_numpy()
GENES = {  # the start of each, and its values
    "up": (2000, X[:, 17] + SHIFT + 0.5 * RNG.normal(size=200)),
    "=down<b>": (9000, SHIFT - X[:, 94] + 0.5 * RNG.normal(size=200)),
    "confounded": (6000, SHIFT + RNG.normal(size=200)),
    "far": (90_000, RNG.normal(size=200)),
    "flat": (4000, np.ones(200)),
    "explained": (4000, SHIFT),
    "gaps": (2000, np.where(np.arange(200) < 30, np.nan, X[:, 17] + RNG.normal(size=200))),
    "rare": (2000, np.where(np.arange(200) < 195, np.nan, RNG.normal(size=200))),
}
SCAN = "scan", "--bfile", "cohort", "--expression", "e.bed", "--window", 1500, "--n-lambdas", 12
ADJUSTED = *SCAN, "--covar", "c.txt"


def write_expression(genes, **columns):
    """The people are in reverse order, and the chromosome has another name."""
    starts = np.array([start for start, _ in genes.values()])
    sites = pd.DataFrame({"#chr": "chr1", "start": starts - 1, "end": starts, "gene_id": [*genes]})
    values = pd.DataFrame([values for _, values in genes.values()], columns=PEOPLE).iloc[:, ::-1]
    sites.assign(**columns).join(values).to_csv("e.bed", sep="\t", index=False, na_rep="NA")


@pytest.fixture(autouse=True)
def files(here, write_plink):
    write_plink(X, fid=["0"] * 200)
    write_expression(GENES)
    COVARIATES.sample(frac=1, random_state=0).T.to_csv("c.txt", sep=" ", index_label="SampleID")


@pytest.fixture
def scan(cli):
    def run(*flags, out="out"):
        status, run.summary, said = cli(*flags, "--out", out, "--overwrite")
        assert status == 0, said
        return pd.read_csv(f"{out}/genes.csv", index_col="gene"), pd.read_csv(f"{out}/weights.csv")

    return run


def test_each_gene_gets_a_row(scan):
    genes, weights = scan(*ADJUSTED)
    assert genes.index.tolist() == ["up", "'=down<b>", *[*GENES][2:]]
    assert genes["n_variants"].tolist() == [31, 31, 31, 0, 31, 31, 31, 31]
    assert genes["note"].tolist()[3:] == [
        "no variant in the window",
        "no variance",
        "no variance beyond the covariates",
        "measured in 170 people",
        "measured in only 5 people",
    ]
    assert genes["r2"].notna().tolist() == [True] * 3 + [False] * 3 + [True, False]
    assert (genes["fdr"] < 1e-3).tolist() == [True, True, *[False] * 4, True, False]
    assert genes["r2"]["up"] == pytest.approx(X[:, 17].var() / (X[:, 17].var() + 0.25), abs=0.1)
    assert genes["r2"]["confounded"] < 0.02 and genes["converged"].dropna().all()
    assert (
        weights["gene"].value_counts().to_dict()
        == genes.query("n_selected > 0")["n_selected"].to_dict()
    )
    assert "Of 4 genes that could be fitted, 3 are predicted" in scan.summary
    assert scan(*SCAN)[0]["r2"]["confounded"] > 0.15


@pytest.mark.filterwarnings("ignore:the best penalty")
@pytest.mark.parametrize(
    ("groups", "options"),
    [
        ("blocks:1", {"l2": 3.0}),
        ("windows:8:3", {"l1": 1, "rule": "1se"}),
        ("tree:8,4", {"overlap": "latent", "positive": True}),
        ("g.bed", {"drop_ungrouped": True, "max_groups": 2}),
        ("g.bed", {"background": 0.2}),
    ],
)
def test_a_gene_has_the_model_of_fit(scan, groups, options):
    Path("g.bed").write_text("1\t0\t900\n1\t1500\t2000\n1\t1800\t9000\n")
    flags = [word for name, it in options.items() for word in (f"--{name.replace('_', '-')}", it)]
    weights = scan(*ADJUSTED, "--groups", groups, *(it for it in flags if it is not True))[1]
    near, y = ogl.read_plink("cohort")[:, 4:35], GENES["up"][1]
    design = np.column_stack([y**0, COVARIATES["PC1"], COVARIATES["batch"] == "a"])
    spread = np.sqrt(np.linalg.lstsq(design, y, None)[1][0] / 200)
    study = ogl.fit_study(near, y / spread, groups, covariates=COVARIATES, n_lambdas=12, **options)
    found = (
        weights.query("gene == 'up'")
        .set_index("variant")["weight"]
        .reindex(near.variants, fill_value=0)
    )
    expected = study.path.coef(study.step) + study.path.background_coef(study.step)
    assert expected.any()
    np.testing.assert_allclose(found, spread * expected, atol=1e-8)


@pytest.mark.parametrize("swap", [False, True])
def test_the_database_as_predixcan_reads_it(scan, write_plink, swap):
    if swap:
        write_plink(2 - X, allele_1=["G"] * 120, allele_2=["A"] * 120)
    genes, table = scan(*ADJUSTED)
    with closing(sqlite3.connect("out/weights.db")) as database:
        weights = pd.read_sql(
            "SELECT rsid, gene, weight, ref_allele, eff_allele, varID FROM weights", database
        )
        names = "`n.snps.in.model`, `pred.perf.R2`, `pred.perf.pval`, `pred.perf.qval`"
        extra = pd.read_sql(
            f"SELECT gene, genename, {names} FROM extra", database, index_col="gene"
        )
    assert extra.loc["up"].tolist() == pytest.approx(
        ["up", *genes.loc["up", ["n_selected", "r2", "p_value", "fdr"]]]
    )
    assert {*extra.index} == {*weights["gene"]} and len(weights) == len(table)
    assert ("chr1_1800_A_G" if swap else "chr1_1800_G_A") in {*weights["varID"]}
    for gene in "up", "=down<b>":
        own = weights[weights["gene"] == gene]
        copies = X[:, own["rsid"].str[2:].astype(int)]
        predicted = np.where(own["eff_allele"] == "A", copies, 2 - copies) @ own["weight"]
        assert np.polyfit(predicted, GENES[gene][1] - SHIFT, 1)[0] == pytest.approx(1, abs=0.3)


def database(query):
    with closing(sqlite3.connect("out/weights.db")) as opened:
        return pd.read_sql(query, opened)


def test_s_predixcan_gets_the_z_of_individual_data(scan):
    """From a GWAS of the same people, its formula gives the correlation with the prediction."""
    scan(*ADJUSTED)
    trait = X[:, 17] + 2 * np.random.default_rng(1).normal(size=200)
    pairs = pd.read_table("out/covariances.txt.gz", sep=r"\s+")
    assert not pairs.duplicated(["GENE", "RSID1", "RSID2"]).any()
    for gene, own in database("SELECT gene, rsid, weight FROM weights").groupby("gene"):
        upper = pairs[pairs["GENE"] == gene].pivot(index="RSID1", columns="RSID2", values="VALUE")
        covariances = upper.fillna(upper.T).loc[own["rsid"], own["rsid"]].to_numpy()
        calls, w = X[:, own["rsid"].str[2:].astype(int)], own["weight"].to_numpy()
        each = gwas.correlations(calls, trait) * np.sqrt(np.diag(covariances))
        expected = np.corrcoef(calls @ w, trait)[0, 1]
        assert w @ each / np.sqrt(w @ covariances @ w) == pytest.approx(expected, abs=1e-6)


def test_phi_is_the_inflation_by_a_polygenic_trait(scan):
    """The variants stand for their stretch of a genome. Many new people show their true linkage."""
    scan(*ADJUSTED)
    rng = np.random.default_rng(2)
    own, new = database("SELECT * FROM weights WHERE gene = 'up'"), gwas.people(20_000, 120, rng)
    prediction = new[:, own["rsid"].str[2:].astype(int)] @ own["weight"].to_numpy()
    in_genome = 2.88e9 / 100
    traits = gwas.standardised(new) @ rng.normal(size=(120, 1000)) / np.sqrt(in_genome)
    slope = np.mean((gwas.standardised(prediction) @ traits / len(new)) ** 2)
    phi = database("SELECT phi FROM extra WHERE gene = 'up'")["phi"][0]
    assert phi == pytest.approx(slope, rel=0.25)


@pytest.mark.parametrize(
    ("name", "properties", "rsid", "site"),
    [
        (
            "cohort",
            {"sid": [f"1:{100 * j}:A:G" for j in range(1, 121)]},
            "1:1800:A:G",
            "chr1_1800_A_G",
        ),
        ("cohort", {"sid": ["same"] * 120}, "chr1_1800_G_A", "chr1_1800_G_A"),
        ("cohort_hg38", {}, "rs17", "chr1_1800_G_A_b38"),
        ("cohort", {"chromosome": ["23"] * 120}, "rs17", "chrX_1800_G_A"),
    ],
)
def test_the_names_of_variants_for_predixcan(scan, write_plink, name, properties, rsid, site):
    write_plink(X, name, **properties)
    write_expression({"up": GENES["up"]}, **{"#chr": site.partition("_")[0]})
    scan("scan", "--bfile", name, *ADJUSTED[3:])
    assert [rsid, site] in database("SELECT rsid, varID FROM weights").to_numpy().tolist()


@pytest.mark.parametrize(
    "strand", [{}, {"group": "g", "strand": "+"}, {"group": "g", "strand": "-"}]
)
def test_the_window_reaches_beyond_both_ends(scan, strand):
    write_expression({"long": GENES["up"]}, end=5000, **strand)
    assert scan(*SCAN)[0]["n_variants"]["long"] == len(range(500, 6501, 100))


def test_expression_in_parquet(scan):
    expected = scan(*ADJUSTED)
    table = pd.read_csv("e.bed", sep="\t", float_precision="round_trip")
    table.set_axis(table.index[::-1].tolist()).to_parquet("e.bed")
    for ours, theirs in zip(scan(*ADJUSTED), expected, strict=True):
        pd.testing.assert_frame_equal(ours, theirs)


def test_expression_without_a_column_of_genes(cli):
    pd.read_csv("e.bed", sep="\t").drop(columns="gene_id").to_csv("e.bed", sep="\t", index=False)
    assert "has no column of genes" in cli(*SCAN, "--out", "out")[2]


def test_a_gene_of_one_person_and_variants_that_do_not_vary(scan, write_plink):
    write_plink(np.where(np.arange(120) > 70, 1, X))
    write_expression({"single": (2000, np.eye(200)[7]), "fixed": (10_000, GENES["up"][1])})
    genes = scan(*SCAN)[0]
    assert genes["converged"]["single"] and genes["p_value"]["single"] > 0.05
    assert genes["note"]["fixed"] == "no variant varies"


@pytest.mark.parametrize("kind", ["normal", "outliers", "relatives"])
@pytest.mark.slow
def test_noise_is_not_predicted(scan, write_plink, kind):
    rng, flags = np.random.default_rng(1), []
    noise = rng.normal(size=(150, 200))
    if kind == "outliers":
        noise = np.exp(1.5 * noise)
    if kind == "relatives":  # fifty sets of quadruplets
        write_plink(X[:50].repeat(4, axis=0), fid=[f"f{i // 4}" for i in range(200)])
        noise, flags = noise / 2 + noise[:, :50].repeat(4, axis=1), ["--clusters", "FID"]
    write_expression({f"g{k}": (1500 + 60 * k, SHIFT + it) for k, it in enumerate(noise)})
    genes = scan(*SCAN[:-1], 5, "--covar", "c.txt", *flags)[0]
    assert np.mean(genes["p_value"] < 0.05) <= 0.08 and genes["r2"].mean() < 0.005
    if flags:
        write_expression({f"g{k}": (2000, it) for k, it in enumerate(noise[:10])})
        assert scan(*SCAN)[0]["r2"].mean() < 0.02
        assert scan(*SCAN, "--no-clusters", "--background", 0)[0]["r2"].mean() > 0.1


def assert_same_files(first, second):
    for name in "genes.csv", "weights.csv":
        assert Path(first, name).read_text() == Path(second, name).read_text()


def test_neither_threads_nor_a_cluster_change_the_results(scan, monkeypatch):
    grouped = *ADJUSTED, "--groups", "windows:8:3", "--l1", 1
    scan(*grouped, "--threads", 1, out="one")
    scan(*grouped, "--threads", 3, out="three")
    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **local) as cluster:
        scan(*grouped, "--scheduler", cluster.scheduler_address, out="cluster")
    monkeypatch.setattr(stages, "_MANY_GENES", 1)
    monkeypatch.delattr(GeneFitter, "_fit")  # only here, and not in other processes
    scan(*grouped, "--threads", 2, out="processes")
    assert_same_files("one", "three")
    assert_same_files("one", "processes")
    assert_same_files("one", "cluster")


def test_stopping_early_gives_the_weights_of_the_whole_grid(scan):
    default = *SCAN[:-2], "--covar", "c.txt", "--tol", 1e-12
    (genes, weights), (all_genes, all_weights) = scan(*default), scan(*default, "--n-lambdas", 25)
    pd.testing.assert_frame_equal(weights, all_weights, atol=1e-5)
    assert genes.loc["up", "r2"] == pytest.approx(all_genes.loc["up", "r2"])


def test_resuming_after_a_kill(cli, scan, monkeypatch):
    write_expression({f"g{k}": GENES["up"] for k in range(60)})
    scan(*ADJUSTED, out="whole")
    hurried = "import ogl_ext._study.scan.finished as f, ogl_ext._cli as c; f._PAUSE = 0; c.main()"
    with subprocess.Popen(
        [sys.executable, "-c", hurried, *map(str, ADJUSTED), "--out", "out"]
    ) as process:
        while len([*Path("out").glob("*/genes-*")]) < 3 and process.poll() is None:
            time.sleep(0.005)
        process.kill()
    narrower = [9 if word == 1500 else word for word in ADJUSTED]
    assert "--window was 1500" in cli(*narrower, "--out", "out", "--resume")[2]
    fitted, fit = [], GeneFitter.__call__
    monkeypatch.setattr(GeneFitter, "__call__", lambda *given: fitted.append(1) or fit(*given))
    assert cli(*ADJUSTED, "--out", "out", "--resume")[0] == 0 and 0 < len(fitted) <= 57
    assert_same_files("whole", "out")
    assert len([*Path("out").iterdir()]) == 6


@pytest.mark.parametrize("width", [400, 1200])
def test_the_report(scan, browser, width):
    scan(*ADJUSTED)
    page = opened(browser, Path("out/report.html").resolve(), width)
    assert "=down<b>" in page.text_content("#genes") and "no variance (1)" in page.text_content(
        "#answer"
    )


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("e.bed", "chr1", "chr2", "no gene has a variant within 1500"),
        ("e.bed", "\ts", "\tother", "no sample of e.bed is in the data"),
        ("e.bed", "\ts7\t", "\ts8\t", "two columns for 's8'"),
        ("e.bed", "\tfar\t", "\tup\t", "several rows for 'up'"),
        ("e.bed", "\t1.0\t", "\thigh\t", "line 6, column 's"),
        ("e.bed", "\t1999\t", "\t", "is no expression BED"),
        ("c.txt", "PC1 ", "", "begin each row with a covariate's name"),
        ("c.txt", "batch a ", "batch ", "'batch' has 199 values"),
    ],
)
def test_faulty_files(cli, file, old, new, message):
    COVARIATES.T.to_csv("c.txt", sep=" ")
    Path(file).write_text(Path(file).read_text().replace(old, new))
    status, _, said = cli(*ADJUSTED, "--out", "out")
    assert status == 2 and message in said and not Path("out").exists()


def test_too_many_covariates_and_raw_counts(cli, scan):
    pd.DataFrame(RNG.normal(size=(160, 200)), columns=PEOPLE).to_csv("c.txt")
    assert "too few for 5 folds and 160 covariates" in cli(*ADJUSTED, "--out", "out")[2]
    write_expression({"counted": (2000, RNG.poisson(500, 200))})
    assert "looks like raw counts" in cli(*SCAN, "--out", "out")[2]
    scan(*SCAN, "--accept", "counts")
    assert "accepted (counts)" in scan.summary


@pytest.mark.parametrize("file", ["e.bed", "c.txt"])
def test_a_damaged_file_is_read_or_refused(cli, file):
    """With so few people, a file that is read is refused soon after."""
    Path("e.bed").write_text(
        "#chr\ta\tb\tid\tgid\tstrand\ts0\ts1\ts2\n1\t5\t9\tg\tG\t-\t1\t2.5\tNA\n"
    )
    Path("c.txt").write_text("id s0 s1 s2\nage 1 2 3\nsex m f m\n")
    content, rng = Path(file).read_bytes(), random.Random(0)
    for _ in range(60):
        Path(file).write_bytes(mutated(content, rng))
        status, _, said = cli(*ADJUSTED, "--out", "out")
        assert status == 2 and (file in said or "too few" in said), said
