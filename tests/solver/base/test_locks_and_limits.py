"""On a machine with other jobs: one writer for a folder, and no more threads than were granted."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from threadpoolctl import threadpool_info

import ogl_ext as ogl
from ogl_ext._base import limits, lock, runtime
from small_study import X, Y, write_data

pytestmark = pytest.mark.usefixtures("here")

# A command that stops at its first checkpoint, until it is killed.
WAITING = """
import sys
from ogl_ext._cli import main
from ogl_ext._fit.checkpoints import Checkpoints
Checkpoints.save = lambda *_, **__: (print("waiting", flush=True), sys.stdin.read())
main(sys.argv[1:])
"""


def test_a_folder_is_refused_until_the_command_in_it_dies(cli):
    words = "fit", "--data", write_data(y=Y), "--n-lambdas", "5", "--threads", "1", "--out", "out"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        [sys.executable, "-c", WAITING, *words, "--target", "y"], **pipes
    ) as first:
        try:
            assert first.stdout.readline() == "waiting\n"
            job = Path("out/ogl-ext-progress/job.npz").read_bytes()
            for more in ((), ("--resume",), ("--overwrite",)):
                status, _, error = cli(*words, "--target", "g1", *more)
                assert status == 2 and "out is in use by another command" in error
            with pytest.raises(ValueError, match="in use"):
                ogl.fit_study(X, Y, lambdas=[1]).save("out")
            assert Path("out/ogl-ext-progress/job.npz").read_bytes() == job
        finally:
            first.kill()
    assert cli(*words, "--target", "y", "--resume")[0] == 0
    assert not Path("out", lock.LOCK_FILE).exists()


def test_a_command_that_fails_leaves_no_folder(cli):
    assert cli("fit", "--data", write_data(), "--target", "absent", "--out", "a/b")[0] == 2
    assert not Path("a").exists()


@pytest.mark.parametrize(
    ("variables", "limit"),
    [
        ({}, 8),
        ({"SLURM_CPUS_PER_TASK": "4", "SLURM_CPUS_ON_NODE": "16"}, 4),
        ({"SLURM_CPUS_PER_TASK": "junk", "SLURM_CPUS_ON_NODE": "6"}, 6),
        ({"SLURM_CPUS_PER_TASK": "4", "OMP_NUM_THREADS": "6"}, None),
    ],
)
def test_limits_on_the_processors(monkeypatch, variables, limit):
    monkeypatch.setattr("joblib.cpu_count", lambda: 8)
    monkeypatch.setattr(os, "cpu_count", lambda: 32)
    monkeypatch.setattr(os, "environ", variables)
    assert limits.processor_limit() == limit


def test_the_core_takes_the_threads_that_slurm_gave():
    env = {name: it for name, it in os.environ.items() if name != "OMP_NUM_THREADS"}
    command = [sys.executable, "-c", "import ogl_ext; print(ogl_ext._core.thread_count())"]
    assert int(subprocess.check_output(command, env=env | {"SLURM_CPUS_PER_TASK": "1"})) == 1


def test_numpy_keeps_to_the_threads_of_a_study():
    def counts():
        return {it["num_threads"] for it in threadpool_info() if it["user_api"] == "blas"}

    before = counts()
    with runtime.numpy_threads(1):
        assert counts() <= {1}
    assert counts() == before
