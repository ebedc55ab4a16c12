"""Genotype files that are valid, and easily misread."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from bgen import BgenWriter

import ogl_ext as ogl
from genotype_files import needs_plink, plink, vcf_text
from small_study import printed, write_rows, write_traits

pytestmark = pytest.mark.usefixtures("here")
N, J = 60, 6
RNG = np.random.default_rng(0)
G = RNG.binomial(2, 0.4, (N, J)).astype(float)
Y = (G @ [2, -1, 1.5, 1, -2, 1] + RNG.normal(size=N) / 4).round(3)
IDS = [f"s{i}" for i in range(N)]
SINGLES = ogl.Groups.blocks(J, 1)


def read(rows, people="abc"):
    Path("a.vcf").write_text(vcf_text(rows, people))
    return ogl.read_genotypes("a.vcf")


@pytest.mark.parametrize(
    ("chromosome", "cells", "copies"),
    [
        ("X", ["GT:DS", ".:0.9", "0/1:1", "0/0:0"], [1.8, 1, 0]),
        ("chrX", ["GT:DS", ".:1.5", ".:0.2", "0/0:0"], [1.5, 0.4, 0]),
        ("1", ["GT:DS", ".:0.9", "./.:1", "0/0:0"], [1.8, 1, 0]),
        ("1", ["GT:DS", ".:0.9", "1:1", "0:0"], [1.8, 2, 0]),
        ("1", ["GT:DS", ".:0.9", "0/1:1", "0/0:0"], [0.9, 1, 0]),  # "." for "./."
        ("X", ["DS:HDS", "0.9:0.9", "1:0.25,0.75", "0:0,0"], [1.8, 1, 0]),
        ("1", ["HDS", "0.5,0.25", "1,1", "."], [0.75, 2, 1.375]),
    ],
)
def test_who_is_haploid(chromosome, cells, copies):
    found = np.asarray(read([[chromosome, 5, ".", "A", "C", *cells]]))
    np.testing.assert_allclose(found[:, 0], copies, atol=1e-4)


def test_fields_that_do_not_give_the_copies():
    with pytest.warns(UserWarning, match="DS with no GT to show who is haploid"):
        read([["X", 5, ".", "A", "C", "DS", 0.9, 1, 0]])
    likelihoods = ["1", 5, ".", "A", "C", "PL", "0,9,99", "9,0,9", "99,9,0"]
    uncalled = ["1", 6, ".", "A", "C", "GT:GL", *["./.:0,-1,-9"] * 3]
    with pytest.raises(ValueError, match=r"no call in GT.*PL, GL"):
        read([likelihoods, uncalled])
    with pytest.warns(UserWarning, match="1 variants have no call in GT"):
        read([likelihoods, ["1", 7, ".", "A", "C", "GT", "0/0", "0/1", "1/1"]])


def cohort(**changed):
    """Unnamed SNPs, but for the variants that are `changed`: their ID, REF, ALT and copies."""
    rows = []
    for j in range(J):
        *fields, copies = changed.get(f"v{j}", (".", "G", "A", G[:, j]))
        rows.append(
            [
                "1",
                100 * j + 100,
                *fields,
                "GT",
                *np.array(["0/0", "0/1", "1/1"])[copies.astype(int)],
            ]
        )
    return rows


def test_an_insertion_and_a_deletion():
    insertion = ".", "A", "AT", G[:, 2]
    training = read(cohort(v2=insertion), IDS)
    model = ogl.fit_path(training, Y, SINGLES, lambdas=[1])
    right, deletion = model.predict(training), (".", "AT", "A", G[:, 0])
    with pytest.raises(ValueError, match=r"1:300.*two variants"):
        model.predict(read(cohort(v2=deletion), IDS))
    both = cohort(v2=deletion) + cohort(v2=insertion)[2:3]
    np.testing.assert_allclose(model.predict(read(both, IDS)), right)
    # A swapped SNP shows that REF is not the reference's allele.
    swapped = cohort(v1=(".", "A", "G", 2 - G[:, 1]), v2=(".", "AT", "A", 2 - G[:, 2]))
    with pytest.warns(UserWarning, match="2 of .* had swapped alleles"):
        np.testing.assert_allclose(model.predict(read(swapped, IDS)), right)


def test_what_a_new_cohort_lacks_is_shown(write_plink):
    model = ogl.fit_path(ogl.read_plink(write_plink(G)), Y, SINGLES, lambdas=[1])
    holed = np.where(np.arange(J) == 2, np.nan, G)
    holed[1:, 3] = np.nan
    with pytest.raises(ValueError, match=r"1 of the model's 6 variants have no call.*: 'rs2'\. "):
        model.predict(ogl.read_plink(write_plink(holed, "holed")))
    renamed = write_plink(G, "renamed", sid=[f"v_{j}" for j in range(J)], bp_position=[0] * J)
    with pytest.raises(ValueError, match=r"rs0 at 1:100.*The data has 'v_0 at 1:0"):
        model.predict(ogl.read_plink(renamed))


def bgen(ids):
    with BgenWriter("c.bgen", N, samples=ids) as file:
        for j in range(J):
            chances = np.eye(3)[2 - G[:, j].astype(int)]
            file.add_variant(f"rs{j}", f"rs{j}", "1", 100 * j + 100, ["A", "G"], chances)
    return "--genotypes", "c.bgen"


def oxford(ids, y=Y, header=("ID_1", "ID_2", "missing", "y")):
    rows = ([f"f{name}", name, 0, value] for name, value in zip(ids, y, strict=True))
    write_rows("c.sample", [header, [0, 0, 0, "P"], *rows], " ")


@pytest.fixture
def right(fitted, write_plink):
    return pytest.approx(fitted("--bfile", write_plink(G, pheno=Y)), abs=1e-4)


@pytest.mark.parametrize(
    ("inside", "order", "note"),
    [
        (IDS, 1, None),
        ([f"f{it}_{it}" for it in IDS], 1, None),
        ([f"(anonymous_sample_{i + 1})" for i in range(N)], 1, None),
        (IDS, -1, "in another order"),
    ],
)
def test_a_sample_file_beside_the_ids_in_a_bgen_file(fitted, right, inside, order, note):
    oxford(IDS[::order], Y[::order])
    assert fitted(*bgen(inside)) == right
    assert note in fitted.summary if note else "note:" not in fitted.summary


def test_a_sample_file_with_other_ids_is_refused(cli, fitted, right):
    oxford(IDS, Y)
    flags = bgen([f"other{i}" for i in range(N)])
    status, _, error = cli("fit", *flags)
    assert status == 2 and "may be of another cohort" in error
    assert fitted(*flags, "--accept", "sample-file") == right


def test_a_sample_file_of_an_overlapping_cohort(cli):
    oxford([*IDS[5:], *"vwxyz"])
    status, _, error = cli("fit", *bgen(IDS))
    assert status == 2 and "c.sample is not of this BGEN file: its sample 1 is 's5'" in error


def test_the_names_of_a_sample_files_columns(fitted, right):
    oxford(IDS, header=["family", "person", "missing", "y"])
    assert fitted(*bgen([])) == right
    write_rows("c.sample", [["who"], [0], *([it] for it in IDS)])
    assert fitted(*bgen([]), "--pheno", write_traits(y=Y)) == right


def test_a_fam_file_with_several_traits(fitted, cli, right):
    write_rows("cohort.fam", [[0, IDS[i], 0, 0, 1, -9, Y[i], i] for i in range(N)], " ")
    assert fitted("--bfile", "cohort", "--target", "phenotype2") == right
    write_rows("cohort.fam", [[0, f"id {i}", 0, 0, 1, Y[i]] for i in range(N)])
    assert "expected 6 fields, but found 7" in cli("fit", "--bfile", "cohort")[2]


def scores(cli, prefix, *flags):
    """What the prediction has beyond the intercept and PLINK's sum; and the summary."""
    summary = cli("fit", "--bfile", prefix, "--lambdas", 1, "--out", "fit")[1]
    ours = printed(cli("predict", "--model", "fit", "--bfile", prefix)[1])
    told = re.search("plink2 (.*)", summary)
    words = told[1].replace("'", "") if told else "--score model.score 1 2 3 header"
    plink(f"{words} cols=+scoresums".replace("model.", "fit/model."), "--bfile", prefix, *flags)
    intercept = pd.read_csv("fit/coefficients.csv")["coefficient"][0]
    return ours - intercept - pd.read_csv("plink2.sscore", sep="\t")["SCORE1_SUM"], summary


