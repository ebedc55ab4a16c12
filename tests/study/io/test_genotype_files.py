"""Every genotype format, and our predictions, against PLINK 2."""

import bz2
import gzip
import lzma
import pickle
import shutil
import sys
from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ogl_ext as ogl
from genotype_files import EXPORTS, PEOPLE, J, N, needs_plink, plink, vcf_text, write_cohort
from group_files import imputed
from ogl_ext._data.genotypes import storage

pytestmark = pytest.mark.usefixtures("here")


def exported(source):
    """What PLINK 2 takes the copies of REF to be."""
    plink(f"{source} --export A --out exported")
    return pd.read_csv("exported.raw", sep="\t").iloc[:, 6:].to_numpy(float)


@needs_plink
@pytest.mark.parametrize("between", "/|")
@pytest.mark.parametrize("name", EXPORTS)
def test_each_format_holds_what_plink_wrote(name, between):
    copies, source = write_cohort(between), "--vcf source.vcf dosage=DS"
    Path(name).parent.mkdir(exist_ok=True)
    plink(f"{source} {EXPORTS[name]} --out", name.partition(".")[0])
    found = ogl.read_genotypes(name)
    np.testing.assert_allclose(np.asarray(found), imputed(copies), atol=1e-4)
    np.testing.assert_allclose(np.asarray(found), imputed(2 - exported(source)), atol=1e-4)
    assert found.samples.tolist() == PEOPLE and found.variants[3] == "rs3"
    assert {*found.counted_alleles} == {"A"} and {*found.other_alleles} == {"G"}
    assert (found.chromosomes[-1], found.positions[-1]) == ("2", 100 * J)
    (packed,) = storage(found)[0].packed()
    assert packed.dosed.tolist() == [True, False] * (J // 2)
    assert packed.data.size == (2 * N + (N + 3) // 4) * J // 2
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(found[::2])), np.asarray(found[::2]))


ODD = [
    ["1", 1, "three", "A", "C,T", "GT", "0/2", "1/1", "0/0", "1/2"],
    ["1", 2, "plain", "A", "C", "GT", "0/1", "1|1", "./.", "0/0"],
    ["X", 3 * 10**6, "male", "A", "C", "GT", "1", "0", "0/1", "."],
    ["X", 4 * 10**6, "dosed", "A", "C", "GT:DS", "1:0.95", "0:0.05", "0/1:1.05", "1/1:."],
]


@needs_plink
@pytest.mark.parametrize("name", ["odd.vcf", "odd.pgen"])
def test_haploid_sites_follow_plink_and_multiallelic_ones_are_counted(name):
    Path("odd.vcf").write_text(vcf_text(ODD, "abcd"))
    plink("--vcf odd.vcf --make-pgen --out odd")
    theirs = exported("--vcf odd.vcf --max-alleles 2")
    with pytest.warns(UserWarning, match="dropped 1 with more than two alleles"):
        found = ogl.read_genotypes(name)
    np.testing.assert_allclose(np.asarray(found)[:, :2], imputed(2 - theirs)[:, :2])
    dosed = [1.9, 0.1, 1.05, 2] if name == "odd.vcf" else [2, 0, 1, 2]
    np.testing.assert_allclose(np.asarray(found)[:, 2], dosed, atol=1e-4)


def test_the_rarer_kinds_of_call():
    rows = [
        ["1", 1, ".", "A", "C", "GT", "0/1/1", "0/0/0", "0/0/0"],
        ["1", 2, ".", "A", "C", "GT", "0/.", "1/1", "0/1"],
        ["1", 3, ".", "A", "C", "GP", "0.1,0.2,0.7", "0.25,0.75", "1,0,0"],
        ["1", 4, ".", "A", "C", "GT:GP", "0/0:0,30,200", "0/1:40,0,90", "1/1:99,20,0"],
        ["1", 5, ".", "A", ".", "GT", "0/0", "0/0", "0/0"],
        ["MT", 6, ".", "A", "C", "GT", "1", "0", "."],
    ]
    expected = [[1.5, 2, 1], [1.6, 1.5, 0], [0, 1, 2], [0, 0, 0], [2, 0, 1]]
    lines = vcf_text(rows, "abc").splitlines(True)
    for text in ("".join(lines), "".join(lines[:1] + lines[4:])):  # with no field declared
        Path("a.vcf").write_text(text)
        with pytest.warns(UserWarning, match="1 with more than two copies"):
            np.testing.assert_allclose(
                np.asarray(ogl.read_genotypes("a.vcf")).T, expected, atol=1e-4
            )


