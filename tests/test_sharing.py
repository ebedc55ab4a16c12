"""On a machine with other jobs: one writer for a folder, and no more threads than were granted."""

import errno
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
                assert status == 2 and f"out is in use by process {first.pid}" in error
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


def test_a_lock_on_a_file_that_was_just_removed_is_taken_again(monkeypatch):
    real, removed = lock._try_lock, []

    def after_the_holder_has_left(descriptor):
        if not removed:
            removed.append(Path("out", lock.LOCK_FILE).unlink())
        real(descriptor)

    monkeypatch.setattr(lock, "_try_lock", after_the_holder_has_left)
    with lock.locked_folder("out"), pytest.raises(ValueError, match="in use"):
        lock.locked_folder("out").__enter__()


def test_a_file_system_without_locks(cli, monkeypatch):
    def refuse(descriptor):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(lock, "_try_lock", refuse)
    words = "--data", write_data(y=Y), "--target", "y", "--lambdas", 1
    status, _, error = cli("fit", *words, "--out", "out")
    assert status == 0 and "out cannot be locked" in error


@pytest.mark.parametrize(
    ("group", "files", "variables", "limit"),
    [
        ("0::/a/b", {"a/b/cpu.max": "max 100000", "a/cpu.max": "250000 100000"}, {}, 3),
        ("0::/a", {"a/cpu.max": "max 100000"}, {}, None),
        ("3:cpu,cpuacct:/a", {"cpu/cpu.cfs_quota_us": "50", "cpu/cpu.cfs_period_us": "100"}, {}, 1),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100"}, {}, None),
        ("0::/", {"cpu.max": "8 1"}, {"SLURM_CPUS_PER_TASK": "4", "SLURM_CPUS_ON_NODE": "16"}, 4),
        ("0::/", {}, {"SLURM_CPUS_PER_TASK": "junk", "SLURM_CPUS_ON_NODE": "16"}, 16),
        ("0::/", {"cpu.max": "8 1"}, {"SLURM_CPUS_PER_TASK": "4", "OMP_NUM_THREADS": "6"}, None),
    ],
)
def test_limits_on_the_processors(tmp_path, monkeypatch, group, files, variables, limit):
    monkeypatch.setattr(os, "environ", variables)
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | {"proc/self/cgroup": group}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert limits.processor_limit(tmp_path) == limit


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
