"""Files of sets and of genes from other programs, and the flags that say how to read them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ogl_ext as ogl
from small_study import GENES, X, Y, expected, features, write_data, write_rows

pytestmark = pytest.mark.usefixtures("here")
SETS = {"one": [0, 2, 3], "two": [1, 4, 5, 6, 7]}
CALLS = np.random.default_rng(0).binomial(2, 0.4, X.shape).astype(float)


def lines(prefix, describe=lambda name: []):
    return [[name, *describe(name), *(f"{prefix}{j}" for j in own)] for name, own in SETS.items()]


@pytest.fixture
def cohort(write_plink):
    return "--bfile", write_plink(CALLS, pheno=CALLS[:, 0] + CALLS[:, 4] + Y / 10)


@pytest.mark.parametrize("between", ["\t", " ", "   "])
def test_magmas_sets_have_no_description(fitted, between):
    file = write_rows("sets.txt", lines("g"), between)
    assert [it.tolist() for it in ogl.Groups.from_gmt(file, GENES)] == [*SETS.values()]
    found = fitted("--data", write_data(y=Y), "--target", "y", "--groups", file)
    assert features(found) == expected(groups=[*SETS.values()]) and "MAGMA" in fitted.summary


def test_a_description_that_is_a_gene(fitted, cli):
    study = "--data", write_data(y=Y), "--target", "y", "--groups"
    right, rows = expected(groups=[*SETS.values()]), lines("g", lambda name: ["g7"])
    status, _, error = cli("fit", *study, write_rows("targets.gmt", rows))
    assert status == 2 and "holds genes, where a GMT file has descriptions" in error
    assert (
        features(fitted(*study, write_rows("targets.txt", rows), "--groups-format", "gmt")) == right
    )


@pytest.mark.parametrize("flag", ["--groups", "--genes"])
@pytest.mark.parametrize(
    "rows",
    [
        [[name, 1, 100, ",".join(own)] for name, *own in lines("rs")],  # REGENIE
        [["# window_up = 0"], *lines("rs", lambda name: ["1:100:800"])],  # MAGMA's annotation
        lines("rs"),
    ],
)
def test_lists_of_variants(fitted, cohort, flag, rows):
    right = fitted(*cohort, "--groups", write_rows("sets.gmt", lines("rs", lambda name: ["na"])))
    found = fitted(*cohort, flag, write_rows("list", rows))
    assert found == pytest.approx(right, abs=1e-5)


def test_entrez_ids_of_refseq_and_ensembl_ids_of_gencode(fitted, cohort):
    text = 'gene_id "G{0}"; db_xref "GeneID:70{0}"; db_xref "HGNC:HGNC:9{0}"; gene "G{0}";'
    spans = (["NC_000001.11", "x", "gene", 100 * j + 90, 100 * j + 110] for j in range(8))
    write_rows("a.gtf", [[*span, ".", "+", ".", text.format(j)] for j, span in enumerate(spans)])
    by_variant, by_id = (
        write_rows(f"{it}.gmt", lines(it, lambda name: ["na"])) for it in ("rs", "70")
    )
    right = fitted(*cohort, "--groups", by_variant)
    assert fitted(*cohort, "--genes", "a.gtf", "--groups", by_id) == pytest.approx(right)
    names = ["ENSG01.16_3", "ENSG02.2_PAR_Y", "ENSG02.2"]
    assert ogl.Groups.from_mapping({"a": ["ENSG01", "ENSG02"]}, names)[0].tolist() == [0, 2]


def test_sets_of_another_species(fitted, cli):
    wide = pd.DataFrame(np.random.default_rng(0).normal(size=(len(Y), 40))).add_prefix("Zfp")
    wide.assign(C3=X["g2"].to_numpy(), y=Y).to_csv("x.csv")
    sets = write_rows("s.gmt", [["set", "na", "C3", *(f"ZNF{k}" for k in range(40))]])
    flags = "--data", "x.csv", "--target", "y", "--groups", sets
    status, _, error = cli("fit", *flags)
    assert status == 2 and "only 1 of the 41 genes" in error
    assert "C3" in fitted(*flags, "--accept", "gene-names")


@pytest.mark.parametrize(
    ("flags", "size"),
    [((), 3), (("--groups-format", "bed"), 2), (("--flank", 99), 3), (("--flank", 100), 5)],
)
def test_the_format_and_the_flank_of_regions(cli, cohort, flags, size):
    Path("regions").write_text("1 300 500 GENE\n")  # the variants are at 100, 200, ...
    cli("fit", *cohort, "--groups", "regions", *flags, "--lambdas", 0.1, "--out", "out")
    assert pd.read_csv("out/selected_groups.csv", index_col="name")["size"]["GENE"] == size


STRANDED = {
    "a.bed": "1\t399\t500\tplus\t0\t+\n1\t399\t500\tminus\t0\t-\n",
    "a.loc": "1 1 400 500 + plus\n2 1 400 500 - minus\n",
    "a.gtf": '1\tx\tgene\t400\t500\t.\t+\t.\tgene_id "plus";\n'
    '1\tx\tgene\t400\t500\t.\t-\t.\tgene_id "minus";\n',
}


@pytest.mark.parametrize("file", STRANDED)
def test_a_flank_follows_the_strand(file):
    Path(file).write_text(STRANDED[file])
    groups = ogl.Groups.from_intervals(file, ["1"] * 8, range(100, 900, 100), flank=(200, 0))
    assert groups.names == ("plus", "minus")
    assert [it.tolist() for it in groups] == [[1, 2, 3, 4], [3, 4, 5, 6]]


@pytest.mark.parametrize("flank", [(100, 0), ("100,0",)])
def test_two_flanks_need_strands(cli, cohort, flank):
    fit = "fit", *cohort, "--lambdas", 0.1, "--flank", *flank, "--overwrite", "--out", "out"
    Path("a.bed").write_text("1\t399\t500\tGENE\n")
    assert "the regions have no strand" in cli(*fit, "--groups", "a.bed")[2]
    Path("a.bed").write_text("1\t399\t500\tGENE\n1\t399\t500\tOTHER\t0\t+\n")
    assert "1 regions have no strand" in cli(*fit, "--groups", "a.bed")[2]
    sizes = pd.read_csv("out/selected_groups.csv", index_col="name")["size"]
    assert (sizes["GENE"], sizes["OTHER"]) == (4, 3)


def test_the_largest_set(cli):
    study = "--data", write_data(y=Y), "--target", "y", "--cv", 0, "--n-subsamples", 2
    sets = "--sets", write_rows("s.gmt", lines("g", lambda name: ["na"])), "--min-size", 1
    for most, kept in ((5, {"one", "two"}), (4, {"one"})):
        table = cli("pathways", *study, *sets, "--max-size", most, "--n-lambdas", 3)[1]
        assert {line.split(",")[0] for line in table.splitlines()[1:]} == kept
