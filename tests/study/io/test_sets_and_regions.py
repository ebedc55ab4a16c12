"""Gene sets, regions and PLINK files."""

import gzip
from pathlib import Path

import numpy as np
import pytest
from bed_reader import open_bed

import ogl_ext as ogl
from group_files import CHROMOSOMES, GMT, POSITIONS, REGIONS, SETS, imputed


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_gene_sets(tmp_path, encoding, end):
    (tmp_path / "sets.gmt").write_bytes(GMT.replace("\n", end).encode(encoding))
    with pytest.warns(UserWarning) as caught:
        groups = ogl.Groups.from_gmt(tmp_path / "sets.gmt", ["C", "B", "A"])
    assert "3 of 4 names matched" in str(caught[-1].message)
    assert groups.names == ("é set", "second") and [g.tolist() for g in groups] == [[1, 2], [0]]
    assert groups.report.dropped == ("empty",)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SETS)
@pytest.mark.parametrize(("encoding", "end"), [("utf-8", "\n"), ("utf-16", "\r\n")])
def test_other_layouts_of_sets(tmp_path, name, encoding, end):
    (tmp_path / name).write_bytes(SETS[name].replace("\n", end).encode(encoding))
    assert ogl.Groups.from_gmt(tmp_path / name, "ABC") == ogl.Groups({"up": [0], "down": [1, 2]})


def test_ensembl_ids_match_with_or_without_their_version():
    groups = ogl.Groups.from_mapping({"a": ["ENSG01.4", "ENSG02"]}, ["ENSG02.9", "H1.2", "ENSG01"])
    assert groups[0].tolist() == [0, 2]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("regions", "variants", "members"),
    [
        ("X Y MT", "23 24 25 26", [[0, 2], [1], [3]]),  # human
        ("23 24", "X Y XY", [[0, 2], [1]]),
        ("23 25 X 29", "23 25 X", [[0], [1], [2]]),  # cattle
        ("X", "23 X 29", [[1]]),
        ("23 26 X", "26 23", [[1], [0]]),  # sheep
        ("23 25", "23 25", [[0], [1]]),  # zebrafish
    ],
)
def test_plinks_numbers_are_for_humans(tmp_path, regions, variants, members):
    (tmp_path / "a.bed").write_text("".join(f"{name}\t0\t9\n" for name in regions.split()))
    found = ogl.Groups.from_intervals(
        tmp_path / "a.bed", variants.split(), [5] * len(variants.split())
    )
    assert [group.tolist() for group in found] == members


def test_sets_may_list_the_ids_of_regions(cli, write_plink, dosages, here):
    Path("genes.loc").write_text("7157 1 1 300 + TP53\n4609 1 400 900 - MYC\n")
    cohort = "--bfile", write_plink(dosages, pheno=dosages[:, 0] + 0.5), "--genes", "genes.loc"
    found = []
    for gene in ("7157", "TP53"):
        Path("sets").write_text(f"repair,{gene}\n")
        found.append(cli("fit", *cohort, "--groups", "sets", "--drop-ungrouped", "--cv", 0)[:2])
    assert found[0][1].replace(",7157\n", ",TP53\n") == found[1][1]
    assert "rs0," in found[0][1] and "rs3," not in found[0][1]


