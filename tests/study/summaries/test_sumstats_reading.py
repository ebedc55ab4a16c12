"""Summary statistics in each layout, and their matching to a panel."""

import gzip
import pickle
import random
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gwas
import ogl_ext as ogl
from damage import mutated
from genotype_files import needs_plink, plink
from ogl_ext._io.sumstats import table as splitting

pytestmark = pytest.mark.usefixtures("here")
RNG = np.random.default_rng(0)
X = gwas.people(600, 120, RNG)
Y = X[:, 3] - X[:, 47] + 4 * RNG.normal(size=600)
R, TABLE, EVERY = gwas.correlations(X, Y), gwas.statistics(X, Y), np.arange(120)
MIXED = gwas.swapped(TABLE, EVERY % 3 == 0)


@pytest.fixture(autouse=True)
def panel(write_plink):
    write_plink(X)


def read(table, panel="cohort", **options):
    table.to_csv("s.tsv", sep="\t", index=False)
    return ogl.read_sumstats("s.tsv", panel, **options)


def assert_right(found, count=120, said="", tolerance=1e-9):
    assert len(found.variants) == count and said in " ".join(found.notes)
    columns = [int(name[2:]) for name in found.variants]
    assert columns == sorted(columns)
    np.testing.assert_allclose(found.correlations, R[columns], atol=tolerance)


@pytest.mark.parametrize("name", gwas.LAYOUTS)
def test_each_layout(name):
    table = gwas.in_layout(MIXED, name).sample(frac=1, random_state=0)
    table.to_csv("s.txt.gz", sep=" " if name == "REGENIE" else "\t", index=False)
    size = 600 if name in ("BOLT-LMM", "an interval") else None
    found = ogl.read_sumstats("s.txt.gz", "cohort.bed", size)
    if name == "SAIGE":
        np.testing.assert_allclose(found.sample_sizes, 4 / (1 / 180 + 1 / 900))
    assert_right(found, said="40 swapped", tolerance=1e-8)


@needs_plink
@pytest.mark.parametrize("flags", ["", "omit-ref", "cols=+a1freq,+ax,-tz", "cols=-se,-tz log10"])
@pytest.mark.parametrize("swap", [False, True])
def test_what_plink_writes(write_plink, flags, swap):
    """The covariate has rows of its own, and is orthogonal to all else."""
    others = np.column_stack([np.ones(600), X, Y])
    age = np.random.default_rng(1).normal(size=600)
    age -= others @ np.linalg.lstsq(others, age, None)[0]
    ids = {"FID": [f"f{i}" for i in range(600)], "IID": [f"s{i}" for i in range(600)]}
    for name, values in {"y": Y, "age": age}.items():
        pd.DataFrame(ids | {name: values}).to_csv(name, sep="\t", index=False)
    plink(f"--bfile cohort --pheno y --covar age --glm {flags} --out s")
    if swap:
        write_plink(2 - X, allele_1=["G"] * 120, allele_2=["A"] * 120)
    found = ogl.read_sumstats("s.y.glm.linear", "cohort")
    assert len(found.variants) == 120 and "120 of 120 used" in " ".join(found.notes)
    np.testing.assert_allclose(found.correlations, -R if swap else R, atol=2e-3)


@needs_plink
def test_cases_and_controls_from_plink(write_plink):
    write_plink(X, pheno=1 + (np.median(Y) < Y))
    plink("--bfile cohort --glm allow-no-covars --out s")
    found = ogl.read_sumstats(file := next(Path().glob("s.*logistic*")), "cohort")
    z = pd.read_csv(file, sep="\t")["Z_STAT"].abs()  # for whichever allele is the rarer
    signs = np.sign(gwas.correlations(X, np.median(Y) < Y))
    np.testing.assert_allclose(found.correlations, signs * z / np.sqrt(598 + z**2), atol=1e-6)


