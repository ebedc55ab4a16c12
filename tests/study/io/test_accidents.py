"""Files that look sound after an accident, and folders that are given for files."""

import csv
import struct
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ogl_ext as ogl

pytestmark = pytest.mark.usefixtures("here")
RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(RNG.normal(8, 2, (200, 4)), columns=["ESR1", *"BCD"])
TABLE["sex"] = RNG.random(200) < 0.7
TABLE = TABLE.astype(float).assign(y=TABLE["ESR1"] + 2 * TABLE["sex"] + RNG.normal(size=200) / 4)


def bgzip_block(data):
    packer = zlib.compressobj(wbits=-15)
    packed = packer.compress(data) + packer.flush()
    extra = struct.pack("<H2sHH", 6, b"BC", 2, len(packed) + 25)
    tail = struct.pack("<II", zlib.crc32(data), len(data))
    return bytes.fromhex("1f8b08040000000000ff") + extra + packed + tail


def test_a_bgzip_file_that_is_cut_between_blocks(cli):
    fit, block = ("fit", "--data", "t.gz", "--target", "y"), bgzip_block(TABLE.to_csv().encode())
    Path("t.gz").write_bytes(block + bgzip_block(b""))
    assert cli(*fit)[0] == 0
    Path("t.gz").write_bytes(block)
    assert "t.gz is truncated" in cli(*fit)[2]


@pytest.mark.parametrize(("people", "change"), [(80, -1), (79, -2), (78, -1), (77, 1), (79, 1)])
def test_a_line_more_or_less_in_the_fam(write_plink, people, change):
    write_plink(RNG.binomial(2, 0.3, (people, 90)).astype(float))
    assert len(ogl.read_plink("cohort")) == people
    lines = Path("cohort.fam").read_text().splitlines(keepends=True)
    Path("cohort.fam").write_text(
        "".join(lines[-change:] if change < 0 else ["x x 0 0 0 0\n", *lines])
    )
    with pytest.raises(ValueError, match=f"holds {'more' if change < 0 else 'fewer'} people"):
        ogl.read_plink("cohort")


@pytest.mark.parametrize("rescale", [False, True])
def test_a_gene_of_zeros_in_a_new_cohort_is_absent(rescale):
    study, new = ogl.fit_study(TABLE[:100], "y"), TABLE[100:].assign(ESR1=0.0)
    with pytest.raises(ValueError, match="one value in every sample: 'ESR1'"):
        study.predict(new, rescale=rescale)
    with pytest.warns(UserWarning, match="The rest take their training means"):
        found, expected = (
            study.predict(it, rescale=rescale, min_coverage=0.1)
            for it in (new, new.drop(columns="ESR1"))
        )
    pd.testing.assert_frame_equal(found, expected)


def test_zeros_that_are_meant():
    study, new = ogl.fit_study(TABLE[:100], "y"), TABLE[100:]
    usual, weights = study.predict(new)["prediction"], study.coefficients.set_index("name")
    for name, options in ("sex", {}), ("ESR1", {"accept": "zeros"}):
        found = study.predict(new.assign(**{name: 0.0}), **options)["prediction"]
        np.testing.assert_allclose(
            usual - found, weights["coefficient"][name] * new[name], atol=1e-9
        )


def test_a_carriage_return_stays_in_its_cell():
    ogl.fit_study(TABLE.rename(columns={"ESR1": "a\r=1+1"}), "y", out="out")
    with Path("out/coefficients.csv").open(newline="") as file:
        assert "a\r=1+1" in [row[0] for row in csv.reader(file)]
    assert b"\r\n" not in Path("out/coefficients.csv").read_bytes()


@pytest.mark.parametrize(
    ("file", "message"),
    [
        ("matrix.mtx.gz", "read_10x_mtx"),
        ("sample1/quant.sf", "tximport"),
        ("weights.db", "PrediXcan"),
        ("counts.csv", "It holds 'counts.csv'"),
    ],
)
def test_a_folder_in_place_of_a_file(cli, file, message):
    Path("folder", file).parent.mkdir(parents=True)
    Path("folder", file).touch()
    TABLE.to_csv("t.csv")
    for words in (
        ("fit", "--data", "folder", "--target", "y"),
        ("fit", "--data", "t.csv", "--target", "y", "--pheno", "folder"),
        ("fit", "--data", "t.csv", "--target", "y", "--groups", "folder"),
        ("predict", "--model", "folder", "--data", "t.csv"),
    ):
        status, _, said = cli(*words)
        assert status == 2 and message in said
