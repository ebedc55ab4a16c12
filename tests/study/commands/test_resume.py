"""Commands that are interrupted, resumed, or too large to start."""

import errno
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ogl_ext as ogl
from ogl_ext._base import checks, limits, output
from ogl_ext._fit import checkpoints

DATA = ["--bfile", "cohort", "--pheno", "y.csv", "--covar", "age.csv", "--groups", "windows:8:3"]
FIT = ["fit", *DATA, "--n-lambdas", "8", "--cv", "3", "--threads", "1"]
PROGRESS = Path("out", checkpoints.FOLDER)


@pytest.fixture(autouse=True)
def study(here, write_plink, dosages, monkeypatch):
    write_plink(dosages)
    rng, people = np.random.default_rng(0), pd.Index([f"s{i}" for i in range(203)], name="IID")
    y = np.nan_to_num(dosages[:, :6]).sum(axis=1) + rng.normal(size=203)
    pd.DataFrame({"y": y}, people).to_csv("y.csv")
    pd.DataFrame({"age": rng.normal(size=203)}, people).to_csv("age.csv")
    monkeypatch.setattr(checkpoints, "_SHORTEST_PAUSE", 0)
    monkeypatch.setattr(checkpoints, "_SHARE", np.inf)
    monkeypatch.setattr("ogl_ext._report.folder.pictures", lambda _: {})


def assert_same_results(*tables):
    ours, whole = (ogl.load_path(f"{folder}/model.npz") for folder in ("out", "whole"))
    np.testing.assert_array_equal(ours.lambdas, whole.lambdas)
    assert ours.converged.all() and ours.duals.shape == whole.duals.shape
    np.testing.assert_allclose(ours.objectives, whole.objectives, atol=1e-6 * whole.null_objective)
    for table in ("coefficients", *tables):
        found = (pd.read_csv(f"{folder}/{table}.csv") for folder in ("out", "whole"))
        pd.testing.assert_frame_equal(*found, atol=2e-3)
    assert sorted(p.name for p in Path("out").iterdir()) == sorted(
        p.name for p in Path("whole").iterdir()
    )


@pytest.mark.parametrize("flags", [[], ["--overlap", "latent"], ["--max-groups", "2"]])
@pytest.mark.parametrize("share", [0.1, 0.3, 0.9])
def test_only_what_is_left_is_done(stop_after, share, flags):
    every = stop_after(np.inf, *FIT, *flags, "--out", "whole")[1]
    done = round(share * len(every))
    assert stop_after(done, *FIT, *flags, "--out", "out")[0] == 130
    assert stop_after(np.inf, *FIT, *flags, "--out", "out", "--resume") == (0, every[done:])
    assert_same_results()


def test_the_halves_of_pathways(stop_after):
    command = ["pathways", *FIT[1:], "--n-subsamples", "30"]
    every = stop_after(np.inf, *command, "--out", "whole")[1]
    stop_after(len(every) - 20, *command, "--out", "out")
    assert stop_after(np.inf, *command, "--out", "out", "--resume") == (0, ["stability"] * 19)
    assert_same_results("pathways")


KILLED = """
import os, sys
from ogl_ext._cli import main
sync = os.fsync
os.fsync = lambda file: os.kill(os.getpid(), 9) if len(os.listdir(sys.argv[1])) > 3 else sync(file)
main(sys.argv[2:])
"""


def test_a_process_is_killed_while_it_writes(cli):
    killed = subprocess.run([sys.executable, "-c", KILLED, PROGRESS, *FIT, "--out", "out"])
    assert killed.returncode not in (0, 1, 2) and any(PROGRESS.glob(".*.part"))
    assert cli(*FIT, "--out", "whole")[0] == cli(*FIT[:-1], 2, "--out", "out", "--resume")[0] == 0
    assert_same_results()


def test_a_process_is_killed_while_it_writes_the_results(cli):
    script = KILLED.replace("> 3", "> 2")  # the lock, the progress, and then the draft
    subprocess.run([sys.executable, "-c", script, "out", *FIT, "--out", "out"])
    assert any(Path("out").glob(".*.part"))
    assert cli(*FIT, "--out", "whole")[0] == cli(*FIT, "--out", "out", "--resume")[0] == 0
    assert_same_results()


