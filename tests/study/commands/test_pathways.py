"""ogl-ext pathways, what `fit` says of a poor model, and the report."""

import numpy as np
import pandas as pd
import pytest

import ogl_ext as ogl
from browsing import opened

RNG = np.random.default_rng(0)
GENES = pd.DataFrame(RNG.normal(size=(120, 150)).round(4)).add_prefix("G")
AGE, ETA = RNG.normal(size=120), GENES.iloc[:, 12:20].sum(axis=1) / 2
Y = ETA + AGE + RNG.normal(size=120)
TRAP = """<script>document.title='x'</script><img src=x onerror="document.title='x'">"""
SETS = {f"set {k}": [*GENES][6 * k : 6 * k + 8] for k in range(20)}
SETS = {TRAP if name == "set 2" else name: genes for name, genes in SETS.items()}
SETS |= {"=twin": SETS["set 5"], "tiny": ["G1", "G2", "unmeasured"], "near": [*GENES][12:21]}
QUICK = "--n-subsamples", 10, "--n-lambdas", 15


@pytest.fixture
def study(tmp_path, cli, monkeypatch):
    """Runs a command on the genes and these other columns, and gives its standard output."""
    monkeypatch.chdir(tmp_path)
    lines = ("\t".join([name, "", *genes]) + "\n" for name, genes in SETS.items())
    (tmp_path / "sets.gmt").write_text("".join(lines))

    def run(command, *flags, genes=GENES, **columns):
        genes.assign(**columns).to_csv("data.csv", index=False)
        common = "--data", "data.csv", "--target", "y", "--groups", "sets.gmt"
        folder = () if "--out" in flags else ("--out", "out")
        status, out, error = cli(command, *common, *folder, *flags, "--overwrite")
        assert status == 0, error
        return out

    return run


def test_it_is_made_of_the_public_parts(study, cli):
    out = study("pathways", *QUICK, "--covar-names", "age", "--seed", 3, y=Y, age=AGE)
    assert "21 kept; 1 had fewer than 5 measured genes, 0 more than 500, and 1 the same" in out
    with pytest.warns(UserWarning, match="names matched"):
        groups = ogl.Groups.from_gmt("sets.gmt", GENES.columns).with_sizes().with_singletons()
    groups = groups.calibrated(GENES, AGE)
    options = {"overlap": "latent", "standardize": True, "fit_intercept": True, "covariates": AGE}
    found = ogl.stability(GENES, Y, groups, n_subsamples=10, random_state=3, **options)
    table = pd.read_csv("out/pathways.csv", index_col=0)
    assert [table.index.name, *table][:3] == ["name", "frequency", "selected"]
    assert table["frequency"].to_dict() == dict(
        zip(groups.names[:21], found.frequencies, strict=False)
    )
    assert table.index[table["selected"]].tolist() == [TRAP] == [table["explained_by"]["near"]]
    assert {*table["genes"].iloc[0].split("; ")} == {*SETS[TRAP]}
    assert table.loc["set 5", "same_genes"] == "'=twin"
    assert table.loc["near", "near_copies"] == TRAP and table.loc["near", "joint_frequency"] == 1
    cv = ogl.cross_validate(GENES, Y, groups, n_lambdas=15, random_state=3, **options)
    assert cli("predict", "--model", "out", "--data", "data.csv", "--out", "new.csv")[0] == 0
    np.testing.assert_allclose(
        pd.read_csv("new.csv")["prediction"], cv.predict(GENES, covariates=AGE), atol=1e-4
    )
    ours, null = (float(word.strip(",")) for word in out.split("held out: R² ")[1].split()[:3:2])
    held_out = pd.read_csv("out/held_out.csv")
    np.testing.assert_allclose(
        held_out[["outcome", "prediction"]].T, [Y, cv.predictions], atol=1e-4
    )
    assert 0 < 1 - np.mean((Y - cv.predictions) ** 2) / np.var(Y) - ours < 0.02  # λ was chosen
    assert null == pytest.approx(np.corrcoef(AGE, Y)[0, 1] ** 2, abs=0.05)
    assert "with the covariates alone" in out and "note:" not in out


@pytest.mark.parametrize(
    ("columns", "flags", "loss", "measure"),
    [
        ({"y": 1 + (ETA > 0)}, (), "two classes; or give --loss\n", "AUC"),
        ({"y": np.array([*"abc"])[np.digitize(ETA, [-1, 1])]}, (), "loss: multinomial", "AUC"),
        ({"y": np.ones(120), "t": np.exp(-ETA)}, ("--time", "t"), "loss: cox", "concordance"),
        ({"y": np.exp(ETA / 2).round()}, ("--loss", "poisson"), "loss: poisson", "share of the"),
        ({"y": ETA}, ("--cv", 120, "--no-standardize", "--drop-ungrouped"), "loss: squared", "R²"),
        (
            {"y": ETA > 0},
            ("--cv", 120, "--lambda-min-ratio", 0.3),
            "loss: logistic",
            "score (log loss",
        ),
    ],
)
def test_the_loss_follows_the_target(study, columns, flags, loss, measure):
    out = study("pathways", "--n-subsamples", 4, "--n-lambdas", 6, *flags, **columns)
    assert loss in out and f"held out: {measure}" in out
    assert pd.read_csv("out/pathways.csv")["name"][0] == TRAP


def test_fit_says_when_its_model_is_poor(study):
    noise = study("fit", y=np.random.default_rng(1).normal(size=120))
    assert "so nothing is selected" in noise and "use ogl-ext pathways" in noise
    single = study("fit", "--rule", "1se", y=GENES.iloc[:, 140:144].sum(axis=1) + AGE)
    assert "features are in none of your groups" in single and "no better" not in single
    assert "note:" not in study("fit", "--overlap", "latent", "--rule", "1se", y=ETA + AGE / 2)