@pytest.mark.parametrize("name", REGIONS)
@pytest.mark.parametrize("zipped", ["", ".gz", ".bgz"])
def test_each_format_keeps_its_own_coordinates(tmp_path, name, zipped):
    file, text = tmp_path / (name + zipped), REGIONS[name].encode()
    file.write_bytes(gzip.compress(text) if zipped else text)
    groups = ogl.Groups.from_intervals(file, CHROMOSOMES, POSITIONS)
    assert groups.names == ("G", "G") and [g.tolist() for g in groups] == [[1, 2], [4]]
    flanked = ogl.Groups.from_intervals(file, CHROMOSOMES, POSITIONS, flank=1)
    assert [g.tolist() for g in flanked] == [[0, 1, 2, 3], [4, 5]]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.bed", b"chr2\t1\t5\tG\n", "'2:2-5'.*'1:201'"),
        ("a.bed", b"1\t1\t5\n1\t9\t5\n", "line 2"),
        ("a.bed", b"\x6c\x1b\x01\xff", "PLINK genotype"),
        ("a.bed", gzip.compress(b"1\t1\t5\n" * 99, mtime=0)[:-9], "truncated"),
        ("a.txt", b"1\t1\t500\n", "cannot tell the format"),
    ],
)
def test_bad_regions(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(ValueError, match=message):
        ogl.Groups.from_intervals(tmp_path / name, CHROMOSOMES, POSITIONS)


@pytest.mark.parametrize("rows", [200, 201, 202, 203])
def test_decoding_matches_bed_reader(write_plink, dosages, rows):
    prefix = write_plink(dosages[:rows])
    ours, theirs = ogl.read_plink(prefix), open_bed(f"{prefix}.bed")
    np.testing.assert_allclose(np.asarray(ours), imputed(theirs.read(dtype="float64")))
    np.testing.assert_allclose(np.asarray(ours[::-3]), imputed(theirs.read(dtype="float64")[::-3]))
    assert (ours.samples == theirs.iid).all() and (ours.positions == theirs.bp_position).all()
    assert (ours.counted_alleles == theirs.allele_1).all()


@pytest.mark.parametrize("mode", ["auto", "sols"])
@pytest.mark.parametrize("full", [False, True])
def test_packed_and_dense_fits_agree(write_plink, dosages, mode, full):
    X = imputed(dosages)
    y = X[:, :4].sum(axis=1) + np.random.default_rng(0).normal(size=len(X))
    options = {"l1": 1, "n_lambdas": 6, "screening": mode, "tol": 1e-10}
    if full:
        options |= {
            "fit_intercept": True,
            "standardize": True,
            "sample_weight": np.arange(len(X)) % 3,
        }
    packed = ogl.fit_path(
        ogl.read_plink(write_plink(dosages)), y, ogl.Groups.windows(60, 6, 2), **options
    )
    X[:, 58] = 0  # a constant variant is left out, with or without an intercept
    dense = ogl.fit_path(X, y, ogl.Groups.windows(60, 6, 2), **options)
    np.testing.assert_allclose(packed.coefs.toarray(), dense.coefs.toarray(), atol=1e-6)
    assert not packed.coefs.toarray()[:, 58:].any()


def test_estimators_take_genotypes(write_plink, dosages):
    genotypes, X = ogl.read_plink(write_plink(dosages[:, :58].clip(0, 2))), imputed(dosages[:, :58])
    model = ogl.OverlappingGroupLassoCV(alphas=5, scoring="r2").fit(genotypes, X[:, 0])
    np.testing.assert_allclose(model.predict(genotypes), X[:, 0], atol=0.01)


@pytest.mark.parametrize(
    ("suffix", "change", "message"),
    [
        ("bed", lambda b: b[:-7], "truncated"),
        ("bed", lambda b: b"", "truncated"),
        ("bed", lambda b: b"abc" + b[3:], "not a PLINK"),
        ("bed", lambda b: b[:2] + b"\0" + b[3:], "sample-major"),
        ("bim", lambda b: b.split(b"\n", 1)[1], "disagrees with its .bim"),
        ("bim", lambda b: b.replace(b"200", b"2e2"), "line 2"),
        ("fam", lambda b: b.split(b"\n", 9)[9], "disagrees with its .fam"),
    ],
)
def test_damaged_file_sets_are_named(write_plink, dosages, suffix, change, message):
    file = write_plink(dosages).with_suffix(f".{suffix}")
    file.write_bytes(change(file.read_bytes()))
    with pytest.raises(ValueError, match=message):
        ogl.read_plink(file)
