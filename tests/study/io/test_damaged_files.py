"""Any file gives a result or a ValueError that names it. FUZZ_ROUNDS makes the run longer."""

import bz2
import gzip
import lzma
import os
import random
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from scipy.io import savemat

import ogl_ext as ogl
from damage import mutated
from expression_files import COUNTS, TEXTS
from genotype_files import EXPORTS, needs_plink, plink, write_cohort
from group_files import CHROMOSOMES, GMT, POSITIONS, REGIONS, SETS
from ogl_ext._io.rows import Dialect
from ogl_ext._io.tabular import columns
from ogl_ext._io.tabular.classes import is_cls, read_cls
from ogl_ext._io.tabular.headers import read_table
from ogl_ext._io.tabular.ids import People
from ogl_ext._io.tabular.matrices import read_matrix
from ogl_ext._io.tabular.samples import listed_samples, read_sample_table
from ogl_ext._study.inputs.dataset import Dataset
from ogl_ext._study.inputs.hints import Hints
from ogl_ext._study.inputs.joins import join
from ogl_ext._study.inputs.opening import read_dataset
from places import DATA

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "300"))
ROUNDS_APART = max(ROUNDS // 25, 12)  # where each starts a process
TABLE = b'A title\nFID,IID,y,"a b"\nf,s1,1.5,2\nf,s2,NA,3e1\n'

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def fuzz(file, content, read, rounds=ROUNDS):
    rng, refused = random.Random(file.name), 0
    for _ in range(rounds):
        file.write_bytes(mutated(content, rng))
        try:
            read(file)
        except ValueError as error:
            named = f"{file.stem}." in str(error) or file.name in str(error)
            assert named or str(error).startswith(("no name", "no region", "the data")), error
            refused += 1
    assert refused > 0


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_gene_sets(tmp_path, pack):
    fuzz(tmp_path / "sets.gmt", pack(GMT.encode()), lambda file: ogl.Groups.from_gmt(file, "ABC"))


@pytest.mark.parametrize("name", SETS)
def test_other_layouts_of_sets(tmp_path, name):
    fuzz(tmp_path / name, SETS[name].encode(), lambda file: ogl.Groups.from_gmt(file, "ABC"))


@pytest.mark.parametrize("name", REGIONS)
def test_regions(tmp_path, name):
    fuzz(
        tmp_path / name,
        REGIONS[name].encode(),
        lambda f: ogl.Groups.from_intervals(f, CHROMOSOMES, POSITIONS),
    )


@pytest.mark.parametrize("suffix", [".bed", ".bim", ".fam"])
def test_plink(write_plink, dosages, suffix):
    file = write_plink(dosages[:5, :3]).with_suffix(suffix)
    fuzz(file, file.read_bytes(), lambda file: np.asarray(ogl.read_plink(file)))


def use_table(table):
    columns.checked_matrix(table, sorted({*range(table.shape[1])} - {*columns.text_columns(table)}))


@pytest.mark.parametrize("pack", [bytes, bz2.compress, lzma.compress])
def test_tables(tmp_path, pack):
    fuzz(tmp_path / "table.csv", pack(TABLE), lambda file: use_table(read_table(file, Dialect())))


@pytest.mark.parametrize(
    "content", [TABLE, b"ID_1 ID_2 y\n0 0 D\nf s1 1\nf s2 2\n", b"s1 a\ns2 b\n"]
)
def test_samples(tmp_path, content):
    people = People(["s1", "s2"], ["f", "f"])
    data = Dataset("the data", np.eye(2), pd.DataFrame({"name": [*"ab"]}), pd.DataFrame(), people)
    fuzz(tmp_path / "a.csv", content, lambda f: join(read_sample_table(f, Dialect()), data))
    fuzz(tmp_path / "keep", content, lambda file: listed_samples(file, Dialect(), people))


@pytest.mark.parametrize("content", [b"3 2 1\n# a b\n0 1 1\n", b"#numeric\n#y\n1 2.5 3\n"])
def test_classes(tmp_path, content):
    fuzz(tmp_path / "y.cls", content, lambda file: is_cls(file) and use_table(read_cls(file, None)))


def use_dataset(file):
    found = read_dataset(file, Dialect(), Hints(samples=[["s1", "s2"]]))
    found.numbers(found.features_but([]), np.ones(len(found), bool), "")


@pytest.mark.parametrize("form", ["genes in rows", "GCT", "GCT 1.3", "GEO", "featureCounts"])
def test_expression(tmp_path, form):
    fuzz(tmp_path / "table", TEXTS[form].encode(), use_dataset)


@pytest.mark.parametrize("name", ["a.parquet", "a.xlsx", "a.h5ad"])
@pytest.mark.slow
def test_binary_tables(tmp_path, name):
    frame, file = COUNTS.iloc[:3, :2], tmp_path / name
    cells = anndata.AnnData(sp.csr_matrix(frame), frame.astype(str), frame.T[[]])
    {"a.parquet": frame.to_parquet, "a.xlsx": frame.to_excel, "a.h5ad": cells.write_h5ad}[name](
        file
    )
    fuzz(file, file.read_bytes(), use_dataset, ROUNDS_APART if name == "a.h5ad" else ROUNDS)


def test_matlab(tmp_path):
    savemat(file := tmp_path / "a.mat", {"X": sp.csc_matrix(np.eye(3)), "y": np.arange(3.0)})
    fuzz(file, file.read_bytes(), read_matrix, ROUNDS_APART)


@needs_plink
@pytest.mark.parametrize(
    "name", ["c.pgen", "c.pvar", "c.psam", "c.vcf", "c.bcf", "c.bgen", "c.sample"]
)
def test_genotypes(here, name):
    write_cohort()
    main = {"c.pvar": "c.pgen", "c.psam": "c.pgen", "c.sample": "c.bgen"}.get(name, name)
    plink(f"--vcf source.vcf dosage=DS {EXPORTS[main]} --out c")
    fuzz(Path(name), Path(name).read_bytes(), lambda _: np.asarray(ogl.read_genotypes(main)))


def use_path(file):
    path = ogl.load_path(file)
    repr(path), path.active_groups(-1)


@pytest.fixture(params=["path", "model", "model, saved again"])
def stored(request, tmp_path):
    if request.param == "path":
        return DATA / "path_v1.npz"
    model = DATA / "release-0.1.0/model-cohort.npz"
    ogl.load_path(model).save(tmp_path / "again.npz")
    return model if request.param == "model" else tmp_path / "again.npz"


def test_saved_paths(tmp_path, stored):
    fuzz(tmp_path / "saved.npz", stored.read_bytes(), use_path)


@pytest.mark.parametrize(
    "member", ["header", "coefs_indices", "coefs_indptr", "group_norms_indices", "gaps"]
)
@pytest.mark.slow
def test_saved_paths_behind_the_checksum(tmp_path, stored, member):
    with np.load(stored) as archive:
        arrays = dict(archive)

    def read(file):
        content, dtype = file.read_bytes(), arrays[member].dtype
        changed = np.frombuffer(content, dtype, len(content) // dtype.itemsize)
        np.savez(file, **arrays | {member: changed})
        use_path(file)

    fuzz(tmp_path / "saved.npz", arrays[member].tobytes(), read)


@pytest.mark.parametrize("last", [0, -(2**31)])
def test_rows_that_end_before_they_begin(tmp_path, stored, last):
    with np.load(stored) as archive:
        arrays = dict(archive)
    arrays["coefs_indptr"][1:-1], arrays["coefs_indptr"][-1] = 2**30, last
    np.savez(tmp_path / "saved.npz", **arrays)
    with pytest.raises(ValueError, match="indptr must not decrease"):
        ogl.load_path(tmp_path / "saved.npz")
