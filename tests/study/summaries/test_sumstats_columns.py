"""Summary statistics whose columns mislead, are rounded, or are packed into a cell."""

import csv
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import gwas
import ogl_ext as ogl

pytestmark = pytest.mark.usefixtures("here")
RNG = np.random.default_rng(0)
PANEL, SIZE, EVERY = gwas.people(400, 120, RNG), 80_000, np.arange(120)
Z, F = 2 * RNG.normal(size=120), PANEL.mean(axis=0) / 2
SE, RS = 1 / np.sqrt(SIZE) / PANEL.std(axis=0), "rs" + pd.Series(EVERY).astype(str)
BETA, P, POS = Z * SE, 2 * norm.sf(abs(Z)), 100 * (EVERY + 1)
PLAIN = {"SNP": RS, "A1": "A", "A2": "G", "N": SIZE}
SITES = {"#CHROM": 1, "POS": POS, "ID": RS, "REF": "G", "ALT": "A"}
OTHER_Z = 0.5 * Z + 2 * RNG.normal(size=120)
ODD = np.isin(EVERY, np.flatnonzero(abs(F - 0.5) > 0.25)[:5])

SOUND = {
    "a score as z": PLAIN | {"Tstat": Z / SE, "BETA": BETA, "SE": SE, "P": P},
    "a variance as se": PLAIN | {"Z": Z, "BETA": BETA, "SE": SE**2, "P": P},
    "another test's p": PLAIN | {"Z": Z, "BETA": BETA, "SE": SE, "P": P[::-1]},
    "logarithms as p": PLAIN | {"BETA": BETA, "SE": SE, "P": -np.log10(P)},
    "SAIGE": SITES | {"N": SIZE, "BETA": BETA, "Tstat": Z / SE, "varT": SE**-2, "pval": P},
    "MTAG": PLAIN | {"Z": OTHER_Z, "mtag_beta": BETA, "mtag_se": SE, "mtag_z": Z},
    "mtCOJO": PLAIN | {"b": OTHER_Z * SE, "se": SE, "bC": BETA, "bC_se": SE},
    "cohorts beside": PLAIN | {"BETA": BETA, "SE": SE, "BETA_UKB": BETA[::-1], "SE_UKB": SE},
    "rounded errors": PLAIN | {"BETA": BETA.round(4), "SE": SE.round(3), "P": P},
    "a rounded z": PLAIN | {"Z": Z.round(), "BETA": BETA, "P": P},
    "rounded p-values": PLAIN | {"OR": np.exp(BETA), "P": P.round(2), "SE": SE},
    "several IDs": PLAIN | {"SNP": np.where(EVERY % 3, RS, "rs999;" + RS), "Z": Z},
    "INFO of text": PLAIN | {"Z": Z, "INFO": "MAC=9;SE=1"},
    "Neale": {"variant": [f"1:{it}:G:A" for it in POS], "minor_allele": np.where(F < 0.5, "A", "G")}
    | {"low_confidence_variant": False, "n_complete_samples": SIZE, "tstat": Z},
    "GWAS-VCF": SITES
    | {"QUAL": ".", "FILTER": "PASS", "INFO": "."}
    | {"FORMAT": np.where(EVERY % 2, "ES:SE:SS:AF", "SS:LP:ES")}
    | {
        "trait": [
            f"{BETA[j]}:{SE[j]}:{SIZE}" if j % 2 else f"{SIZE}:{-np.log10(P[j])}:{BETA[j]}"
            for j in EVERY
        ]
    },
}
SAVED = {
    "plainly": {"sep": "\t"},
    "by Excel": {"encoding": "utf-8-sig", "lineterminator": "\r\n"},
    "as Unicode text": {"sep": "\t", "encoding": "utf-16", "lineterminator": "\r\n"},
    "by write.csv": {"index": True, "quoting": csv.QUOTE_NONNUMERIC},
    "by write.table": {"sep": " ", "index": True, "index_label": False, "quoting": csv.QUOTE_ALL},
}


@pytest.fixture(autouse=True)
def panel(write_plink):
    write_plink(PANEL)


def read(table, saved="plainly", **options):
    pd.DataFrame(table).to_csv("s.txt", **{"index": False} | SAVED[saved])
    return ogl.read_sumstats("s.txt", "cohort", **options)


def assert_right(found, kept=EVERY, z=Z):
    assert found.variants.tolist() == RS[kept].tolist()
    np.testing.assert_allclose(found.sample_sizes, SIZE)
    t = found.correlations * np.sqrt((SIZE - 2) / (1 - found.correlations**2))
    np.testing.assert_allclose(t, z[kept], atol=0.02, rtol=0.01)


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("name", SOUND)
def test_the_right_t_is_found(name, saved):
    assert_right(read(SOUND[name], saved))


