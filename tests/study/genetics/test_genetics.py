"""pathways, from MAGMA's genes, summary statistics and genotypes."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats
from scipy.signal import lfilter

import ogl_ext as ogl
from browsing import opened
from made_up_genes import magma
from ogl_ext._study.genetics import variants as of_variants

pytestmark = [pytest.mark.usefixtures("here"), pytest.mark.filterwarnings("ignore::UserWarning")]

COUNT = 300  # genes, of 6 variants each
GENES = {f"g{k}": [f"rs{6 * k + j}" for j in range(6)] for k in range(COUNT)}
_ORDER = np.random.default_rng(0).permutation(COUNT)
SETS = {f"set {k}": [f"g{g}" for g in _ORDER[12 * k : 12 * k + 16]] for k in range(24)}
CAUSAL = 6 * _ORDER[36:52]  # a variant of each gene of set 3
QUICK = {"genes": GENES, "cv": 0, "n_lambdas": 2, "lambda_min_ratio": 0.9}


def linked_calls(people, rng, shifts=0):
    """Neighbours are linked, also across the ends of genes."""
    draws = lfilter([0.6], [1, -0.8], rng.normal(size=(2, people, 6 * COUNT))) + shifts
    return (draws > 0.5).sum(axis=0) * 1.0


def write_statistics(z, sizes=10**6):
    table = {"SNP": [f"rs{j}" for j in range(len(z))], "A1": "A", "A2": "G", "Z": z, "N": sizes}
    pd.DataFrame(table).to_csv("gwas.tsv", sep="\t", index=False)
    return "gwas.tsv"


def statistics_of(calls, y):
    return stats.zscore(y) @ stats.zscore(calls) / np.sqrt(len(y))


def linked_scores(rng, count=3000):
    return lfilter([0.6], [1, -0.8], rng.normal(size=count))


def exact_tail(weights, value):
    """Invert the Laplace transform, along a ray from the saddlepoint."""
    end, ray = 0.5 / weights.max(), 0.4 + 1j
    t = optimize.brentq(lambda t: np.sum(weights / (1 - 2 * t * weights)) - value, 0, end - 1e-12)

    def integrand(u):
        s = t + u * ray * (end - t)
        return (np.exp(-np.log(1 - 2 * s * weights).sum() / 2 - (s - t) * value) / s * ray).imag

    return np.exp(-t * value) * (end - t) * integrate.quad(integrand, 0, np.inf)[0] / np.pi


def test_far_tails_against_an_exact_computation(write_plink):
    rng = np.random.default_rng(0)
    panel, z = linked_calls(400, rng), rng.normal(size=6 * COUNT) * np.linspace(2, 9, 6 * COUNT)
    genes = {
        k: [f"rs{j}" for j in range(60 * k, 60 * k + size)]
        for k, size in enumerate([1, 3, 12] * 10)
    }
    statistics = ogl.read_sumstats(write_statistics(z), write_plink(panel))
    found = ogl.pathways(statistics, None, None, genes=genes).genes.query("p_value < 1e-4")
    assert len(found) > 15 and found["p_value"].min() < 1e-40
    for gene in found.itertuples():
        own = [int(name[2:]) for name in genes[int(gene.gene)]]
        weights = np.linalg.eigvalsh(np.atleast_2d(np.corrcoef(panel[:, own].T)))
        assert 0.5 < gene.p_value / exact_tail(weights, z[own] @ z[own]) < 2


@pytest.mark.parametrize("cohorts", [1, 4])
def test_genes_without_effect_hold_their_level(write_plink, cohorts):
    rng, found = np.random.default_rng(0), []
    people, panel = linked_calls(3000, rng), write_plink(linked_calls(300, rng))
    for _ in range(12):
        has = rng.random((cohorts, 6 * COUNT)) > 0.2
        has[0] = True
        parts = [it * statistics_of(people, rng.normal(size=3000)) for it in has]
        file = write_statistics(sum(parts) / np.sqrt(has.sum(axis=0)), 10**5 * has.sum(axis=0))
        study = ogl.pathways(ogl.read_sumstats(file, panel), None, SETS, genes=GENES)
        found += [*study.genes["p_value"]]
    assert 0.04 < np.mean(np.less(found, 0.05)) < 0.062


def test_a_gene_with_more_variants_than_the_panel_has_people(write_plink):
    rng = np.random.default_rng(0)
    panel, z = write_plink(rng.binomial(2, 0.3, (60, 800)) * 1.0), rng.normal(0, 1.08, 800)
    genes = {"long": [f"rs{j}" for j in range(800)]}
    study = ogl.pathways(ogl.read_sumstats(write_statistics(z), panel), None, None, genes=genes)
    assert study.genes["z"][0] == pytest.approx(stats.norm.isf(stats.chi2.sf(z @ z, 800)), abs=0.4)


@pytest.mark.parametrize("is_large", [False, True])
def test_a_causal_set_is_found_and_ancestry_is_not(write_plink, monkeypatch, is_large):
    """The genes of set 9 differ most between the two populations."""
    monkeypatch.setattr(of_variants, "_LARGE_COHORT", 100 if is_large else 4096)
    rng, drift = np.random.default_rng(1), np.random.default_rng(2).normal(0, 0.2, (COUNT, 6))
    origin, drift[_ORDER[108:124]] = rng.random(900) < 0.5, 0.6
    calls = linked_calls(900, rng, np.outer(origin, drift))
    X, noise = ogl.read_plink(write_plink(calls)), origin + rng.normal(size=900)
    assert ogl.pathways(X, noise + calls[:, CAUSAL].sum(axis=1) / 3, SETS, **QUICK).selected == [
        "set 3"
    ]
    assert ogl.pathways(X, noise, SETS, **QUICK).selected == []
    assert ogl.pathways(X, noise, SETS, background=0, **QUICK).selected == ["set 9"]


@pytest.mark.parametrize("is_large", [False, True])
def test_relatives_are_allowed_for(write_plink, monkeypatch, is_large):
    monkeypatch.setattr(of_variants, "_LARGE_COHORT", 100 if is_large else 4096)
    rng, family = np.random.default_rng(0), np.arange(900) // 3
    calls = np.where(
        rng.random((900, 1)) < 0.8, linked_calls(300, rng)[family], linked_calls(900, rng)
    )
    y, X = (
        rng.normal(size=300)[family] + rng.normal(size=900) / 2,
        ogl.read_plink(write_plink(calls)),
    )
    z, naive = (
        ogl.pathways(X, y, SETS, clusters=it, background=0, **QUICK).genes["z"]
        for it in (family, False)
    )
    assert abs(z.mean()) < 0.25 and naive.mean() > 0.8


@pytest.mark.skipif(not shutil.which("plink2"), reason="plink2 is not installed")
@pytest.mark.parametrize("is_large", [False, True])
def test_genotypes_agree_with_the_statistics_of_plink(cli, write_plink, monkeypatch, is_large):
    monkeypatch.setattr(of_variants, "_LARGE_COHORT", 100 if is_large else 4096)
    rng = np.random.default_rng(0)
    calls = linked_calls(1200, rng)
    prefix = write_plink(calls, pheno=calls[:, CAUSAL].sum(axis=1) / 4 + rng.normal(size=1200))
    subprocess.run(
        ["plink2", "--bfile", prefix, "--glm", "allow-no-covars", "--silent"], check=True
    )
    statistics = ogl.read_sumstats("plink2.PHENO1.glm.linear", prefix)
    theirs = ogl.pathways(statistics, None, SETS, genes=GENES)
    ours = ogl.pathways(f"{prefix}.bed", None, SETS, **QUICK)
    first, second = (it.genes.set_index("gene") for it in (ours, theirs))
    assert first["z"].corr(second["z"]) > 0.97 and ours.selected == theirs.selected == ["set 3"]
    assert first.loc["g1", "chromosome":].tolist() == [1, 700, 1200, 6]


def test_one_locus_is_no_pathway(write_plink):
    """Ten neighbours have the same variants, whose signal is the strongest of all."""
    rng = np.random.default_rng(0)
    calls = linked_calls(600, rng)
    calls[:, 60:120] = np.tile(calls[:, 60:66], 10)
    file = write_statistics(statistics_of(calls, calls[:, 62] + rng.normal(size=600)))
    family = {"family": [f"g{k}" for k in range(10, 20)]}
    family["wider"] = [*family["family"], "g50", "g100", "g150"]
    study = ogl.pathways(ogl.read_sumstats(file, write_plink(calls)), None, family, genes=GENES)
    assert study.selected == [] and {*study.genes["gene"][:10]} == {*family["family"]}


def test_regions_are_tested_as_genes(write_plink):
    rng = np.random.default_rng(0)
    calls = linked_calls(600, rng)
    y = calls[:, [65, 900]].sum(axis=1) + rng.normal(size=600)
    study = ogl.pathways(ogl.read_plink(write_plink(calls)), y, GENES, **QUICK | {"genes": None})
    table = study.table.set_index("name")
    assert {*study.selected} == {"g10", "g150"} and table["explained_by"]["g11"] == "g10"


def test_magma_from_the_file_to_the_report(cli, browser, tmp_path):
    rng = np.random.default_rng(0)
    z, sizes = linked_scores(rng), rng.integers(5, 100, 3000)
    members = {f"set {k}": rng.choice(3000, 30, replace=False) for k in range(30)}
    members |= {"MHC": np.arange(1600, 1780, 6), "long": np.arange(7, 3000, 60)}
    members["one locus"], sizes[members["long"]] = np.arange(400, 412), 3000
    z += np.log(sizes) / 2 - 2
    for name, effect in ("set 3", 2), ("MHC", 6), ("one locus", 7):
        z[members[name]] += effect
    table = magma(z, NSNPS=sizes, GENE=np.arange(3000) + 1)
    Path("ldl.genes.out").write_text(table.to_string(index=False))
    Path("entrez.tsv").write_text("".join(f"{k + 1}\tg{k}\n" for k in range(3000)))
    lines = ("\t".join([name, "", *(f"g{k}" for k in it)]) + "\n" for name, it in members.items())
    Path("sets.gmt").write_text("".join(lines))
    flags = "--scores", "ldl.genes.out", "--genes", "entrez.tsv", "--sets", "sets.gmt"
    status, out, error = cli("pathways", *flags, "--out", "out")
    assert status == 0 and "MHC: its 180 genes" in out, error
    assert pd.read_csv("out/pathways.csv").query("selected")["name"].tolist() == ["set 3"]
    genes = pd.read_csv("out/genes.csv", index_col=0).loc[[f"g{k}" for k in range(3000)]]
    np.testing.assert_allclose(genes[["z", "n_variants"]].T, [z, sizes], atol=1e-4)
    page = opened(browser, tmp_path / "out/report.html", 360)
    assert "set 3" in page.inner_text("#genome") and "MAGMA" in page.inner_text("#methods")


def test_sets_of_neighbours_seldom_stand_out_by_chance():
    rng = np.random.default_rng(0)
    runs = rng.integers(0, 2990, (40, 6, 1)) + np.arange(5)
    sets = {k: [f"g{j}" for j in it.ravel()] for k, it in enumerate(runs)}
    studies = [
        ogl.pathways(ogl.read_scores(magma(linked_scores(rng))), None, sets) for _ in range(30)
    ]
    assert sum(bool(it.selected) for it in studies) <= 3
    assert 0.02 < np.mean([it.table["p_value"] < 0.05 for it in studies]) < 0.065


def test_bad_input(write_plink):
    z = linked_scores(rng := np.random.default_rng(0))
    with pytest.raises(ValueError, match="lacks CHR, START"):
        ogl.read_scores(magma(z).drop(columns=["CHR", "START"]))
    with pytest.raises(ValueError, match="only significant genes"):
        ogl.pathways(ogl.read_scores(magma(z).query("P < 0.05")), None, SETS)
    statistics = ogl.read_sumstats(write_statistics(z[:1800]), write_plink(linked_calls(50, rng)))
    with pytest.raises(ValueError, match="takes no `n_subsamples`"):
        ogl.pathways(statistics, None, SETS, genes=GENES, n_subsamples=10)


def test_a_gene_that_is_named_like_a_variant(write_plink):
    rng, names = np.random.default_rng(0), ["RS1", *[*GENES][1:]]
    rows = (f"1 {600 * k + 1} {600 * k + 600} {name}\n" for k, name in enumerate(names))
    Path("genes.txt").write_text("".join(rows))
    file, panel = write_statistics(rng.normal(size=1800)), write_plink(linked_calls(50, rng))
    study = ogl.pathways(ogl.read_sumstats(file, panel), None, SETS, genes="genes.txt")
    assert {*study.genes["gene"]} == {*names} and (study.genes["n_variants"] == 6).all()
