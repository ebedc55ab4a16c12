"""New cohorts on another strand, files on another build, and times in other units."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ogl_ext as ogl
from ogl_ext._io.builds import stated_build

pytestmark = [pytest.mark.usefixtures("here"), pytest.mark.filterwarnings("ignore::UserWarning")]

RNG = np.random.default_rng(0)
CALLS = RNG.binomial(2, [0.2, 0.8] * 6, (400, 12)).astype(float)
Y = CALLS.sum(axis=1) + RNG.normal(size=400) / 2
GENES = pd.DataFrame(RNG.normal(size=(100, 5))).add_prefix("g")
TRAITS = pd.DataFrame({"months": 1 + RNG.exponential(12 * np.exp(-GENES["g0"])), "died": 1})


@pytest.mark.parametrize("others", ["GGGGGGTTTTTT", "TTTTTTTTTTTT"])
def test_the_other_strand_gives_the_same_predictions(write_plink, others):
    def cohort(name, rows, counted, other):
        alleles = {"allele_1": [counted] * 12, "allele_2": [*other]}
        return ogl.read_plink(write_plink(CALLS[rows], name, **alleles))

    study = ogl.fit_study(cohort("first", slice(200), "A", others), Y[:200])
    right = study.predict(cohort("second", slice(200, None), "A", others))["prediction"]
    flipped = cohort("third", slice(200, None), "T", others.translate(str.maketrans("GT", "CA")))
    np.testing.assert_allclose(study.predict(flipped)["prediction"], right)
    assert not np.allclose(study.predict(flipped, accept="strand")["prediction"], right)


@pytest.mark.parametrize(
    ("name", "head", "build"),
    [
        ("a.vcf", "##contig=<ID=1,length=249250621>\n##reference=hg38.fa", "GRCh37"),
        ("a.vcf", "##reference=file:///refs/Homo_sapiens_assembly38.fasta", "GRCh38"),
        ("a.vcf", "##bcftools_viewCommand=view hg19.vcf", None),
        ("a.gtf", "#!genome-build GRCm39", "GRCm39"),
        ("a.gtf", "##description: the human genome (GRCh38), mapped to GRCh37", "GRCh37"),
        ("glist-hg19", "1 100 200 A", "GRCh37"),
        ("genes_hg19ToHg38.bed", "1\t100\t200", None),
        ("lab37.bed", "1\t100\t200", None),
    ],
)
def test_the_build_that_a_file_states(name, head, build):
    Path(name).write_text(head + "\n")
    assert stated_build(name) == build


def test_genes_and_genotypes_of_different_builds_are_refused(write_plink):
    cohort = f"{write_plink(CALLS, 'cohort_b38')}.bed"
    for name in "genes_hg19.bed", "genes_hg38.bed":
        Path(name).write_text("1\t0\t650\tA\n1\t650\t1300\tB\n")
    with pytest.raises(ValueError, match=r"different genome builds.*accept='build'"):
        ogl.fit_study(cohort, Y, "genes_hg19.bed")
    for genes, accept in ("genes_hg19.bed", "build"), ("genes_hg38.bed", None):
        assert {*ogl.fit_study(cohort, Y, genes, accept=accept).selected} == {"A", "B"}


def test_a_forgotten_time_of_entry_and_times_in_other_units_are_refused():
    traits = TRAITS.assign(entered=TRAITS["months"] / 4)
    options = {"time": "months", "pheno": traits}
    study = ogl.fit_study(GENES[:60], "died", entry="entered", **options)
    with pytest.raises(ValueError, match="accept='entry'"):
        study.validate(GENES[60:], "died", time="months", pheno=TRAITS)
    assert study.validate(GENES[60:], "died", **options).value > 0.5
    with pytest.raises(ValueError, match="in the units of the training times"):
        study.predict(GENES, times=[1825])


def test_single_cells_are_refused_by_a_model_of_deep_samples():
    rng = np.random.default_rng(1)
    level, means = rng.normal(size=40), rng.lognormal(5, 2, 200)
    counts = rng.poisson(means * np.exp(np.outer(level, np.arange(200) < 10)))
    table = pd.DataFrame(counts).add_prefix("g")
    study = ogl.fit_study(table, level, counts=True)
    with pytest.raises(ValueError, match="accept='depth'"):
        study.predict(pd.DataFrame(rng.binomial(counts, 0.005), columns=table.columns))