def test_bgen_with_mixed_ploidy_and_three_alleles():
    from bgen import BgenWriter

    with BgenWriter("a.bgen", 3, samples=[*"abc"]) as file:
        chances = np.array([[0.2, 0.8, np.nan], [0.6, 0.2, 0.2], [np.nan] * 3])
        file.add_variant("v", ".", "X", 1, ["A", "C"], chances, ploidy=np.array([1, 2, 2], "u1"))
        file.add_variant("w", "rs", "X", 2, ["A", "C", "T"], np.eye(6)[:3])
    with pytest.warns(UserWarning, match="1 with more than two alleles"):
        found = ogl.read_genotypes("a.bgen")
    np.testing.assert_allclose(np.asarray(found)[:, 0], [0.4, 1.4, 0.9], atol=1e-4)
    assert found.variants.tolist() == ["v"]


@pytest.mark.parametrize(
    "change",
    [
        gzip.compress,
        bz2.compress,
        lzma.compress,
        lambda text: text.replace(b"\n", b"\r\n"),
        lambda text: text.replace(b"\n", b"\r"),
        lambda text: text.decode().encode("utf-16"),
        lambda text: text + b"\n",
    ],
)
def test_a_vcf_is_text_like_any_other(change):
    copies = write_cohort()
    Path("saved").write_bytes(change(Path("source.vcf").read_bytes()))
    shutil.move("saved", "saved.vcf")
    np.testing.assert_allclose(ogl.read_genotypes("saved.vcf"), imputed(copies), atol=1e-4)


@needs_plink
@pytest.mark.parametrize("chunks", [None, 3])
def test_one_file_for_each_chromosome_in_any_format_and_order(chunks, monkeypatch):
    monkeypatch.setattr("ogl_ext._io.genotypes.packing._IN_MEMORY", 200)  # so that they go to disk
    copies, source = write_cohort(), "--vcf source.vcf dosage=DS"
    Path("order").write_text("\n".join(PEOPLE[::-1]))
    plink(f"{source} --chr 1 --export vcf vcf-dosage=DS --out chr1")
    plink(f"{source} --chr 2 --indiv-sort file order --make-pgen --out chr2")
    found = ogl.read_genotypes(sorted(Path().glob("chr*")), chunks=chunks)
    assert all(isinstance(each.data, np.memmap) for each in storage(found)[0].packed())
    X = imputed(copies)
    options = {"lambdas": [20, 2], "fit_intercept": True, "standardize": True, "tol": 1e-10}
    fits = [
        ogl.fit_path(x, X[:, 2] - X[:, 9], ogl.Groups.windows(J, 4, 1), **options)
        for x in (found, X)
    ]
    np.testing.assert_allclose(*(fit.coefs.toarray() for fit in fits), atol=1e-4)
    np.testing.assert_allclose(fits[0].predict(found), fits[1].predict(X), atol=1e-4)


def test_files_that_do_not_belong_together(write_plink, dosages):
    first = write_plink(dosages, "first")
    fewer = write_plink(dosages[1:], "fewer", chromosome=["2"] * 60)
    with pytest.raises(ValueError, match=r"203 samples and .* has 202.*s202"):
        ogl.read_genotypes([first, fewer])
    with pytest.raises(ValueError, match="share 60 variants"):
        ogl.read_genotypes([first, write_plink(dosages, "copy")])
    assert ogl.read_genotypes([first, f"{first}.bim"]).shape == dosages.shape


@needs_plink
@pytest.mark.parametrize("name", ["c.pgen", "c.vcf.gz", "c.bcf", "c.bgen"])
def test_a_truncated_file_is_named(name):
    write_cohort()
    plink(f"--vcf source.vcf dosage=DS {EXPORTS[name]} --out c")
    whole = Path(name).read_bytes()
    for lost in (28, 200):
        Path(name).write_bytes(whole[:-lost])
        with pytest.raises(ValueError, match=name):
            np.asarray(ogl.read_genotypes(name))


def test_a_missing_extra_gives_its_command(monkeypatch):
    write_cohort()
    monkeypatch.setitem(sys.modules, "cyvcf2", None)
    with pytest.raises(ImportError, match=r'pip install ".\[genotypes\]"'):
        ogl.read_genotypes("source.vcf")


@needs_plink
@pytest.mark.parametrize("name", ["c.pgen", "c.bgen", "c.bcf"])
def test_predictions_are_plinks_scores(cli, name):
    y = imputed(write_cohort(chromosomes=("1", "MT"))) @ np.linspace(-1, 1, J)
    pd.DataFrame({"IID": PEOPLE, "y": y}).to_csv("y.csv", index=False)
    plink("--vcf source.vcf dosage=DS --make-pgen --out c")
    plink(f"--pfile c {EXPORTS[name]} --out d")
    data = "--genotypes", name.replace("c.", "d.")
    assert cli("fit", *data, "--pheno", "y.csv", "--lambdas", 1, "--out", "fit")[0] == 0
    ours = pd.read_csv(StringIO(cli("predict", "--model", "fit", *data)[1]))
    plink("--pfile c --score fit/model.score 1 2 3 header cols=+scoresums --out scored")
    theirs = pd.read_csv("scored.sscore", sep="\t")["SCORE1_SUM"]
    intercept = pd.read_csv("fit/coefficients.csv")["coefficient"][0]
    np.testing.assert_allclose(ours["prediction"], intercept + theirs, atol=1e-3)
    assert np.corrcoef(theirs, y)[0, 1] > 0.99