TEXTS = {
    "aligned": lambda table: table.to_string(index=False, float_format="{:.12g}".format).encode(),
    "comments": lambda table: b"## by hand\n# N is large\n" + table.to_csv(index=False).encode(),
    "semicolons": lambda table: table.to_csv(sep=";", decimal=",", index=False).encode(),
    "UTF-16": lambda table: table.to_csv(sep="\t", index=False).encode("utf-16"),
    "quoted": lambda table: table.to_csv(sep=" ", quoting=1, index=False).encode(),
    "CR": lambda table: table.to_csv(lineterminator="\r", index=False).encode(),
    "CRLF": lambda table: table.to_csv(lineterminator="\r\n", index=False).encode(),
    "two headers": lambda table: "".join(
        it.to_csv(index=False) for it in (table[:9], table[9:])
    ).encode(),
}


@pytest.mark.parametrize("form", TEXTS)
def test_forms_of_text(form):
    Path("s").write_bytes(TEXTS[form](MIXED))
    assert_right(ogl.read_sumstats("s", "cohort"))


def test_a_long_file_and_a_line_that_is_cut(monkeypatch):
    monkeypatch.setattr(splitting, "_RUN", 1)
    others = pd.concat([TABLE.assign(id="other", chr=k) for k in range(2, 202)])
    text = pd.concat([MIXED[:50], others, MIXED[50:]]).to_csv(index=False).encode()
    Path("s.gz").write_bytes(gzip.compress(text, 1))
    assert_right(ogl.read_sumstats("s.gz", "cohort"), said="24000 not in the panel")
    Path("s").write_bytes(text[:-60])
    with pytest.raises(ValueError, match=r"s, line 24121: \d cells"):
        ogl.read_sumstats("s", "cohort")


def test_a_file_for_each_chromosome_and_a_pickle():
    MIXED[:60].to_csv("a.csv", index=False)
    gwas.in_layout(MIXED[60:], "REGENIE").to_csv("b.csv", index=False)
    found = ogl.read_sumstats(["b.csv", "a.csv"], ogl.read_plink("cohort"))
    assert_right(pickle.loads(pickle.dumps(found)))


def test_a_p_value_beyond_the_range_of_a_float():
    table = MIXED[["id", "ea", "oa"]].assign(OR=np.exp(MIXED["beta"]), p="0.5", n=10**6)
    table.loc[1, ["OR", "p"]] = 0.5, "7.3118e-350"  # z = 40
    assert read(table).correlations[1] == pytest.approx(-40 / np.hypot(40, 1000), rel=1e-5)


def test_each_kind_of_dropped_variant_is_counted(write_plink):
    write_plink(np.where(EVERY == 9, 2, X))
    table = MIXED.astype({"beta": object})
    table.loc[0, ["id", "pos"]] = "rs999", 5
    table.loc[1, "oa"] = "C"
    table.loc[2, ["z", "beta"]] = np.nan, "NA"
    table.loc[4, "eaf"] = 0.02
    table.loc[5, "n"] = 300
    table = pd.concat([table, table.loc[[6]], table.loc[[7]].assign(z=1.0)])
    assert_right(
        read(table),
        113,
        "113 of 122 used; dropped 1 not in the panel, 1 with other alleles, 3 duplicated, "
        "1 without an effect or an N, 1 constant in the panel, 1 with another frequency, "
        "1 with an N below 400",
    )


@pytest.mark.parametrize("with_frequency", [True, False])
@pytest.mark.parametrize("flips", ["none", "some", "all", "only A/T"])
def test_no_strand_gives_a_wrong_sign(write_plink, flips, with_frequency):
    ambiguous, other = EVERY % 4 == 0, np.where(EVERY % 4 == 0, "T", "G")
    write_plink(X, allele_2=other)
    rows = {"none": EVERY < 0, "some": EVERY % 5 < 2, "all": EVERY >= 0, "only A/T": ambiguous}[
        flips
    ]
    table = gwas.flipped(gwas.swapped(TABLE.assign(oa=other), EVERY % 3 == 0), rows)
    if flips == "only A/T" and not with_frequency:
        assert "30 of those used are A/T" in " ".join(read(table.drop(columns="eaf")).notes)
        return  # nothing can show that flip
    telling = with_frequency & (abs(TABLE["eaf"] - 0.5) > 0.1)
    count = 120 if flips == "none" else np.sum(~ambiguous | telling)
    assert_right(read(table if with_frequency else table.drop(columns="eaf")), count)