@needs_plink
def test_the_score_of_sheep(cli, write_plink):
    prefix = write_plink(G, pheno=Y, chromosome=["1", "23", "24", "25", "26", "26"])
    rest, summary = scores(cli, prefix, "--sheep")
    assert np.abs(rest).max() < 1e-3 and "taken for autosomes" in summary


@needs_plink
@pytest.mark.parametrize("labels", [("X", "Y", "MT"), ("23", "24", "26")])
def test_the_score_of_men_and_women(cli, write_plink, labels):
    sex, calls = np.repeat([1, 2], N // 2), G.copy()
    calls[:, 4:], calls[sex == 1, 3] = 2 * (G[:, 4:] > 0), 2 * (G[sex == 1, 3] > 0)
    calls[:, 4] = np.where(sex == 2, np.nan, 2 * (np.arange(N) % 2))  # whose mean is just 1
    prefix = write_plink(calls, pheno=Y, sex=sex, chromosome=["1"] * 3 + [*labels])
    rest, summary = scores(cli, prefix)
    shift = float(re.search(r"add (\S+) to each woman's", summary)[1])
    np.testing.assert_allclose(rest, shift * (sex == 2), atol=1e-3)


@needs_plink
def test_the_score_of_variants_without_an_id_of_their_own(cli, write_plink):
    names, places = ["rs0", "rs1", "rs1", ".", "rs4", "rs5"], [1, 2, 2, 3, 4, 5]
    prefix = write_plink(G, pheno=Y, sid=names, bp_position=places, allele_1=[*"AACAAA"])
    rest, summary = scores(cli, prefix)
    assert np.abs(rest).max() < 1e-3 and "3 variants in model.score" in summary