@pytest.mark.parametrize(
    ("table", "message", "columns"),
    [
        (PLAIN | {"BETA": BETA, "SE": SE**2, "P": P}, "disagrees with the p-value", "se="),
        (PLAIN | {"BETA": BETA, "P": -np.log10(P)}, "holds no p-values", "log_p=P"),
        (PLAIN | {"BETA": BETA, "LOG10P": P}, "never goes above 1", "p=LOG10P"),
        (PLAIN | {"Z": -Z, "BETA": BETA, "SE": SE}, "differ in their sign", "beta=BETA"),
        (PLAIN | {"Z": OTHER_Z, "z_meta": Z}, "other results beside Z", "z=z_meta"),
        (PLAIN | {"STAT": Z / SE, "mine": Z}, "which no t is", "z=mine"),
        (PLAIN | {"Effect": np.exp(BETA), "SE": SE}, "like an odds ratio", "OR=Effect"),
        (
            PLAIN | {"A1": "G", "A2": "A", "BETA": BETA, "LP": -np.log10(P)},
            "MungeSumstats calls A2",
            "effect_allele=A2",
        ),
        (
            PLAIN | {"A1": "G", "A2": "A", "Z": Z, "A2_FREQ": F},
            "the frequency of A2",
            "effect_allele=A2",
        ),
        (PLAIN | {"A1": "G", "A2": "A", "Z": Z, "FRQ": F}, "mixed up", "effect_allele=A2"),
        (
            PLAIN | {"N": 20 + EVERY**2, "people": SIZE, "BETA": BETA, "SE": SE},
            "does not fit their errors",
            "n=people",
        ),
        (
            {"ID": [f"chr1_{it}_G_A_b38" for it in POS], "Z": Z, "N": SIZE},
            "whose last allele",
            "effect_allele=ID",
        ),
    ],
)
def test_a_refusal_and_the_columns_that_settle_it(table, message, columns):
    with pytest.raises(ValueError, match=message):
        read(table)
    assert_right(read(table, columns=columns))


def test_columns_on_the_command_line(cli):
    table = pd.DataFrame({"a": RS, "b": "A", "c": "G", "d": Z, "e": SIZE})
    table.to_csv("s.csv", index=False)
    fit = "fit", "--sumstats", "s.csv", "--ld-panel", "cohort.bed", "--n-lambdas", 3, "--columns"
    status, _, said = cli(*fit, "id=a", "effect_allele=b", "other_allele=c", "z=d", "n=e")
    assert status == 0 and "those of b, and t comes from d" in said
    assert "knows no 'size'" in cli(*fit, "size=e")[2] and "no column 'f'" in cli(*fit, "n=f")[2]


@pytest.mark.parametrize("heading", ["n_miss", "NMISS"])
def test_a_count_of_missing_people_is_no_n(heading):
    table = {"rs": RS, "A1": "A", "A2": "G", heading: 5 * EVERY, "beta": BETA, "se": SE}
    assert_right(read(table, n_samples=SIZE))


@pytest.mark.parametrize("per_allele", [True, False])
@pytest.mark.parametrize("written", ["0", "<2.2e-16", "< 1e-300"])
def test_a_p_value_too_small_to_print(written, per_allele):
    z = np.select([EVERY == 5, EVERY == 14], [-45, 60], Z)
    p = np.where(abs(z) > 40, written, P.astype(str))
    assert_right(read(PLAIN | {"BETA": z * (SE if per_allele else 0.01), "P": p}), z=z)


@pytest.mark.parametrize(
    "table",
    [
        PLAIN | {"Z": Z, "FRQ_A_900": 0.5, "FRQ_U_700": np.where(ODD, 1 - F, F)},
        SITES | {"Z": Z, "N": SIZE, "af_alt": np.where(ODD, 1 - F, F)},
        SITES | {"A1": "G", "Z": -Z, "N": SIZE, "ALT_FREQ": np.where(ODD, 1 - F, F)},
    ],
)
def test_frequencies_are_compared_with_the_panel(table):
    assert_right(read(table), ~ODD)


@pytest.mark.parametrize("empty", ["", "NA"])
def test_the_empty_rows_of_ldsc(empty):
    table = pd.DataFrame(PLAIN | {"Z": Z}).astype(str)
    table.iloc[EVERY % 3 == 0, 1:] = empty
    found = read(table)
    assert_right(found, EVERY % 3 > 0)
    assert "80 of 120 used; dropped 40 without an effect" in " ".join(found.notes)


def test_ids_as_the_names_of_rows_and_a_delimiter_at_the_end():
    table = pd.DataFrame(PLAIN | {"Z": Z})
    assert_right(read(table.set_index("SNP").rename_axis(None), "by write.table"))
    header, *rows = table.to_csv(index=False).splitlines()
    Path("s.txt").write_text("\n".join([header, *(f"{it}," for it in rows)]))
    assert_right(ogl.read_sumstats("s.txt", "cohort"))


def test_a_vcf_file_of_several_traits():
    with pytest.raises(ValueError, match="2 samples or traits"):
        read(SOUND["GWAS-VCF"] | {"other": "."})