@pytest.mark.parametrize("header", ["", "#platform 1\nEntrez\tProbe ID\tTitle\tSymbol\n"])
def test_probes_reach_sets_through_a_table(study, tmp_path, header):
    symbols = ["G13 /// G99", *(f"G{j}" for j in range(13, 20) for _ in "ab"), "---", "NA", ""]
    rows = (f"{k + 900}\tp{k}\tsome, text\t{symbol}".strip() for k, symbol in enumerate(symbols))
    (tmp_path / "probes.tsv").write_text(header + "\n".join(rows))
    probes = GENES.iloc[:, 10:40].set_axis([f"p{k}" for k in range(30)], axis=1)
    out = study("pathways", *QUICK, "--genes", "probes.tsv", genes=probes, y=Y)
    assert "features in column 2, their genes in column 4" in out and "8, with 15 of the" in out
    table = pd.read_csv("out/pathways.csv")
    assert table[["name", "size", "same_genes"]].to_numpy().tolist() == [[TRAP, 7, "near"]]
    assert sorted(pd.read_csv("out/genes.csv")["gene"]) == [f"G{j}" for j in [*range(13, 20), 99]]


@pytest.mark.parametrize("form", ["{gene}\trs{j}", "1 {place} {place} {gene}"])
def test_variants_reach_sets_through_regions_or_a_table(study, cli, write_plink, tmp_path, form):
    dosages = np.random.default_rng(0).binomial(2, 0.4, (200, 300)) * 1.0
    risk = dosages[:, 60:76].sum(axis=1) + np.random.default_rng(1).normal(size=200)
    status = np.where(np.arange(200) < 5, 0, 1 + (risk > np.median(risk)))
    lines = (form.format(gene=f"G{j // 2}", j=j, place=100 * j + 100) for j in range(280))
    (tmp_path / "genes.txt").write_text("\n".join(lines))
    flags = "--bfile", write_plink(dosages, pheno=status), "--genes", "genes.txt", *QUICK
    code, out, error = cli("pathways", *flags, "--sets", "sets.gmt")
    assert code == 0 and out.splitlines()[1].startswith("set 5,1.0,True,8,")
    assert "195 used" in error and "loss: logistic" in error
    assert "groups: 140\n" in cli("fit", *flags[:4], "--cv", 0, "--n-lambdas", 2)[2]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ((), "give --sets"),
        (("--sets", "sets.gmt", "--min-size", 20), "no group has from 20 to 500 members"),
        (("--sets", "sets.gmt", "--expected-false", 0), "expected_false must be"),
        (("--sets", "sets.gmt", "--genes", "sets.gmt.bed"), "regions need the positions"),
        (("--sets", "sets.gmt", "--genes", "other.tsv"), "no column of other.tsv names a feature"),
        (("--sets", "other.tsv"), "or give --genes"),
    ],
)
def test_bad_input(study, cli, tmp_path, flags, message):
    GENES.assign(y=Y).to_csv("data.csv", index=False)
    (tmp_path / "other.tsv").write_text("a\tb\tc\nd\te\tf\n")
    status, _, error = cli(
        "pathways", "--data", "data.csv", "--target", "y", *flags, "--out", "out"
    )
    assert status == 2 and message in error and not (tmp_path / "out").exists()


def test_a_command_line_that_is_not_utf_8_is_reported(study, tmp_path):
    study("fit", "--cv", 0, "--n-lambdas", 2, "--out", folder := "r\udce9sultats", y=Y)
    assert "r\\udce9sultats" in (tmp_path / folder / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("width", [1280, 360])
def test_the_report_in_a_browser(study, browser, tmp_path, width):
    study(
        "pathways",
        *QUICK,
        "--seed",
        7,
        genes=GENES.rename(columns={"G149": "<b>"}),
        y=Y - AGE + GENES["G149"] * 2,
    )
    page = opened(browser, (tmp_path / "out/report.html").rename(tmp_path / "alone.html"), width)
    names, table = page.locator("#sets .name"), pd.read_csv("out/pathways.csv")
    assert page.title() == "Pathways for y" and page.locator("script, b").count() == 1
    unfolded = table["name"][table["explained_by"].isna()].tolist()
    assert names.all_inner_texts() == unfolded and unfolded[0] == TRAP
    assert not page.get_by_text("shares 8 of its 9 genes").is_visible()
    page.locator("#sets summary").click()
    assert page.get_by_text("shares 8 of its 9 genes").is_visible()
    headings = page.locator("h2").all_inner_texts()
    assert headings[0] == "Pathways" and headings.index("The model for prediction") > 4
    assert page.locator("figure svg").count() > 8
    assert page.locator("#shared rect").count() == 36 and "<b>" in page.inner_text("#genes")
    for words in "Seed 7", "--n-subsamples 10", "15 of 15", "Held-out R²", "'unmeasured'":
        assert words in page.inner_text("main")
    for reverse in True, False:
        page.get_by_role("button", name="Enrichment").click()
        values = table.set_index("name")["enrichment"][names.all_inner_texts()].tolist()
        assert values == sorted(values, reverse=reverse)
    page.get_by_role("button", name="Pathway").click()
    numbers = [int(name[4:]) for name in names.all_inner_texts() if name.startswith("set ")]
    assert numbers == sorted(numbers) and len(numbers) > 5


def test_the_report_of_a_fit_to_noise(study, browser, tmp_path):
    study("fit", y=np.random.default_rng(1).normal(size=120))
    page = opened(browser, tmp_path / "out/report.html", 800)
    assert "so nothing is selected" in page.inner_text("body")
