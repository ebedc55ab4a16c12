"""A file that would crash its library, or hold it for ever, gives an error like any other."""

import os
import struct
import subprocess
import sys
from functools import partial
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import psutil
import pytest
import scipy.sparse as sp
from scipy.io import savemat

from ogl_ext._io.isolation import run_in_subprocess

X = np.random.default_rng(0).normal(size=(20, 6))


@pytest.fixture
def h5ad(here):
    obs = pd.DataFrame({"y": X[:, 0]}, [f"s{i}" for i in range(20)])
    anndata.AnnData(X, obs).write_h5ad("a.h5ad")
    return Path("a.h5ad")


@pytest.mark.slow
def test_an_endless_loop_in_hdf5(h5ad, cli):
    content = bytearray(h5ad.read_bytes())
    first = content.index(b"GCOL") + 16
    content[first : first + 16] = bytes(16)  # an entry of no length in the heap of strings
    h5ad.write_bytes(content)
    status, _, err = cli("fit", "--data", h5ad, "--target", "y")
    assert status == 2 and "a.h5ad is not a sound .h5ad file" in err
    assert not [it for it in psutil.Process().children() if "_serve" in " ".join(it.cmdline())]


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/stdin")
def test_a_file_on_standard_input(h5ad, cli):
    words = "fit", "--target", "y", "--n-lambdas", "3", "--cv", "0", "--data"
    with h5ad.open("rb") as file:
        command = [sys.executable, "-m", "ogl_ext", *words, "/dev/stdin"]
        done = subprocess.run(command, stdin=file, capture_output=True, text=True)
    assert done.returncode == 0 and done.stdout == cli(*words, h5ad)[1]


@pytest.mark.parametrize(
    ("matrix", "sound", "damaged"),
    [(X, (9, X.nbytes), (0, X.nbytes)), (sp.csc_matrix(X), (17, 18, 19), (17, 2**30, 19))],
    ids=["the type of the numbers", "a row past the end"],
)
def test_a_damaged_matlab_file(here, cli, matrix, sound, damaged):
    savemat(file := Path("a.mat"), {"X": matrix})
    sound, damaged = (struct.pack(f"{len(it)}i", *it) for it in (sound, damaged))
    file.write_bytes(file.read_bytes().replace(sound, damaged))
    status, _, err = cli("experiment", "--data", file, "--no-genotypes", "--out", "out")
    assert status == 2 and "a.mat cannot be read as .mat" in err


@pytest.mark.parametrize(
    ("read", "kind", "message"),
    [
        (partial(os._exit, 1), ValueError, "bad: its reader crashed"),
        (partial(divmod, 1, 0), ValueError, "bad: .*zero"),
        (partial(np.empty, 2**58), MemoryError, "allocate"),
        (partial(__import__, "no_such_reader"), ImportError, "no_such_reader"),
    ],
)
def test_errors_come_back(read, kind, message):
    with pytest.raises(kind, match=message):
        run_in_subprocess(read, "bad")


@pytest.mark.parametrize("system", [sys.platform, "win32"])
def test_each_systems_timer_ends_a_reader_that_holds_the_interpreter(system):
    start = f"import sys, ogl_ext._io.isolation as it; sys.platform = {system!r}; it.allow(0.02)"
    with pytest.raises(ValueError, match="was stuck"):
        run_in_subprocess(partial(eval, f"exec({start!r}) or sum(range(10**9))"), "bad")


def test_neither_printing_nor_the_users_folder_disturbs_the_reader(here):
    Path("pickle.py").write_text("raise SystemExit")
    assert run_in_subprocess(partial(os.write, 1, b"noise"), "bad") == 5