def test_a_full_disk(cli, monkeypatch):
    sync, written = output.os.fsync, []

    def fill(file):
        written.append(sync(file))
        if len(written) > 14:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(output.os, "fsync", fill)
        status, _, error = cli(*FIT, "--out", "out")
    assert status == 2 and "No space left" in error and "--resume" in error
    assert [*Path("out").iterdir()] == [PROGRESS]
    assert cli(*FIT, "--out", "whole")[0] == cli(*FIT, "--out", "out", "--resume")[0] == 0
    assert_same_results()


@pytest.mark.parametrize(
    ("flags", "file", "message"),
    [
        (["--l1", "0.5"], None, "--l1 was 0.0, and is 0.5"),
        (["--seed", "1"], None, "--seed was 0, and is 1"),
        (["--groups", "blocks:30"], None, "the groups changed"),
        ([], "y.csv", "but the outcome changed."),
        ([], "age.csv", "but the covariates changed."),
        ([], "cohort.bed", "but the values in --data, or the genotypes changed."),
    ],
)
def test_another_job_is_refused(cli, stop_after, flags, file, message):
    stop_after(10, *FIT, "--out", "out")
    if file:
        content = bytearray(Path(file).read_bytes())
        content[-8 if file.endswith("csv") else 100] ^= 1
        Path(file).write_bytes(content)
    before = {path: path.read_bytes() for path in PROGRESS.iterdir()}
    for resume in [], ["--resume"]:
        status, _, error = cli(*FIT, *flags, "--out", "out", *resume)
        assert status == 2 and message in error and "--overwrite" in error
        assert before == {path: path.read_bytes() for path in PROGRESS.iterdir()}
    assert cli(*FIT, *flags, "--out", "out", "--overwrite")[0] == 0


def test_without_the_flag_the_same_job_goes_on_unless_it_is_overwritten(stop_after):
    fit = *FIT, "--lambda-min-ratio", 0.01
    for flags, left in (([], 22), (["--overwrite"], 32)):
        stop_after(10, *fit, "--out", left)
        assert len(stop_after(np.inf, *fit, "--out", left, *flags)[1]) == left


def test_damaged_or_newer_progress(cli, stop_after):
    stop_after(10, *FIT, "--out", "out")
    file = PROGRESS / "path-output-1.npz"
    with np.load(file) as archive:
        header = json.loads(archive["header"].tobytes())
    assert (header["format"], header["version"]) == ("ogl_ext.progress", 1)
    np.savez(file, header=np.frombuffer(json.dumps(header | {"version": 2}).encode(), "u1"))
    assert "upgrade" in cli(*FIT, "--out", "out", "--resume")[2]
    file.write_bytes(file.read_bytes()[:100])
    assert "damaged" in cli(*FIT, "--out", "out", "--resume")[2]
    file.unlink()
    assert cli(*FIT, "--out", "out", "--resume")[0] == 0


def test_there_may_be_nothing_to_resume(cli):
    assert "needs --out" in cli(*FIT, "--resume")[2]
    assert cli(*FIT, "--out", "a/b", "--max-groups", 0, "--lambdas", 1e-3)[0] == 2
    assert not Path("a").exists()
    assert cli(*FIT, "--out", "out", "--resume")[0] == 0
    assert "already holds" in cli(*FIT, "--out", "out", "--resume")[2]


def test_the_bar_names_the_stage_and_the_fold(capsys):
    X = np.random.default_rng(0).normal(size=(30, 4))
    ogl.cross_validate(
        X, X[:, 0] + X[::-1, 1], [[0, 1], [2, 3]], cv=2, n_lambdas=9, n_jobs=1, progress=True
    )
    shown = capsys.readouterr().err
    assert shown.index("path") < shown.index("fold 1 of 2") < shown.index("fold 2 of 2")


def test_a_job_that_cannot_fit_says_what_would(cli, monkeypatch):
    monkeypatch.setattr(checks, "usable_memory", lambda: 3e8)
    status, _, error = cli("fit", *DATA, "--n-lambdas", 100_000, "--threads", 4, "--out", "out")
    assert status == 2 and not Path("out").exists()
    assert "this fit would take 1.6 GB" in error and "--threads 1 needs 0.6 GB" in error
    assert "--n-lambdas 20" in error


def test_the_limits_of_a_job_scheduler_count(tmp_path):
    files = {
        "proc/self/cgroup": "4:memory:/slurm/job\n2:cpu:/other\n0::/job/step\n",
        "sys/fs/cgroup/memory/slurm/job/memory.limit_in_bytes": "7\n",
        "sys/fs/cgroup/job/memory.max": "5\n",
        "sys/fs/cgroup/job/step/memory.max": "max\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert [*limits.memory_limits(tmp_path)] == [7, 5]
