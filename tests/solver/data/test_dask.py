"""Column blocks on worker processes, on loopback."""

import io
import json
import os
import signal
import socket
import threading
import time
from pathlib import Path

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster, get_task_stream

import ogl_ext as ogl
import small_study
from linkage import linked_calls
from ogl_ext._base import cluster
from ogl_ext._data import dask as _dask
from ogl_ext._data import dask_genotypes
from small_study import write_data

X = np.random.default_rng(0).normal(size=(40, 300))
Y = X[:, [0, 1, 150, 299]].sum(axis=1)
OPTIONS = {
    "l1": 1,
    "n_lambdas": 5,
    "lambda_min_ratio": 0.1,
    "fit_intercept": True,
    "standardize": True,
}


def two_workers():
    settings = {"n_workers": 2, "threads_per_worker": 1, "processes": True, "host": "127.0.0.1"}
    with (
        LocalCluster(**settings, dashboard_address="127.0.0.1:0") as cluster,
        Client(cluster) as client,
    ):
        yield client


client = pytest.fixture(two_workers, scope="module", name="client")
# For a test that kills a worker, which may not come back.
doomed = pytest.fixture(two_workers, name="doomed")


def assert_same_as_in_memory(remote, local, y, **options):
    groups = ogl.Groups.windows(local.shape[1], 6, 2)
    ours, expected = (
        ogl.fit_path(data, y, groups, **OPTIONS | options) for data in (remote, local)
    )
    np.testing.assert_allclose(ours.predict(remote), expected.predict(local), atol=1e-6)


@pytest.mark.parametrize("chunks", [(40, 70), (15, 100)])
def test_arrays(client, chunks):
    assert_same_as_in_memory(da.from_array(X, chunks=chunks), X, Y)


def test_the_papers_rules(client):
    assert_same_as_in_memory(
        da.from_array(X, chunks=(40, 150)),
        X,
        Y,
        screening="sols",
        n_lambdas=2,
        lambda_min_ratio=0.9,
    )


def test_plink(client, write_plink, dosages):
    prefix = write_plink(dosages)
    y = np.nan_to_num(dosages[::2, 3] + dosages[::2, 50])
    assert_same_as_in_memory(ogl.read_plink(prefix, chunks=25)[::2], ogl.read_plink(prefix)[::2], y)


def test_nan_on_a_worker_is_located(client):
    data = X.copy()
    data[3, 200] = np.nan
    with pytest.raises(ValueError, match=r"X\[3, 200\]"):
        ogl.fit_path(da.from_array(data, chunks=(40, 70)), Y, [], l1=1)


def test_a_worker_is_killed_midway(doomed, monkeypatch):
    correlate, calls = _dask.Remote.correlate, []

    def kill_then_correlate(remote, *arguments):
        calls.append(None)
        if len(calls) == 3:
            holder = max(doomed.has_what().items(), key=lambda item: len(item[1]))[0]
            os.kill(doomed.run(os.getpid)[holder], signal.SIGKILL)
        return correlate(remote, *arguments)

    monkeypatch.setattr(_dask.Remote, "correlate", kill_then_correlate)
    assert_same_as_in_memory(da.from_array(X, chunks=(40, 70)), X, Y)
    assert len(calls) > 3


def kill_a_worker(client):
    os.kill(min(client.run(os.getpid).values()), signal.SIGKILL)


@pytest.fixture
def cohort(client, write_plink):
    """Tall enough to stay packed."""
    calls = linked_calls(4099, 121)[:, :-1]  # no two are the same
    y = np.nan_to_num(calls[:, [3, 4, 70]]).sum(axis=1) + np.random.default_rng(0).normal(size=4099)
    return write_plink(calls), y, ogl.Groups.windows(120, 6, 2)


@pytest.fixture
def fetched(monkeypatch):
    """The packed columns that reach the client. No other kind may."""
    compute, parts = dask_genotypes.compute, []

    def counted(tasks):
        parts.extend(found := compute(tasks))
        return found

    monkeypatch.setattr(dask_genotypes, "compute", counted)
    monkeypatch.delattr(_dask, "_gather")
    monkeypatch.delattr(_dask, "_apply")
    return parts


@pytest.mark.parametrize("rows", [slice(None), slice(1, None), slice(None, None, 2)])
def test_columns_travel_packed_and_once(cohort, fetched, monkeypatch, rows):
    """Also for the folds, which stay here when a worker has no room for the whole of X."""
    monkeypatch.setattr(cluster, "_DATA_SHARE", 0)
    prefix, y, groups = cohort
    ours, expected = (
        ogl.cross_validate(ogl.read_plink(prefix, chunks=n)[rows], y[rows], groups, cv=2, **OPTIONS)
        for n in (50, None)
    )
    np.testing.assert_allclose(ours.scores, expected.scores, rtol=1e-5)
    columns = [bytes(part.data[at : at + 400]) for part in fetched for at in part.starts]
    assert ours.path.coefs[[-1]].nnz <= len(columns) == len({*columns}) < 60
    assert sum(part.data.nbytes for part in fetched) < 1.01 * len(columns) * len(y[rows]) / 4


def test_columns_that_the_client_has_no_room_for(cohort, monkeypatch):
    monkeypatch.setattr(dask_genotypes, "_MOST_HELD", 0)
    prefix, y, _ = cohort
    data = (ogl.read_plink(prefix, chunks=n) for n in (60, None))
    assert_same_as_in_memory(*data, y, n_lambdas=2, lambda_min_ratio=0.8)


