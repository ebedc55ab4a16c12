"""Any file gives a result or a ValueError that names it. FUZZ_ROUNDS makes the run longer."""

import gzip
import os
import random
from pathlib import Path

import numpy as np
import pytest

import ogl_ext as ogl
from ogl_ext._io.samples import read_sample_table
from ogl_ext._io.tables import Dialect, read_table
from test_genetics import CHROMOSOMES, GMT, POSITIONS, REGIONS

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "300"))
PIECES = [*(bytes([b]) for b in b'\0\t\n\r ",;=-.e9\xff\x81#'), b"9" * 30, b"\xff\xfe", b"\x1f\x8b"]
TABLE = b'A title\nFID,IID,y,"a b"\nf,s1,1.5,2\nf,s2,NA,3e1\n'

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def mutated(content, rng):
    data = bytearray(content)
    for _ in range(rng.randint(1, 4)):
        at, span = rng.randrange(len(data) + 1), rng.choice([0, 1, 1, 1, 5, 10**6])
        data[at : at + span] = rng.choice(
            [b"", rng.choice(PIECES), rng.randbytes(1), data[:at][-20:]]
        )
    return bytes(data)


def fuzz(file, content, read):
    rng, refused = random.Random(file.name), 0
    for _ in range(ROUNDS):
        file.write_bytes(mutated(content, rng))
        try:
            read(file)
        except ValueError as error:
            assert file.stem in str(error) or str(error).startswith(("no name", "no region")), error
            refused += 1
    assert refused > 0


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_gene_sets(tmp_path, pack):
    fuzz(tmp_path / "sets.gmt", pack(GMT.encode()), lambda file: ogl.Groups.from_gmt(file, "ABC"))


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


@pytest.mark.parametrize("reader", [read_table, lambda *a: read_sample_table(*a).table])
def test_tables(tmp_path, reader):
    def read(file):
        table = reader(file, Dialect())
        table.numbers([j for j in range(len(table.header)) if not table.is_text(j)])

    fuzz(tmp_path / "table.csv", TABLE, read)


DATA = Path(__file__).parent / "data"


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
def test_saved_paths_behind_the_checksum(tmp_path, stored, member):
    with np.load(stored) as archive:
        arrays = dict(archive)

    def read(file):
        content, dtype = file.read_bytes(), arrays[member].dtype
        changed = np.frombuffer(content, dtype, len(content) // dtype.itemsize)
        np.savez(file, **arrays | {member: changed})
        use_path(file)

    fuzz(tmp_path / "saved.npz", arrays[member].tobytes(), read)