def test_keep_and_extract(fitted, write_plink, dosages):
    y = np.nan_to_num(dosages[:, :6]).sum(axis=1) + 0.5
    names = [f"rs{j}" for j in (0, 3, 5)]
    expected = fitted(
        "--bfile", write_plink(dosages[:90, [0, 3, 5]], "cut", sid=names, pheno=y[:90])
    )
    Path("pairs").write_text("#FID IID\n" + "".join(f"f{i} s{i}\n" for i in range(50)))
    Path("ids").write_text("".join(f"s{i}\r\n" for i in range(40, 90)) + "stranger")
    Path("variants").write_text("rs0 rs5\nrs3\nrs999\n")
    whole = "--genotypes", write_plink(dosages, pheno=y)
    found = fitted(*whole, "--keep", "pairs", "--keep", "ids", "--extract", "variants")
    assert found == pytest.approx(expected) and "113 by --keep" in fitted.summary


@needs_plink
def test_traits_of_a_psam_file_and_vcf_names_made_of_two_ids(fitted, write_plink, dosages):
    y = np.nan_to_num(dosages[:, :6]).sum(axis=1) + 0.5
    prefix = write_plink(dosages[:, :58], pheno=y, sex=1 + np.arange(203) % 2)
    expected = fitted("--bfile", prefix, "--covar-names", "SEX")
    plink("--bfile cohort --make-pgen --export vcf --out c")
    assert fitted("--genotypes", "c.pgen", "--covar-names", "SEX") == pytest.approx(expected)
    files = "--pheno", "c.psam", "--covar", "c.psam"
    assert fitted("--genotypes", "c.vcf", *files) == pytest.approx(expected)
    assert "FID_IID" in fitted.summary


def test_a_short_bim_and_negative_positions(write_plink, dosages):
    bim = write_plink(dosages[:, :3], bp_position=[5, -6, 7]).with_suffix(".bim")
    bim.write_text(bim.read_text().replace("\t0.0\t", "\t"))
    with pytest.warns(UserWarning, match="dropped 1 with a negative position"):
        found = ogl.read_genotypes(bim)
    assert found.positions.tolist() == [5, 7] and len(bim.read_text().split()) == 15
    np.testing.assert_allclose(found, imputed(dosages[:, [0, 2]]))


@pytest.mark.parametrize(
    "file",
    ["source.vcf", *(pytest.param(it, marks=needs_plink) for it in ("c.pgen", "c.bgen", "two"))],
)
def test_rows_and_columns_are_picked_as_in_numpy(file):
    write_cohort()
    files = [file]
    if file == "two":
        files = ["1.bed", "2.bed"]
        for number in "12":
            plink(f"--vcf source.vcf --chr {number} --make-bed --out {number}")
    elif file in EXPORTS:
        plink(f"--vcf source.vcf dosage=DS {EXPORTS[file]} --out c")
    whole, y = np.asarray(ogl.read_genotypes(files)), np.arange(N) % 5
    for columns in slice(2, 11, 3), slice(None, None, -1), [9, 1, -1, 9, 0], np.arange(J) % 3 == 0:
        genotypes = ogl.read_genotypes(files)  # which has packed nothing yet
        some = pickle.loads(pickle.dumps(genotypes[:, columns]))
        np.testing.assert_array_equal(np.asarray(some), whole[:, columns])
        assert some.variants.tolist() == genotypes.variants[columns].tolist()
        both = genotypes[np.arange(N) > 9, columns][::2, [1, 0]]
        expected = np.asarray(genotypes[10::2])[:, columns][:, [1, 0]]
        np.testing.assert_array_equal(np.asarray(both), expected)
        assert both.samples.tolist() == PEOPLE[10::2]
        groups = [range(some.shape[1])]
        assert ogl.lambda_max(some, y, groups) == pytest.approx(
            ogl.lambda_max(whole[:, columns], y, groups)
        )
    np.testing.assert_array_equal(genotypes[np.ix_(range(N), [3, 1])], whole[:, [3, 1]])
    for index in (0, 1), (slice(None), 3), (slice(None), []), (slice(None), [J]), (0, 1, 2):
        with pytest.raises(IndexError):
            genotypes[index]