def test_an_insertion_is_no_deletion(write_plink):
    write_plink(X, allele_2=np.where(EVERY < 2, "AT", "G"))
    indels = gwas.swapped(TABLE.assign(oa=np.where(EVERY < 2, "AT", "G")), EVERY < 2)
    indels.loc[0, "id"] = "renamed"
    assert_right(read(indels), 119, "1 insertions for deletions")
    assert_right(read(gwas.swapped(indels, EVERY > 60)))  # whose order then says nothing


def test_another_build():
    with pytest.warns(UserWarning, match="on another genome build"):
        assert_right(read(MIXED.assign(pos=MIXED["pos"] + 100)))
    unnamed = MIXED.drop(columns="id")
    with pytest.raises(ValueError, match=r"no variant of s\.tsv is in the panel.*'1 107'.*rs0 at"):
        read(unnamed.assign(pos=MIXED["pos"] + 7))
    with pytest.raises(ValueError, match="share positions by chance"):
        read(unnamed.assign(pos=MIXED["pos"] + 100, ea="A", oa=np.where(EVERY % 2, "G", "C")))


def test_columns_that_hold_something_else():
    minor = MIXED.assign(eaf=0.5 - abs(MIXED["eaf"] - 0.5))
    assert_right(read(minor), said="taken for the minor allele's")
    with pytest.raises(ValueError, match="If the alleles' columns are mixed up"):
        read(MIXED.assign(ea=MIXED["oa"], oa=MIXED["ea"]))
    without_z = MIXED.drop(columns="z")
    with pytest.raises(ValueError, match="like an odds ratio"):
        read(without_z.assign(beta=np.exp(MIXED["beta"] / 10)))
    with pytest.raises(ValueError, match="shows no negative effect"):
        read(MIXED.assign(z=MIXED["z"].abs()))
    assert_right(read(MIXED.rename(columns={"ea": "ALT", "oa": "REF"})), said="ALT")


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (MIXED[["id", "p", "n"]], "has the columns 'id', 'p', 'n'.* the effect allele .* a Z, or"),
        (MIXED.drop(columns="n"), "give `n_samples`"),
        (MIXED.rename(columns={"ea": "Allele1", "oa": "Allele2"}), "the second in SAIGE"),
        (MIXED.assign(TEST="DOM"), "no row whose TEST is ADD"),
        (MIXED.assign(z="high"), "the z of rs0 is 'high'"),
        (MIXED.assign(eaf=100 * MIXED["eaf"]), "no number from 0 to 1"),
        (MIXED[:0], "no row below its header"),
        (MIXED.assign(z=np.nan, beta=np.nan), "none of the 120 variants can be used"),
    ],
)
def test_refusals(table, message):
    with pytest.raises(ValueError, match=message):
        read(table)


@pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")
@pytest.mark.parametrize("name", ["PLINK 2", "a p-value", "GWAS-SSF"])
def test_a_damaged_file_is_read_or_refused(name):
    content = gwas.in_layout(MIXED[:3], name).to_csv(sep="\t", index=False).encode()
    rng, panel, refused = random.Random(0), ogl.read_plink("cohort"), 0
    for _ in range(150):
        Path("stats.tsv").write_bytes(mutated(content, rng))
        try:
            assert (abs(ogl.read_sumstats("stats.tsv", panel).correlations) <= 1).all()
        except ValueError as error:
            assert "stats.tsv" in str(error) or str(error).startswith("none of the"), error
            refused += 1
    assert refused > 0