def test_folds_and_halves_run_on_the_workers_though_one_is_killed(cohort, doomed, monkeypatch):
    prefix, y, groups = cohort
    map_on_cluster, counts = cluster.map_on_cluster, []

    def map_and_kill(*arguments):
        counts.append(len(arguments[-1]))
        for k, found in enumerate(map_on_cluster(*arguments)):
            yield found
            if k == 0 and len(counts) == 1:
                kill_a_worker(doomed)

    monkeypatch.setattr(cluster, "map_on_cluster", map_and_kill)
    data = [ogl.read_plink(prefix, chunks=n) for n in (50, None)]
    ours, expected = (ogl.cross_validate(X, y, groups, cv=6, scoring="r2", **OPTIONS) for X in data)
    np.testing.assert_allclose(ours.scores, expected.scores, atol=1e-6)
    ours, expected = (
        ogl.stability(X[:300], y[:300], groups, n_subsamples=2, max_groups=2) for X in data
    )
    assert (ours.frequencies == expected.frequencies).all() and ours.threshold == expected.threshold
    assert counts == [6, 42]


def test_a_worker_is_killed_before_it_sends_columns(cohort, doomed, monkeypatch):
    (prefix, y, _), compute, calls = cohort, dask_genotypes.compute, []

    def kill_then_compute(tasks):
        calls.append(None)
        if len(calls) == 1:
            kill_a_worker(doomed)
        return compute(tasks)

    monkeypatch.setattr(dask_genotypes, "compute", kill_then_compute)
    assert_same_as_in_memory(ogl.read_plink(prefix, chunks=30), ogl.read_plink(prefix), y)
    assert len(calls) > 1


@pytest.mark.parametrize("kind", ["--bfile", "--data"])
def test_the_command_line_joins_a_scheduler(client, cli, cohort, tmp_path, kind):
    prefix, y, _ = cohort
    people = pd.DataFrame({"IID": [f"s{i}" for i in range(len(y))]})
    people.assign(y=y).to_csv(tmp_path / "y.csv", index=False)
    people.join(pd.DataFrame(np.array(ogl.read_plink(prefix))[:, :8])).to_csv(prefix, index=False)
    command = ["fit", kind, prefix, "--pheno", tmp_path / "y.csv", "--groups", "windows:4:1"]
    command += ["--n-lambdas", 4, "--lambda-min-ratio", 0.01, "--cv", 2, "--tol", 1e-10]
    with get_task_stream(client) as stream:
        ours = cli(*command, "--scheduler", client.scheduler.address)
    ours, expected = (pd.read_csv(io.StringIO(out)) for _, out, _ in (ours, cli(*command)))
    pd.testing.assert_frame_equal(ours, expected, atol=1e-6)
    assert sum(str(task["key"]).startswith("run") for task in stream.data) == 2


@pytest.mark.parametrize("address", ["tcp://127.0.0.1:{}", "nonsense://127.0.0.1:{}", ""])
def test_a_scheduler_that_does_not_answer(cli, monkeypatch, address):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.5)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = address.format(silent.getsockname()[1])
        status, _, error = cli("fit", "--data", "any.csv", "--scheduler", address)
    assert status == 2 and "no Dask scheduler answers" in error and "dask scheduler" in error


def test_a_scheduler_with_no_worker(cli, monkeypatch):
    monkeypatch.setattr(cluster, "_WORKER_SECONDS", 0.2)
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as empty:
        status, _, error = cli("fit", "--data", "any.csv", "--scheduler", empty.scheduler_address)
    assert status == 2 and "dask worker tcp://" in error


def test_a_scheduler_file(client, fitted, cli, here, monkeypatch):
    study = "--data", write_data(y=small_study.Y), "--target", "y", "--scheduler"
    monkeypatch.setattr(cluster, "_WORKER_SECONDS", 1)
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 1)
    assert "absent.json does not exist" in cli("fit", *study, "absent.json")[2]
    assert "x.csv holds no scheduler's address" in cli("fit", *study, "x.csv")[2]
    monkeypatch.setattr(cluster, "_WORKER_SECONDS", 30)
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 5)
    text = json.dumps({"type": "Scheduler", "address": client.scheduler.address})
    threading.Timer(0.3, Path("late.json").resolve().write_text, [text]).start()
    assert small_study.features(fitted(*study, "late.json")) == small_study.expected()


@pytest.mark.parametrize("kind", ["table", "genotypes"])
def test_every_worker_is_lost(cli, here, write_plink, dosages, monkeypatch, kind):
    y = np.nan_to_num(dosages[:, 0]) + np.arange(len(dosages)) % 5
    data = ("--bfile", write_plink(dosages, pheno=y))
    if kind == "table":
        data = "--data", write_data(y=small_study.Y), "--target", "y"
    words, map_on_cluster = ("fit", *data, "--n-lambdas", 4, "--out", "out"), cluster.map_on_cluster
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with LocalCluster(n_workers=1, processes=False, **local) as own, monkeypatch.context() as patch:

        def deserted(*arguments):
            own.scale(0)
            while own.scheduler.workers:
                time.sleep(0.01)
            return map_on_cluster(*arguments)

        patch.setattr(cluster, "map_on_cluster", deserted)
        patch.setattr(cluster, "_WORKER_SECONDS", 0.2)
        patch.setattr(cluster, "_POLL_SECONDS", 0.05)
        status, _, error = cli(*words, "--scheduler", own.scheduler_address)
    assert status == 2 and "lost all its workers: waiting 0.2 s" in error
    assert "has had no worker" in error and "--resume goes on" in error
    assert cli(*words, "--resume")[0] == 0
