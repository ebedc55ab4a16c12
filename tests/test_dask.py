"""Column blocks on worker processes, on loopback."""

import os
import signal

import dask.array as da
import numpy as np
import pytest
from distributed import Client, LocalCluster

import ogl_ext as ogl
from ogl_ext._data import dask as _dask

X = np.random.default_rng(0).normal(size=(40, 300))
Y = X[:, [0, 1, 150, 299]].sum(axis=1)
OPTIONS = {
    "l1": 1,
    "n_lambdas": 5,
    "lambda_min_ratio": 0.1,
    "fit_intercept": True,
    "standardize": True,
}


@pytest.fixture(scope="module")
def client():
    settings = {"n_workers": 2, "threads_per_worker": 1, "processes": True, "host": "127.0.0.1"}
    with (
        LocalCluster(**settings, dashboard_address="127.0.0.1:0") as cluster,
        Client(cluster) as client,
    ):
        yield client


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


def test_a_worker_is_killed_midway(client, monkeypatch):
    correlate, calls = _dask._Remote.correlate, []

    def kill_then_correlate(remote, *arguments):
        calls.append(None)
        if len(calls) == 3:
            holder = max(client.has_what().items(), key=lambda item: len(item[1]))[0]
            os.kill(client.run(os.getpid)[holder], signal.SIGKILL)
        return correlate(remote, *arguments)

    monkeypatch.setattr(_dask._Remote, "correlate", kill_then_correlate)
    assert_same_as_in_memory(da.from_array(X, chunks=(40, 70)), X, Y)
    assert len(calls) > 3
